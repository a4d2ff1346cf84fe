"""Z-Wave JS UI, with ValueID topics. A channel is an endpoint: by default 0, or 1 for a cover."""

from collections.abc import Collection

from sunbell.errors import InputError
from sunbell.makes import spelling
from sunbell.makes.make import (
    DIMMER,
    Address,
    Grade,
    Habits,
    Levels,
    Message,
    Presence,
    Ranges,
    Report,
)

HABITS = Habits(has_bridge=True, checks_orders=True, guesses_slats=True)
BASE_TOPIC = "zwave"  # which it calls its prefix
# A clean stop shows only on the driver's topic, and a crash only on the gateway's own.
BRIDGE_STATUS = "driver/status"
_CLIENTS = "_CLIENTS/"
_MOST_GATEWAYS = 4
_BINARY_SWITCH, _MULTILEVEL_SWITCH = 37, 38  # command classes
_COVER_ENDPOINT, _SLATS_ENDPOINT = "1", "2"
_FULL = 99
_LAST_BRIGHTNESS = 255


def check(address: Address, levels: Levels) -> None:
    spelling.check_channel(address, spelling.NUMBER, "use the number of a Z-Wave endpoint, from 0")
    if levels.kelvin is not None:
        raise InputError("a Z-Wave dimmer has no colour temperature; leave out kelvin")
    if levels.tilt is not None and not _may_have_slats(address):
        raise InputError(
            "a Z-Wave blind tilts only with its position on endpoint 1 and its slats on 2; "
            "leave out channel, or give a position alone"
        )


def orders(address: Address, levels: Levels) -> list[Message]:
    base = _base(address)
    if address.kind == "switch":
        return [_order(base, bool(levels.on))]
    if address.kind == "light" and levels.brightness is None:
        return [_order(base, _LAST_BRIGHTNESS if levels.on else 0)]
    wanted = [
        (base, levels.brightness if address.kind == "light" else levels.position),
        (_base(address, _SLATS_ENDPOINT), levels.tilt),
    ]
    return [_order(to, min(percent, _FULL)) for to, percent in wanted if percent is not None]


def light_ranges(address: Address) -> Ranges:
    return DIMMER


def adjustments(address: Address, levels: Levels, fade_s: int) -> list[Message]:
    """This switches a lamp on: a Z-Wave dimmer has one value for both."""
    assert levels.brightness is not None
    options = {"transitionDuration": f"{fade_s}s"}
    return [_order(_base(address), min(levels.brightness, _FULL), options)]


def stop(address: Address) -> list[Message]:
    """Each motor has one of these names for its way up. The gateway drops the others."""
    letting_go = spelling.to_json({"value": False})
    return [(f"{_base(address)}/{name}/set", letting_go) for name in ("Up", "Open", "On")]


def questions(address: Address, level_names: Collection[str]) -> list[Message]:
    """Calls of the gateway's API. There are none until its name and the node's id are learned."""
    if "node_id" not in address.learned:
        return []
    value_topics = [_base(address), *[_base(address, _SLATS_ENDPOINT)] * ("tilt" in level_names)]
    return [
        (
            f"{_prefix(address)}/{_CLIENTS}{gateway}/api/pollValue/set",
            _poll(address.learned["node_id"], topic),
        )
        for gateway in address.learned.get("gateways", ())
        for topic in value_topics
    ]


def topics(address: Address) -> list[str]:
    ends = BRIDGE_STATUS, f"{_CLIENTS}+/status", f"{address.name}/status"
    found = [f"{_prefix(address)}/{end}" for end in ends]
    found.append(f"{_base(address)}/currentValue")
    if _may_have_slats(address):
        found.append(f"{_base(address, _SLATS_ENDPOINT)}/currentValue")
    return found


def read(address: Address, topic: str, payload: str) -> Report:
    end = topic.removeprefix(f"{_prefix(address)}/")
    if end == BRIDGE_STATUS:
        return Report(presence=read_bridge_status(payload))
    message = spelling.parse(payload)
    if end.startswith(_CLIENTS):
        return _read_gateway(address, end.split("/")[1], spelling.read_flag(_value(message)))
    if end == f"{address.name}/status":
        return _read_node(message)
    # A value that the gateway repeats at its start is older than the node's status before it.
    time_ms = _time_ms(message)
    is_cached = time_ms is not None and time_ms < (address.learned.get("status_ms") or 0)
    levels = _levels(address, topic, _value(message))
    return Report(levels, Grade.REPEATED if is_cached else Grade.SEEN)


def read_bridge_status(payload: str) -> Presence | None:
    return spelling.bridge_presence(is_alive(payload))


def is_alive(payload: str) -> bool | None:
    """What the status of the driver or of a node says. A node that sleeps is alive."""
    return spelling.read_flag(_value(spelling.parse(payload)))


def _read_gateway(address: Address, name: str, is_online: bool | None) -> Report:
    """The bridge is offline only if no gateway is left: an old name stays retained as false."""
    others = tuple(other for other in address.learned.get("gateways", ()) if other != name)
    gateways = (*others, name)[-_MOST_GATEWAYS:] if is_online else others
    presence = spelling.bridge_presence(is_online) if is_online or not others else None
    return Report(presence=presence, learned={"gateways": gateways})


def _read_node(status: object) -> Report:
    learned = {"status_ms": _time_ms(status)}
    if node_id := spelling.read_number(spelling.field(status, "nodeId"), 1, 4000):
        learned["node_id"] = node_id
    return Report(presence=spelling.presence(spelling.read_flag(_value(status))), learned=learned)


def _levels(address: Address, topic: str, value: object) -> Levels:
    if address.kind == "switch":
        return Levels(on=spelling.read_flag(value))
    level = spelling.read_number(value)
    percent = 100 if level == _FULL else level
    if address.kind == "cover":
        if value == _LAST_BRIGHTNESS and not address.has_position:  # such a motor's word for open
            percent = 100
        is_position = topic == f"{_base(address)}/currentValue"
        return Levels(position=percent) if is_position else Levels(tilt=percent)
    if value == _LAST_BRIGHTNESS:
        return Levels(on=True)
    return Levels() if percent is None else Levels(on=percent > 0, brightness=percent or None)


def _value(message: object) -> object:
    return message.get("value") if isinstance(message, dict) else message


def _time_ms(message: object) -> int | None:
    return spelling.read_number(spelling.field(message, "time"), 1, 10**14)


def _poll(node_id: int, value_topic: str) -> str:
    command_class, endpoint = map(int, value_topic.split("/")[-2:])
    value_id = {"nodeId": node_id, "commandClass": command_class, "endpoint": endpoint}
    return spelling.to_json({"args": [value_id | {"property": "currentValue"}]})


def _may_have_slats(address: Address) -> bool:
    return address.kind == "cover" and address.channel in (None, _COVER_ENDPOINT)


def _base(address: Address, endpoint: str | None = None) -> str:
    command_class = _BINARY_SWITCH if address.kind == "switch" else _MULTILEVEL_SWITCH
    default = _COVER_ENDPOINT if address.kind == "cover" else "0"
    endpoint = endpoint or address.channel or default
    return f"{_prefix(address)}/{address.name}/{command_class}/{endpoint}"


def _prefix(address: Address) -> str:
    return address.base_topic or BASE_TOPIC


def _order(base: str, value: int, options: dict[str, str] | None = None) -> Message:
    return f"{base}/targetValue/set", spelling.to_json({"value": value, "options": options})
