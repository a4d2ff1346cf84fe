"""The real Zigbee2MQTT, and virtual devices that it takes for models that it knows."""

import json
from contextlib import contextmanager

from tests.bridges.air import Virtual
from tests.bridges.bridge import Bridge
from tests.support.broker import wait_until
from tests.support.devices.body import COLOURS

ONLINE = '{"state":"online"}'
CLUSTER_IDS = {
    "genBasic": 0,
    "genPowerCfg": 1,
    "genOnOff": 6,
    "genLevelCtrl": 8,
    "genMultistateInput": 18,
    "closuresWindowCovering": 258,
    "lightingColorCtrl": 768,
    "msIlluminanceMeasurement": 1024,
    "manuSpecificTuya": 61184,
}


def ieee(address):
    return f"0x{address:016x}"


def endpoint_row(number, clusters):
    row = {"epId": number, "profId": 260, "clusters": {}, "outClusterList": []}
    return row | {"inClusterList": [CLUSTER_IDS[cluster] for cluster in clusters]}


COORDINATOR = {
    "type": "Coordinator",
    "ieeeAddr": ieee(1),
    "nwkAddr": 0,
    "endpoints": {1: endpoint_row(1, [])},
    "interviewState": "SUCCESSFUL",
}


class Zigbee(Virtual):
    """A subclass gives its `model`, its `attributes` by cluster, and the `levels_in` an order.

    It reports each attribute that changes, and after a reboot it only announces itself.
    """

    group = None

    def __init__(self, name, endpoint=1):
        super().__init__(self.kind, name, endpoint)
        self.told = self.attributes()

    def is_meant_by(self, frame):
        if "group" in frame:
            return frame["group"] == self.group
        return (frame["address"], frame["endpoint"]) == (self.address, self.endpoint)

    def answer(self, frame):
        return self.attributes().get(frame["cluster"], {})

    def act(self, frame):
        if levels := self.levels_in(frame["command"], frame["payload"]):
            self.obey(**levels)
            if self.kind != "cover":
                self.report()

    def levels_in(self, command, payload):
        if command == "onWithTimedOff":
            self.off_in_s = max(self.off_in_s or 0, payload["ontime"] / 10)
            return {"on": True}
        return {"on": command == "on"} if command in ("on", "off") else None

    def report(self):
        before, self.told = self.told, self.attributes()
        for cluster, values in self.told.items():
            if changed := {key: new for key, new in values.items() if new != before[cluster][key]}:
                self.say(cluster=cluster, attributes=changed)

    def report_all(self):
        for cluster, values in self.attributes().items():
            self.say(cluster=cluster, attributes=values)

    def connect(self):
        self.told = self.attributes()
        self.say(announce=ieee(self.address))

    announce = connect


class Outlet(Zigbee):
    kind, model = "switch", ("IKEA of Sweden", "TRADFRI control outlet")

    def attributes(self):
        return {"genOnOff": {"onOff": int(self.on)}}


class Gang(Outlet):
    """One of the two relays of a wall switch: endpoint 1 is `l1`, and 2 is `l2`."""

    model = ("_TZ3000_unbranded", "TS0002")


class Bulb(Zigbee):
    """While off it ignores a colour, and a level without "WithOnOff": ExecuteIfOff is not set."""

    kind, model = "light", ("IKEA of Sweden", "TRADFRI bulb E27 WS opal 980lm")
    is_switched_off_as_an_order_comes = False

    def answer(self, frame):
        if self.is_switched_off_as_an_order_comes and frame["command"].startswith("moveTo"):
            self.is_switched_off_as_an_order_comes = False
            self.by_hand(on=False)
        return super().answer(frame)

    def cycle_mains(self, home, **levels):
        """It comes back on, at these levels, and only announces itself."""
        self.change(on=True, **levels)
        self.announce()
        home.settle()

    def attributes(self):
        colour = {"colorMode": 2, "colorTemperature": round(1e6 / self.kelvin)}
        colour |= {"colorTempPhysicalMin": 250, "colorTempPhysicalMax": 454}
        return {
            "genOnOff": {"onOff": int(self.on)},
            "genLevelCtrl": {"currentLevel": round(self.brightness / 100 * 254)},
            "lightingColorCtrl": colour | {"colorCapabilities": 16},
        }

    def levels_in(self, command, payload):
        if "transtime" in payload:
            self.last_fade_s = payload["transtime"] / 10
        if command in ("moveToColorTemp", "moveToLevel") and not self.on:
            return None
        if command == "moveToColorTemp":
            return {"kelvin": round(1e6 / payload["colortemp"])}
        if command in ("moveToLevel", "moveToLevelWithOnOff"):
            percent = round(payload["level"] / 254 * 100)
            on = percent > 0 if command == "moveToLevelWithOnOff" else None
            return {"on": on, "brightness": percent or None}
        return super().levels_in(command, payload)


class ColourBulb(Bulb):
    """Its `colour` is told as x and y. The bridge works out a colour temperature from those."""

    model = ("IKEA of Sweden", "TRADFRI bulb E27 CWS 806lm")

    @property
    def xy(self):
        return COLOURS[self.colour][1] if self.colour else None

    def attributes(self):
        attributes = super().attributes()
        x, y = (round(axis * 65535) for axis in self.xy or (0.38, 0.38))
        colour = {"colorMode": 1 if self.xy else 2, "currentX": x, "currentY": y}
        attributes["lightingColorCtrl"] |= colour | {"colorCapabilities": 31}
        return attributes


class RgbBulb(ColourBulb):
    """Has no white LEDs, so the bridge sends it each white as a colour."""

    model = ("IKEA of Sweden", "TRADFRI bulb E27 CWS opal 600lm")
    sent_xy = (0.38, 0.38)

    @property
    def xy(self):
        return super().xy or self.sent_xy

    def levels_in(self, command, payload):
        if command != "moveToColor" or not self.on:
            return super().levels_in(command, payload)
        x, y = self.sent_xy = payload["colorx"] / 65535, payload["colory"] / 65535
        slope = (x - 0.332) / (0.1858 - y)  # McCamy's formula
        return {"kelvin": round(449 * slope**3 + 3525 * slope**2 + 6823.3 * slope + 5520.33)}


class Venetian(Zigbee):
    """Reports its travel. On the radio, 100 is closed."""

    kind, model = "cover", ("NodOn", "SIN-4-RS-20")

    def attributes(self):
        values = {"currentPositionLiftPercentage": 100 - self.position}
        if self.has_tilt:
            values["currentPositionTiltPercentage"] = 100 - self.tilt
        return {"closuresWindowCovering": values}

    def levels_in(self, command, payload):
        if command == "goToLiftPercentage":
            return {"position": 100 - payload["percentageliftvalue"]}
        if command == "goToTiltPercentage":
            return {"tilt": 100 - payload["percentagetiltvalue"]}
        ends = {"upOpen": 100, "downClose": 0, "stop": self.position}
        return {"position": ends[command]} if command in ends else None


class Roller(Venetian):
    model = ("IKEA of Sweden", "FYRTUR block-out roller blind")
    has_tilt = False


class TuyaMotor(Zigbee):
    """Takes no questions, and reports only where it has arrived."""

    kind, model = "cover", ("_TZE200_fdtjuw7u", "TS0601")
    has_tilt = reports_travel = False
    CONTROL, TARGET, ARRIVED = 1, 2, 3  # its data points

    def attributes(self):
        return {"manuSpecificTuya": {}}

    def levels_in(self, command, payload):
        if command != "dataRequest":
            return None
        (point,) = payload["dpValues"]
        value = point["data"]["data"][-1]
        if point["dp"] == self.CONTROL:
            return {"position": (100, self.position, 0)[value]}  # open, stop, close
        return {"position": value}

    def report(self):
        self.say(dataPoint=self.ARRIVED, value=self.position)

    report_all = report


class Sensor(Zigbee):
    """Sleeps, so it speaks only when it `senses` something."""

    kind, reading = "sensor", 0

    def levels_in(self, command, payload):
        return None

    def senses(self, reading):
        self.reading = reading
        self.report_all()


class Door(Sensor):
    """Its reading is whether the door is open."""

    model = ("LUMI", "lumi.sensor_magnet.aq2")

    def attributes(self):
        return {"genOnOff": {"onOff": int(self.reading)}}


class Button(Sensor):
    """Its reading is how many times it has just been pressed."""

    model = ("LUMI", "lumi.remote.b1acn01")

    def attributes(self):
        return {"genMultistateInput": {"presentValue": self.reading}}


class LightSensor(Sensor):
    """Its reading is a power of ten, in lux."""

    model = ("LUMI", "lumi.sen_ill.mgl01")

    def attributes(self):
        return {"msIlluminanceMeasurement": {"measuredValue": 10_000 * self.reading + 1}}


class Zigbee2Mqtt(Bridge):
    """At its default settings, but for update checks and any `settings` that are given.

    `groups` has the members of each group, by its name.
    """

    package, script = ("zigbee2mqtt", "2.14.1"), "zigbee2mqtt.js"
    start_up_lines = ("Zigbee2MQTT started!",)
    spare_topic = "zigbee2mqtt/spare"

    def __init__(self, folder, *devices, groups=None, **settings):
        super().__init__(folder, *devices, Outlet("spare"))
        self.settings = settings
        self.groups = dict(enumerate((groups or {}).items(), start=1))
        self.variables = {
            "ZIGBEE2MQTT_DATA": str(folder),
            "Z2M_ONBOARD_NO_SERVER": "1",
            "GIT_DIR": str(folder),  # in any repository, it would set about rebuilding itself
        }

    def prepare(self):
        addresses = self.air.addresses
        settings = {
            **self.settings,
            "version": 5,
            "mqtt": {"server": self.broker.url},
            "ota": {"disable_automatic_update_check": True},
            "devices": {ieee(addresses[name]): {"friendly_name": name} for name in addresses},
            "groups": {number: {"friendly_name": own[0]} for number, own in self.groups.items()},
        }
        (self.folder / "configuration.yaml").write_text(json.dumps(settings))  # JSON is YAML
        rows = [COORDINATOR, *map(self._device_row, addresses), *map(self._group_row, self.groups)]
        lines = [json.dumps({"id": index, **row}) for index, row in enumerate(rows, start=1)]
        (self.folder / "database.db").write_text("\n".join(lines))

    def _device_row(self, name):
        outputs = [device for device in self.devices if device.name == name]
        first = outputs[0]
        clusters = ["genBasic", "genPowerCfg", *first.attributes()]
        endpoints = {own.endpoint: endpoint_row(own.endpoint, clusters) for own in outputs}
        sleeps = first.kind == "sensor"
        return {
            "type": "EndDevice" if sleeps else "Router",
            "powerSource": "Battery" if sleeps else "Mains (single phase)",
            "ieeeAddr": ieee(first.address),
            "nwkAddr": first.address,
            "manufName": first.model[0],
            "modelId": first.model[1],
            "endpoints": endpoints,
            "interviewState": "SUCCESSFUL",
        }

    def _group_row(self, number):
        members = []
        for device in self.groups[number][1]:
            device.group = number
            members.append({"deviceIeeeAddr": ieee(device.address), "endpointID": device.endpoint})
        return {"type": "Group", "groupID": number, "members": members, "meta": {}}

    def finish_pairing(self):
        """It configures a device when it first hears from it."""
        for device in self.devices:
            device.report_all()
            if not isinstance(device, TuyaMotor):  # which has nothing to configure
                self.process.says(f"Successfully configured '{device.name}'")
        self.ping()

    def ask_spare(self):
        self.heard.publish("zigbee2mqtt/spare/get", '{"state": ""}')

    def is_news(self, message):
        prefix, _, name = message.topic.partition("/")
        return prefix == "zigbee2mqtt" and not name.startswith(("spare", "bridge"))

    @contextmanager
    def slow_start(self):
        """Within this it has said that it is online, and waits for its stick before it listens."""
        is_busy = self.folder / "stick_is_busy"
        is_busy.touch()
        count = len(self.heard.on("zigbee2mqtt/bridge/state"))
        self.launch()
        wait_until(lambda: ONLINE in self.heard.texts("zigbee2mqtt/bridge/state")[count:])
        yield
        is_busy.unlink()
        self.wait_ready()

    def restart_home_assistant(self):
        """Returns once the bridge has greeted it, which is half a minute later."""
        count = len(self.heard.on("zigbee2mqtt/bridge/state"))
        self.heard.publish("homeassistant/status", "online")
        self.heard.wait_for_count("zigbee2mqtt/bridge/state", count + 1)
        self.ping()
