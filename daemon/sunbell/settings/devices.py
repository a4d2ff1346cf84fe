"""A device: a switch, a light, a blind or an awning, and the states that it can be set to."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, WithJsonSchema, model_validator

from sunbell.errors import InputError, suggest
from sunbell.makes.make import ANY_WHITE, Address, Ranges
from sunbell.makes.makes import BASE_TOPICS, MAKES
from sunbell.settings.actions import COMMON_FIELDS, Body, TopicTemplate, check_fields
from sunbell.settings.values import shapes
from sunbell.settings.values.fields import (
    SiteNames,
    Table,
    Text,
    duration,
    keyword,
    keywords,
    parse_text,
    parsed_by,
    whole,
)
from sunbell.settings.values.names import fold
from sunbell.settings.values.numbers import finite_number, parse_whole
from sunbell.settings.values.templates import Template

Kind = Literal["switch", "light", "blind", "awning"]
# `on`, with `brightness` and `kelvin`; `position`, with `tilt`; or `extended`.
DeviceState = Mapping[str, Any]

_ON_OFF = {"on": {"on": True}, "off": {"on": False}, "true": {"on": True}, "false": {"on": False}}
_WORDS: dict[Kind, Mapping[str, DeviceState]] = {
    "switch": _ON_OFF,
    "light": _ON_OFF,
    "blind": {"open": {"position": 100}, "closed": {"position": 0}},
    "awning": {"in": {"extended": 0}, "out": {"extended": 100}},
}
_RESTS = {"switch": "off", "light": "off", "blind": "open", "awning": "in"}
_LEVELS: dict[Kind, dict[str, tuple[int, int]]] = {
    "switch": {},
    "light": {"brightness": (0, 100), "kelvin": (1000, 10_000)},
    "blind": {"position": (0, 100), "tilt": (0, 100)},
    "awning": {"extended": (0, 100)},
}
_FORMS = {
    "switch": 'a switch takes "on" or "off"',
    "light": 'a light takes "on", "off" or { brightness = 40, kelvin = 2700 }',
    "blind": 'a blind takes "open", "closed", 0 to 100 open, or { position = 0, tilt = 50 }',
    "awning": 'an awning takes "in", "out" or 0 to 100 extended',
}
_COVER_FIELDS = {
    "blind": ("position", "tilt", "slat_angle", "tracking"),
    "awning": ("position", "extended"),
}
_MAY_LACK = ("brightness", "kelvin", "position", "tilt", "questions", "timer")
KELVIN_RANGE = _LEVELS["light"]["kelvin"]
_BY_TOPICS = ("payload", "tilt_topic", "qos", "retain", "state_topic", "state_field")


def parse_state(kind: Kind, value: object) -> DeviceState:
    """The state that a value of `set` stands for. A state stands for itself."""
    levels, is_cover = _LEVELS[kind], kind in ("blind", "awning")
    if not isinstance(value, dict):
        if state := _WORDS[kind].get(fold(value)):
            return state
        number = finite_number(value.removesuffix("%") if isinstance(value, str) else value)
        if not is_cover or number is None:
            raise InputError(_FORMS[kind])
        value = {next(iter(levels)): number}
    on = value.get("on", True)
    known = value.keys() <= {*levels, *(() if is_cover else ["on"])} and isinstance(on, bool)
    if not (value and known) or (is_cover and next(iter(levels)) not in value):
        raise InputError(_FORMS[kind])
    state = {}
    for key in (key for key in levels if key in value):
        try:
            state[key] = parse_whole(value[key], *levels[key])
        except InputError as error:
            raise InputError(f"for {key}, {error}") from None
    if is_cover:
        return state
    return {"on": True, **state} if on and state.get("brightness") != 0 else {"on": False}


def is_start(state: DeviceState) -> bool:
    """Whether it is on or out, and so can run dry or blow away."""
    return bool(state.get("on") or state.get("extended"))


def is_stop(state: DeviceState) -> bool:
    """Whether it is off or in. A blind's position is neither a start nor a stop."""
    return state.get("on") is False or state.get("extended") == 0


def describe_state(state: DeviceState) -> str:
    """The state in words that follow "it is"."""
    if "extended" in state:
        return {0: "in", 100: "out"}.get(state["extended"], f"{state['extended']}% out")
    if "position" in state:
        words = {0: "closed", 100: "open"}.get(state["position"], f"{state['position']}% open")
        return words + (f", slats at {state['tilt']}%" if "tilt" in state else "")
    if not state.get("on"):
        return "off"
    levels = (("brightness", "%"), ("kelvin", " K"))
    at = " and ".join(f"{state[key]}{unit}" for key, unit in levels if key in state)
    return f"on at {at}" if at else "on"


def parse_set(value: object) -> dict[str, object]:
    """A table of values by device. What they mean depends on the devices, which come later."""
    if not isinstance(value, dict) or not value:
        raise InputError('give a table of devices and values, as in { porch = "on" }')
    return value


def parse_device_names(value: object) -> tuple[str, ...]:
    names = value if isinstance(value, list) else [value]
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError('give a list of devices, as in ["bed1", "bed2"]')
    return tuple(dict.fromkeys(map(str, names)))


def _channel(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, int | str):
        raise InputError("give a number, or a word in quotes")
    return str(value)


def _end(value: object) -> int:
    if finite_number(value) not in (0, 100):
        raise InputError("give 0 or 100: the position that its motor reports when it is out")
    return parse_whole(value, 0, 100)


def _kelvin_range(value: object) -> tuple[int, int]:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError("give the lamp's warmest and coldest white, as in [2200, 4000]")
    warmest, coldest = sorted(parse_whole(end, *KELVIN_RANGE) for end in value)
    return warmest, coldest


DeviceNames = Annotated[tuple[str, ...], parsed_by(parse_device_names, shape=shapes.NAMES)]
Channel = Annotated[str, parsed_by(_channel, shape=shapes.also(shapes.TEXT, "integer"))]
KelvinRange = Annotated[tuple[int, int], parsed_by(_kelvin_range, shape=shapes.pair(shapes.WHOLE))]

# States have no model, since what each means depends on its device. These are their shapes.
_STATE_WORDS = dict.fromkeys(word for words in _WORDS.values() for word in words)
_LEVEL = shapes.also(shapes.keyword(_STATE_WORDS), "number", "boolean")
LIGHT_KEYS = {
    "brightness": shapes.described(shapes.WHOLE, "A light's brightness, in per cent."),
    "kelvin": shapes.described(shapes.WHOLE, "A light's white: 2200 is warm, and 4000 neutral."),
}
_STATE_KEYS = LIGHT_KEYS | {
    "on": shapes.described({"type": "boolean"}, "Whether a switch or a light is on."),
    "position": shapes.described(shapes.WHOLE, "How far a blind is open: 0 is closed, 100 open."),
    "tilt": shapes.described(shapes.WHOLE, "How far slats are open, 0 to 100. Needs a position."),
    "extended": shapes.described(shapes.WHOLE, "How far an awning is out: 0 is in, 100 out."),
}
_LIMIT_KEYS = {
    "at_least": shapes.described(_LEVEL, "At least this open, out or bright, whatever wins."),
    "at_most": shapes.described(_LEVEL, "At most this open, out or bright, whatever wins."),
}
_STATE = shapes.table(_STATE_KEYS) | shapes.also(_LEVEL, "object")
_STATE_OR_LIMIT = _STATE | {"properties": _STATE_KEYS | _LIMIT_KEYS}
SetTable = Annotated[dict[str, object], parsed_by(parse_set, shape=shapes.named(_STATE_OR_LIMIT))]
_COMMAND = _STATE | shapes.also(
    shapes.keyword([*_STATE_WORDS, "auto", "stop"]), "number", "boolean", "object"
)
CommandTable = Annotated[dict[str, object], parsed_by(parse_set, shape=shapes.named(_COMMAND))]


class DeviceSettings(Table):
    """A device: its kind, and its name at its make."""

    kind: Annotated[Kind, keyword(get_args(Kind))]
    """What it is: a switch, light, blind or awning."""
    zigbee2mqtt: TopicTemplate | None = None
    """Its friendly name in Zigbee2MQTT."""
    tasmota: TopicTemplate | None = None
    """Its Topic in Tasmota."""
    shelly: TopicTemplate | None = None
    """The MQTT prefix of a Shelly of the second generation or later."""
    shelly_gen1: TopicTemplate | None = None
    """The id of a Shelly of the first generation, as in its topics."""
    esphome: TopicTemplate | None = None
    """The topic prefix of its ESPHome node."""
    zwave: TopicTemplate | None = None
    """Its node in the topics of Z-Wave JS UI, such as "hall/lamp"."""
    homeassistant: TopicTemplate | None = None
    """Its cover, light or switch in Home Assistant, such as "light.sofa"."""
    channel: Channel | None = None
    """Which of its relays, lights or covers is meant."""
    base_topic: TopicTemplate | None = None
    """Zigbee2MQTT's base topic, Z-Wave JS UI's prefix, or Tasmota's FullTopic."""
    publish: TopicTemplate | None = None
    """For a device of any other make, the MQTT topic for its orders."""
    payload: Body | None = None
    """An order on that topic. By default ${state}, or ${position}."""
    tilt_topic: TopicTemplate | None = None
    """For a blind that has `publish`, the MQTT topic for its slats, if they have their own."""
    tilt_payload: Body | None = None
    """An order on tilt_topic. By default ${tilt}."""
    qos: Annotated[int, whole(0, 2)] = 1
    """MQTT's quality of service: 0, 1 or 2."""
    retain: bool = False
    """Whether the broker keeps the message for later subscribers."""
    state_topic: TopicTemplate | None = None
    """Where a device that has `publish` reports its state."""
    state_field: Text | None = None
    """The field of the JSON on state_topic that holds the state."""
    label: Text | None = None
    """What people are shown in place of its name."""
    lacks: Annotated[tuple[str, ...], keywords(_MAY_LACK)] = ()
    """What this model cannot do. `sunbell discover` fills it in."""
    kelvin_range: KelvinRange = KELVIN_RANGE
    """A lamp's warmest and coldest white, as in [2200, 4000]."""
    curve: Annotated[str, parsed_by(parse_text, shape=shapes.suggested(["daylight"]))] | None = None
    """The curve that a light follows, only while it is on: "daylight", or one under [curves]."""
    max_on_s: Annotated[float, duration("1s", "7d")] | None = Field(None, alias="max_on")
    """It is switched off after this long, whoever switched it on."""
    rest: Annotated[Any, WithJsonSchema(_STATE)] = None
    """Where it goes when nothing wants it any more. By default off, open or in."""
    invert: bool = False
    """For a blind on which 100 is closed, or a reversed relay."""
    slats_open_at: Annotated[int, whole(0, 100)] | None = None
    """The device's tilt at which its slats are open: 100, or about 50 if they shut at both ends.
    Home Assistant says it where it knows."""
    sill_at: Annotated[int, whole(0, 90)] = 0
    """The position at which a roller shutter's foot reaches the sill. Below it only the slits
    close. It corrects the Sun's positions, and no number in a rule."""
    extended_is: Annotated[int, parsed_by(_end, shape=shapes.WHOLE)] | None = None
    """The position that an awning's motor reports when it is out: 0 or 100. Try it, since a wrong
    value runs it out in a gale."""
    given_travel_s: Annotated[float, duration("1s", "1h")] | None = Field(None, alias="travel")
    """The longest that it takes to obey. By default 2m, or 10s if it has no motor."""
    tolerance: Annotated[int, whole(0, 100)] = 3
    """A smaller difference of position or brightness counts as none."""
    pause_s: Annotated[float, duration("1s", "7d")] | None = Field(None, alias="pause")
    """How long a hand keeps the Sun off it. By default its window's."""
    sites: SiteNames | None = None
    """The sites that it is for, or "*" for all. Needed if there are several."""

    @model_validator(mode="after")
    def _whole(self) -> Self:
        ways = [key for key in (*MAKES, "publish") if getattr(self, key)]
        if len(ways) != 1:
            lead = f"keep one of {' and '.join(ways)}" if ways else "say how to reach it"
            raise InputError(f"{lead}: give one of {', '.join(MAKES)}, or a topic as publish")
        if self.make and (
            topic_keys := [key for key in _BY_TOPICS if key in self.model_fields_set]
        ):
            raise InputError(
                f"{self.make} has its own topics; remove {topic_keys[0]}, or use publish"
            )
        if self.channel and not self.make:
            raise InputError("channel goes with a make; put it in the topic or the payload")
        if self.base_topic and self.make not in BASE_TOPICS:
            raise InputError(f"only {', '.join(BASE_TOPICS)} take a base_topic; remove it")
        if not (self.has_position or self.is_cover):
            raise InputError("only a blind or an awning has a position to lack; remove that")
        if self.state_field and not self.state_topic:
            raise InputError("state_field needs a state_topic; add it")
        if self.kind == "awning" and self.extended_is is None:
            raise InputError(
                "add extended_is = 0 or 100: the position that its motor reports when it is out. "
                "Makes differ, and a wrong guess would run it out in a gale"
            )
        if self.kind == "awning" and self.invert:
            raise InputError("extended_is says which way round an awning is; remove invert")
        if self.kind != "awning" and self.extended_is is not None:
            raise InputError("only an awning takes extended_is; use invert")
        if self.kind != "light" and "kelvin_range" in self.model_fields_set:
            raise InputError("only a light takes kelvin_range; remove it")
        check_fields(self.topic_templates, ["site", "device"])
        check_fields(self.payload_templates, self.payload_fields)
        try:
            parse_state(self.kind, _RESTS[self.kind] if self.rest is None else self.rest)
        except InputError as error:
            raise InputError(f"rest: {error}") from None
        return self

    @model_validator(mode="after")
    def _may_have_slats(self) -> Self:
        of_slats = self.model_fields_set & {"slats_open_at", "tilt_topic"}
        if of_slats and (self.kind != "blind" or "tilt" in self.lacks):
            raise InputError(f"only a blind with slats takes {min(of_slats)}; remove it")
        if self.tilt_payload and not self.tilt_topic:
            raise InputError("tilt_payload needs a tilt_topic; add it")
        return self

    @model_validator(mode="after")
    def _may_have_a_sill(self) -> Self:
        if "sill_at" in self.model_fields_set and not (self.kind == "blind" and self.has_position):
            raise InputError("only a blind that has a position takes sill_at; remove it")
        return self

    @model_validator(mode="after")
    def _can_keep_to_curve_and_max_on(self) -> Self:
        if self.curve is not None and (obstacle := self.why_not_adjustable):
            raise InputError(f"it cannot follow a curve: {obstacle}")
        if self.max_on_s and self.is_cover:
            raise InputError("only a switch or a light takes max_on; remove it")
        if self.max_on_s and self.rest_state["on"]:
            raise InputError("max_on would switch off what rests on; remove max_on or rest")
        return self

    @property
    def why_not_adjustable(self) -> str | None:
        """What keeps a curve or a fade from setting its levels, with the remedy; else None."""
        if self.kind != "light":
            return "only a light has a brightness or a colour"
        if not self.light_ranges:
            return "it has neither brightness nor kelvin"
        if self.invert:
            return "an inverted light is only on or off; remove invert"
        if self.make:
            return None
        if not (self.payload and self.light_ranges.keys() & self.payload.fields):
            return "its payload has no level; add ${brightness} or ${kelvin} to it"
        if not self.state_topic:
            return "each step would switch it on, and it never says that it is off; add state_topic"
        return None

    @cached_property
    def light_ranges(self) -> Ranges:
        """Which of `brightness` and `kelvin` a light has, and the least and most of each."""
        ranges = dict(ANY_WHITE)
        if self.make:
            address = Address("light", str(getattr(self, self.make)), self.channel, "")
            ranges = dict(MAKES[self.make].light_ranges(address))
        if "kelvin" in ranges and "kelvin_range" in self.model_fields_set:
            ranges["kelvin"] = self.kelvin_range
        return {name: ends for name, ends in ranges.items() if name not in self.lacks}

    def light_levels(self, levels: DeviceState) -> DeviceState:
        """Those of a curve's or a fade's levels that this light has, each within its range."""
        return {
            name: min(max(levels[name], least), most)
            for name, (least, most) in self.light_ranges.items()
            if name in levels
        }

    @property
    def make(self) -> str | None:
        return next((make for make in MAKES if getattr(self, make)), None)

    @property
    def is_cover(self) -> bool:
        return self.kind in ("blind", "awning")

    @property
    def has_orders_of_its_own(self) -> bool:
        """Whether its own keys have sunbell send it anything."""
        return self.rest is not None or self.curve is not None or self.max_on_s is not None

    @property
    def has_position(self) -> bool:
        return "position" not in self.lacks

    def position_that_uncovers(self, glass_percent: int) -> int:
        """The highest position at which a blind leaves no more of its glass than this uncovered.

        Its foot is taken to rise evenly from `sill_at` to 100.
        """
        return self.sill_at + glass_percent * (100 - self.sill_at) // 100

    def reachable(self, state: DeviceState) -> DeviceState:
        """The state that it takes for this one.

        A lamp keeps to its `kelvin_range`. With no position, all but fully open is closed.
        """
        if "kelvin" in state:
            warmest, coldest = self.kelvin_range
            return {**state, "kelvin": min(max(state["kelvin"], warmest), coldest)}
        if self.has_position:
            return state
        if self.kind == "awning":
            return {"extended": 100 if state["extended"] else 0}
        return {**state, "position": 100 if state["position"] == 100 else 0}

    @property
    def travel_s(self) -> float:
        return self.given_travel_s or (120.0 if self.is_cover else 10.0)

    @property
    def rest_state(self) -> DeviceState:
        return parse_state(self.kind, _RESTS[self.kind] if self.rest is None else self.rest)

    @property
    def topic_templates(self) -> list[Template | None]:
        name = getattr(self, self.make or "publish")
        return [name, self.base_topic, self.tilt_topic, self.state_topic]

    @property
    def payload_templates(self) -> list[Template | None]:
        return [self.payload, self.tilt_payload]

    @property
    def payload_fields(self) -> tuple[str, ...]:
        levels = _COVER_FIELDS.get(self.kind) or ("state", "on", *_LEVELS[self.kind])
        levels += () if self.has_position else ("state",)
        return (*COMMON_FIELDS, "device", "by", "source", *levels)


def unknown_device(name: str, devices: Mapping[str, object]) -> str:
    remedy = suggest(name, devices) if devices else "add it under [devices]"
    return f"there is no device {name!r}; {remedy}"
