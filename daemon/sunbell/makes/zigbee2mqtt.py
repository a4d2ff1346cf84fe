"""Zigbee2MQTT: JSON objects each way. A channel is the suffix of its keys."""

import math
from collections.abc import Collection

from sunbell.makes import spelling
from sunbell.makes.make import (
    ANY_WHITE,
    Address,
    Grade,
    Habits,
    Levels,
    Message,
    Presence,
    Ranges,
    Report,
)

HABITS = Habits(has_bridge=True, mixes_in_cache=True, adjusts_without_switching_on=True)
LONGEST_TIMER_S = 6553  # the radio counts tenths of a second in 16 bits
TIMER_FAILS = "one model in six has no timer, so try it; and set it to come up off after a reboot"
BASE_TOPIC = "zigbee2mqtt"
BRIDGE_STATUS = "bridge/state"  # under the base topic, as these are
_BRIDGE_EVENTS, _GROUPS = "bridge/event", "bridge/groups"
_GROUP_HABITS = HABITS._replace(may_be_silent=True)
_FULL_BRIGHTNESS = 254
_SAME_COLOUR_XY = 0.002
_KEYS = {"on": "state", "kelvin": "color_temp"}  # the other levels keep their names


def check(address: Address, levels: Levels) -> None:
    remedy = 'use the name of a Zigbee2MQTT endpoint, such as "left" or "l1"'
    spelling.check_channel(address, spelling.WORD, remedy)


def orders(address: Address, levels: Levels) -> list[Message]:
    if address.kind == "cover":
        # Of a position and a tilt in one message, only the first reaches the motor.
        wanted: dict[str, object] = {"position": levels.position, "tilt": levels.tilt}
        if not address.has_position:
            wanted = {"state": "OPEN" if levels.position else "CLOSE", "tilt": levels.tilt}
        return [
            _message(address, "set", {name: value})
            for name, value in wanted.items()
            if value is not None
        ]
    return [_message(address, "set", {"on": spelling.to_word(levels.on), **_light_fields(levels)})]


def timed_orders(address: Address, levels: Levels, off_after_s: int) -> list[Message]:
    """The timer follows in a message of its own.

    The bridge drops it beside a brightness, and a model that refuses it would not come on.
    """
    timer = _message(address, "set", {"on": "ON"}, on_time=off_after_s)
    return [*orders(address, levels), timer]


def untimed_orders(address: Address, levels: Levels) -> list[Message]:
    """Only an "off" ends its timer."""
    return orders(address, levels)


def light_ranges(address: Address) -> Ranges:
    return ANY_WHITE  # the bridge keeps a colour within the model's range


def adjustments(address: Address, levels: Levels, fade_s: int) -> list[Message]:
    """A brightness means "on" unless the state is null. A null state by itself is an error."""
    state = None if levels.brightness is None else spelling.NULL
    return [_message(address, "set", {"on": state, **_light_fields(levels)}, transition=fade_s)]


def stop(address: Address) -> list[Message]:
    return [_message(address, "set", {"state": "STOP"})]


def questions(address: Address, level_names: Collection[str]) -> list[Message]:
    """The bridge answers each key in turn, and does not say which it has read.

    It would reorder most keys of one message, but keeps a brightness ahead of a colour.
    """
    if address.learned.get("is_group") or not address.has_position:  # there is nothing to read
        return []
    asked = [[name] for name in level_names]
    if asked[-2:] == [["brightness"], ["kelvin"]]:
        asked[-2:] = [["brightness", "kelvin"]]
    return [_message(address, "get", dict.fromkeys(names, "")) for names in asked]


def topics(address: Address) -> list[str]:
    ends = BRIDGE_STATUS, _BRIDGE_EVENTS, _GROUPS, f"{address.name}/availability", address.name
    return [f"{_base(address)}/{end}" for end in ends]


def read(address: Address, topic: str, payload: str) -> Report:
    end = topic.removeprefix(f"{_base(address)}/")
    if end == BRIDGE_STATUS:
        return Report(presence=read_bridge_status(payload))
    if end == f"{address.name}/availability":
        return Report(presence=spelling.presence(is_online(payload)))
    message = spelling.parse(payload)
    if end == _BRIDGE_EVENTS:
        event = spelling.field(message, "type"), spelling.field(message, "data", "friendly_name")
        has_rebooted = event == ("device_announce", address.name)
        return Report(presence=Presence.REBOOTED if has_rebooted else None)
    if end == _GROUPS:
        return _read_groups(address, message)
    # A group's state is only the bridge's guess.
    grade = Grade.REPEATED if address.learned.get("is_group") else Grade.SEEN
    return _with_colour(Report(_levels(address, message), grade), address, message)


def is_cached(key: str) -> bool:
    """Whether the bridge repeats this key in each of a device's messages. A press it tells once."""
    presses = "action", "button", "button_left", "button_right", "click"  # the last before 2.0
    return not (key in presses or key.startswith("action_"))


def read_bridge_status(payload: str) -> Presence | None:
    return spelling.bridge_presence(is_online(payload))


def is_online(payload: str) -> bool | None:
    word = spelling.field(spelling.parse(payload), "state") or payload  # bare before version 2
    return spelling.read_word(word, "online", "offline")


def _read_groups(address: Address, groups: object) -> Report:
    if not isinstance(groups, list):
        return Report()
    is_group = any(spelling.field(group, "friendly_name") == address.name for group in groups)
    return Report(learned={"is_group": is_group, "habits": _GROUP_HABITS if is_group else HABITS})


def _levels(address: Address, message: object) -> Levels:
    def value(level_name: str) -> object:
        return spelling.field(message, _key(address, level_name))

    if address.kind == "cover":
        position = spelling.read_number(value("position"))
        if position is None and not address.has_position:
            position = spelling.read_end(value("state"))
        return Levels(position=position, tilt=spelling.read_number(value("tilt")))
    on = spelling.read_word(value("on"))
    if address.kind == "switch":
        return Levels(on=on)
    return Levels(
        on=on,
        brightness=spelling.read_brightness(value("brightness"), _FULL_BRIGHTNESS),
        kelvin=spelling.read_mireds(value("kelvin")),
    )


def _with_colour(report: Report, address: Address, message: object) -> Report:
    """The report with whether a lamp is in a colour. The bridge gives any colour a `color_temp`.

    A bulb with no white LEDs is sent a white as a colour, and later says that it is in that one.
    """
    mode = spelling.field(message, _key(address, "color_mode"))
    x, y = (spelling.field(message, _key(address, "color"), axis) for axis in "xy")
    xy = (x, y) if isinstance(x, float) and isinstance(y, float) else None
    if mode == "color_temp":
        return report._replace(in_colour=False, learned={"white_xy": xy})
    if mode not in ("xy", "hs"):
        return report
    white_xy = address.learned.get("white_xy")
    is_white = mode == "xy" and xy and white_xy and math.dist(xy, white_xy) < _SAME_COLOUR_XY
    return report._replace(in_colour=not is_white)


def _light_fields(levels: Levels) -> dict[str, object]:
    return {
        "brightness": spelling.to_scale(levels.brightness, _FULL_BRIGHTNESS),
        "kelvin": spelling.to_mireds(levels.kelvin),
    }


def _message(address: Address, verb: str, fields: dict[str, object], **options: int) -> Message:
    """`fields` are the channel's own. `options` hold for the whole message, and take no suffix."""
    keyed = {_key(address, name): value for name, value in fields.items()}
    return f"{_base(address)}/{address.name}/{verb}", spelling.to_json({**keyed, **options})


def _base(address: Address) -> str:
    return address.base_topic or BASE_TOPIC


def _key(address: Address, level_name: str) -> str:
    key = _KEYS.get(level_name, level_name)
    return key if address.channel is None else f"{key}_{address.channel}"
