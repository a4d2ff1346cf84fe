"""What devices retain on a broker, written from the makes' docs and source."""

import json
import tomllib

from sunbell.settings.model import Settings
from sunbell.setup.offers import offers_in

HOME = '[sites.home]\nlatitude = 41.39\nlongitude = 2.17\ntimezone = "Europe/Madrid"\n'


def feature(name, endpoint=None, access=7, **more):
    own = f"{name}_{endpoint}" if endpoint else name
    return {"name": name, "property": own, "access": access, "type": "numeric", **more}


def exposed(kind, *levels, endpoint=None, access=7):
    scales = {"brightness": (0, 254), "color_temp": (250, 454)}
    words = {} if kind == "cover" else {"value_on": "ON", "value_off": "OFF"}
    features = [feature("state", endpoint, access, type="binary", **words)]
    for level in levels:
        least, most = scales.get(level, (0, 100))
        features.append(feature(level, endpoint, access, value_min=least, value_max=most))
    return {"type": kind, "features": features} | ({"endpoint": endpoint} if endpoint else {})


def zigbee(name, *exposes, **more):
    definition = {"model": "X1", "vendor": "Acme", "exposes": list(exposes)}
    return {"friendly_name": name, "type": "Router", "definition": definition, **more}


def bridge(*devices):
    coordinator = {"friendly_name": "Coordinator", "type": "Coordinator", "definition": None}
    return {"zigbee2mqtt/bridge/devices": [coordinator | {"supported": False}, *devices]}


def tasmota(topic, *relays, sensors=None, **more):
    config = {
        "dn": "Tasmota",
        "fn": ["Tasmota", "Tasmota2", None],
        "mac": "A4CF12B929CC",
        "state": ["OFF", "ON", "TOGGLE", "HOLD"],
        "t": topic,
        "ft": "%prefix%/%topic%/",
        "tp": ["cmnd", "stat", "tele"],
        "rl": [*relays, 0, 0],
        "so": {"4": 0, "20": 0},
        "lt_st": int(2 in relays),
        "sho": [0, 0],
        **more,
    }
    base = f"tasmota/discovery/{topic.encode().hex()}"
    return {f"{base}/config": config, f"{base}/sensors": {"sn": sensors or {}, "ver": 1}}


def esphome(component, object_id, **more):
    base = f"garden/{component}/{object_id}"
    config = {"name": object_id.title(), "stat_t": f"{base}/state", "dev": {"name": "Garden"}}
    config |= {} if "sensor" in component else {"cmd_t": f"{base}/command"}
    if component == "cover":
        config |= {"pos_t": f"{base}/position/state", "set_pos_t": f"{base}/position/command"}
    return {f"homeassistant/{component}/garden/{object_id}/config": config | more}


LAMP = exposed("light", "brightness", "color_temp")
CONTACT = feature("contact", access=1, type="binary", value_on=False, value_off=True)
WIND = feature("wind_speed", access=1, unit="m/s")
HOUSE = {
    **bridge(
        zigbee("Porch lamp", LAMP),
        zigbee("bed", exposed("cover", "position", "tilt")),
        zigbee("gate", exposed("cover", access=1)),
        zigbee("door", CONTACT),
        zigbee("roof", WIND),
    ),
    **tasmota("pump", 1, sensors={"BH1750": {"Illuminance": 9}}),
    **esphome("switch", "fountain"),
}


def as_text(announced):
    return {
        topic: payload if isinstance(payload, str) else json.dumps(payload)
        for topic, payload in announced.items()
    }


def offers(announced, settings=""):
    return offers_in(as_text(announced), Settings.model_validate(tomllib.loads(settings)))


def announce(listener, announced):
    for topic, payload in as_text(announced).items():
        listener.publish(topic, payload, retain=True)
