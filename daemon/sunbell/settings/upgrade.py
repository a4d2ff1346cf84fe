"""Brings the settings of earlier releases to today's spellings. No other module knows the old ones.

It works on the tables as TOML gives them, before they are validated. So it passes over whatever
has the wrong shape, and leaves that for the models to refuse.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, product
from typing import Any, NamedTuple

from sunbell.settings.devices import DeviceSettings
from sunbell.settings.groups import GroupSettings, by_device
from sunbell.settings.limits import Limit, parse_setting
from sunbell.settings.values.names import (
    Location,
    applies_at,
    dotted,
    parse_site_names,
    topic_level,
)
from sunbell.settings.values.templates import Template, in_topic

Tables = dict[str, Any]

_MOVED_TO_THE_DEVICE = (
    *("publish", "payload", "qos", "retain", "invert"),
    *("state_topic", "state_field", "tolerance", "travel"),
)
_MOVED_FROM_SLATS = ("publish", "payload", "qos", "retain", "invert")
_EVENT_FIELDS = ("id", "site", "time", "timestamp", "late", "elevation", "azimuth")
_POSITION_WORDS = {"open": 100, "up": 100, "close": 0, "closed": 0, "down": 0}
_ONLY_SOME_DAYS = ("days", "dates", "except_dates", "only_if")
_SHARED_WITH_ITS_END = ("not_after", "jitter", "sites", "enabled")
_MOST_NUMBERS = 8  # that are tried as the position or the tilt in one payload


class Note(NamedTuple):
    """What was done at one key, or what is left for its owner to do there."""

    location: Location
    text: str
    is_left: bool = False


def upgrade(tables: Tables, prefix: str | None = None) -> list[Note]:
    """Change the tables in place, and give a note for each change and each thing that is left.

    `prefix` is that of sunbell's topics, if the environment may have changed it.
    """
    prefix = prefix or str(_table(tables.get("mqtt")).get("prefix", "sunbell")).rstrip("/")
    notes = list(_lists_of_dangers(tables))
    motors: list[_Motor] = []
    for site, window, blind in _blinds(tables):
        if "devices" not in blind:
            notes += _give_a_device(tables, site, window, blind, motors, prefix)
    for name, rule in list(_tables_in(tables.get("rules"))) if motors else ():
        notes += _set_in_place_of_publish(tables, name, rule, motors)
    return notes


def _table(value: object) -> Tables:
    return value if isinstance(value, dict) else {}


def _tables_in(value: object) -> Iterator[tuple[str, Tables]]:
    return ((name, table) for name, table in _table(value).items() if isinstance(table, dict))


def _new_name(wanted: str, *taken: object) -> str:
    """The wanted name, with a number if any of these tables has it already."""
    levels = {topic_level(name).casefold() for table in taken for name in _table(table)}
    names = (wanted if number == 1 else f"{wanted}_{number}" for number in count(1))
    return next(name for name in names if topic_level(name).casefold() not in levels)


# Until 0.3.0, a protection's `when` could be a list.


def _lists_of_dangers(tables: Tables) -> Iterator[Note]:
    """A list reads as "any" and meant "all". Where that would leave an awning out, it is `any`."""
    for name, protection in _tables_in(tables.get("protections")):
        if not (isinstance(dangers := protection.get("when"), list) and dangers):
            continue
        if len(dangers) == 1:
            protection["when"], text = dangers[0], "is no longer a list of one"
        elif _brings_an_awning_in(tables, protection):
            protection["when"], text = {"any": dangers}, "is now { any = [...] }, for the awning"
        else:
            protection["when"], text = {"all": dangers}, "is now { all = [...] }, as it meant"
        yield Note(("protections", name, "when"), text)


def _brings_an_awning_in(tables: Tables, protection: Tables) -> bool:
    with suppress(ValueError, KeyError):
        groups = {
            name: GroupSettings.model_validate(group)
            for name, group in _table(tables.get("groups")).items()
        }
        for name, value in by_device(_table(protection.get("set")), groups).items():
            device = DeviceSettings.model_validate(_table(tables.get("devices"))[name])
            setting = parse_setting(device, value)
            least = setting.at_least if isinstance(setting, Limit) else setting.get("extended")
            if device.kind == "awning" and least == 0:
                return True
    return False


# Until 0.3.0, a window's blind could publish for itself, and rules moved it by its topic.


@dataclass(frozen=True, eq=False)
class _Motor:
    """A device that has been made of a blind."""

    name: str
    site: str
    keys: Tables
    blind: Tables

    @property
    def rest(self) -> object:
        return self.blind.get("rest_position", self.blind.get("max_position", 100))

    def payloads_on(self, topic: str | None) -> list[Template]:
        """What it is sent on this topic: nothing, its position, its tilt, or both."""
        pairs = ("publish", "payload", "${position}"), ("tilt_topic", "tilt_payload", "${tilt}")
        with suppress(ValueError):
            return [
                Template.parse_body(self.keys.get(payload, default))
                for key, payload, default in pairs
                if topic and topic == _topic(self.keys.get(key), site=self.site)
            ]
        return []


_Levels = dict[_Motor, Tables]  # the position and the tilt of each


def _blinds(tables: Tables) -> Iterator[tuple[str, str, Tables]]:
    for site, keys in _tables_in(tables.get("sites")):
        for window, window_keys in _tables_in(keys.get("windows")):
            if isinstance(blind := window_keys.get("blind"), dict):
                yield site, window, blind


def _give_a_device(
    tables: Tables, site: str, window: str, blind: Tables, motors: list[_Motor], prefix: str
) -> Iterator[Note]:
    if not isinstance(devices := tables.setdefault("devices", {}), dict):
        return
    location, slats = ("sites", site, "windows", window, "blind"), _table(blind.get("slats"))
    keys = {key: blind.pop(key) for key in _MOVED_TO_THE_DEVICE if key in blind}
    of_slats = {key: slats.pop(key) for key in _MOVED_FROM_SLATS if key in slats}
    for key, default in ("qos", 1), ("retain", False):
        if "publish" in keys.keys() & of_slats and of_slats.get(key, default) != keys.get(
            key, default
        ):
            text = f"its slats now go with the blind's {key}; choose the one that suits both"
            yield Note(location, text, is_left=True)
    device = {"kind": "blind", **_device_keys(keys, of_slats)}
    if "publish" not in device:
        device |= _as_its_event(prefix, site, bool(slats))
    device = {key: _with_window(key, value, window) for key, value in device.items()}
    is_one_of_many = len(tables["sites"]) > 1 or "sites_file" in tables
    device |= {"sites": [site]} if is_one_of_many else {}
    name = next((motor.name for motor in motors if motor.keys == device), None)
    if name is None:  # else two windows have one motor
        name = _new_name(window, devices, tables.get("groups"))
        devices[name] = device
        motors.append(_Motor(name, site, device, blind))
    blind["devices"] = [name]
    yield Note(location, f"now moves the new device {name!r}, which has its topics")


def _device_keys(of_blind: Tables, of_slats: Tables) -> Tables:
    keys = dict(of_blind)
    if "state_topic" not in keys:
        keys.pop("state_field", None)
    if of_slats.pop("invert", False):
        keys["slats_open_at"] = 0
    if "publish" in of_slats and "publish" in keys:
        new_keys = {"publish": "tilt_topic", "payload": "tilt_payload"}
        keys |= {new: of_slats[old] for old, new in new_keys.items() if old in of_slats}
    elif "publish" in of_slats:  # only the slats have a motor
        keys |= {"payload": "${tilt}", **of_slats}
    return keys


def _as_its_event(prefix: str, site: str, has_slats: bool) -> Tables:
    """The topic and payload for a blind that had none, whose motor went by its `blind` events."""
    fields = *_EVENT_FIELDS, "window", "position", "tracking", *["tilt", "slat_angle"] * has_slats
    pairs = "".join(f', "{field}": ${{{field}}}' for field in fields)
    topic = f"{prefix}/{topic_level(site)}/event/blind"
    return {"publish": topic, "payload": f'{{"event_type": "blind"{pairs}}}'}


def _with_window(key: str, value: Any, window: str) -> Any:
    """The value with the window's name for ${window}, which a device does not have."""
    with suppress(ValueError):
        if key in ("payload", "tilt_payload"):
            template = Template.parse_body(value)
        else:
            template = Template.parse(str(value), in_topic)
        if "window" in template.fields:
            return template.with_values({"window": window}).as_written
    return value


def _topic(template: object, **names: str) -> str | None:
    with suppress(ValueError):
        if isinstance(template, str):
            return Template.parse(template, in_topic).fill(names)
    return None


def _set_in_place_of_publish(
    tables: Tables, name: str, rule: Tables, motors: list[_Motor]
) -> Iterator[Note]:
    """Turn what the rule publishes to these motors into `set`, where that says the same."""
    try:
        sites = parse_site_names(rule.get("sites", "*"))
    except ValueError:
        return
    motors = [motor for motor in motors if applies_at(sites, motor.site)]
    its_sites = {site for site in tables["sites"] if applies_at(sites, site)}
    may_have_more = "sites_file" in tables and "*" in sites
    begins: _Levels = {}
    ends: _Levels = {}
    kept_by_key = {}
    for key, states in ("do", begins), ("on_begin", begins), ("on_end", ends):
        actions = rule.get(key, [])
        actions, kept = actions if isinstance(actions, list) else [actions], []
        for action in actions:
            found = _levels_by_motor(_table(action), name, motors)
            is_own_end = key == "on_end" and bool(_own_ends(found, begins))
            if obstacle := _obstacle(rule, found, is_own_end):
                yield Note(("rules", name, key), obstacle, is_left=True)
                if "at" not in rule:
                    return  # half a span would send its own end, and then the device's rest
                found = {}
            states |= {motor: states.get(motor, {}) | levels for motor, levels in found.items()}
            # Where it also reaches a site with no such blind, it has to stay.
            if not found or may_have_more or its_sites != {motor.site for motor in found}:
                kept.append(action)
        if kept != actions:
            kept_by_key[key] = kept
    for key, kept in kept_by_key.items():
        if kept:
            rule[key] = kept
        else:
            del rule[key]
    yield from _set_states(tables, name, begins, ends)


def _levels_by_motor(action: Tables, rule_name: str, motors: list[_Motor]) -> _Levels:
    """The levels that the action sets for each motor that it reaches; none if they are unclear."""
    found = {}
    for motor in motors:
        names = {"site": motor.site, "rule": rule_name}
        with suppress(ValueError):
            if payloads := motor.payloads_on(_topic(action.get("publish"), **names)):
                message = Template.parse_body(action.get("payload", "")).fill(names)
                found[motor] = _levels_in(message, payloads, motor)
    # A hub has many motors on one topic, and the payload says which is meant.
    return {motor: levels for motor, levels in found.items() if levels} or found


def _levels_in(message: str, payloads: list[Template], motor: _Motor) -> Tables:
    """The position and tilt for which the motor would be sent this message, with 100 for open."""
    numbers = [int(each) for each in re.findall(r"\b\d{1,3}\b", message)[:_MOST_NUMBERS]]
    tried = [None, *(number for number in numbers if number <= 100)]
    is_inverted = {"position": motor.keys.get("invert"), "tilt": "slats_open_at" in motor.keys}
    said = _value_of(message)
    for payload, position, tilt in product(payloads, tried, tried):
        levels = {"position": position, "tilt": tilt}
        sent = _value_of(payload.fill({"site": motor.site, **levels}))
        is_part = isinstance(said, dict) and isinstance(sent, dict) and said.items() <= sent.items()
        if is_part or said == sent:
            return {
                level: 100 - number if is_inverted[level] else number
                for level, number in levels.items()
                if number is not None
            }
    word = str(said.get("state") if isinstance(said, dict) and len(said) == 1 else said).lower()
    # Whether an inverted motor also has its words the other way round cannot be told.
    is_plain = word in _POSITION_WORDS and not is_inverted["position"]
    return {"position": _POSITION_WORDS[word]} if is_plain else {}


def _value_of(message: str) -> Any:
    try:
        return json.loads(message)
    except (ValueError, RecursionError):
        return message.strip()


def _own_ends(ends: _Levels, begins: _Levels) -> _Levels:
    """Those of a span's ends that need a rule of their own, since a span only ends at rest."""
    return {
        motor: levels
        for motor, levels in ends.items()
        if motor not in begins
        or not levels.items() <= {"position": motor.rest, "tilt": 100}.items()
    }


def _obstacle(rule: Tables, found: _Levels, is_own_end: bool) -> str | None:
    """Why an action cannot become a `set`, with the remedy; None if nothing stands in its way."""
    if not found:
        return None
    remedy = f"set = {{ {dotted((next(iter(found)).name,))} = POSITION }}"
    if not all(found.values()):
        return f"its message is no position, and the Sun will not give way to it; write {remedy}"
    if str(rule.get("restore")).lower() == "never":
        return f'the Sun will not give way to it; remove restore = "never", and write {remedy}'
    if is_own_end and not rule.keys().isdisjoint(_ONLY_SOME_DAYS):
        return f"a span leaves a device at rest; for each end, write a rule with at and {remedy}"
    return None


def _set_states(tables: Tables, name: str, begins: _Levels, ends: _Levels) -> Iterator[Note]:
    """Give the rule its `set`, and add a rule for an end that is not at rest."""
    rule, location = tables["rules"][name], ("rules", name)
    if begins:
        values = {motor.name: _as_value(levels, motor) for motor, levels in begins.items()}
        rule["set"] = _table(rule.get("set")) | values
        yield Note(location, f"now sets {' and '.join(values)}")
    if (own_ends := _own_ends(ends, begins)) and "until" in rule:
        values = {motor.name: _as_value(levels, motor) for motor, levels in own_ends.items()}
        shared = {key: rule[key] for key in _SHARED_WITH_ITS_END if key in rule}
        end_name = _new_name(f"{name}_end", tables["rules"])
        tables["rules"][end_name] = {"at": rule["until"], **shared, "set": values}
        yield Note(location, f"now has the rule {end_name!r} for what it published as it ended")
    if "at" not in rule and (left_there := [motor.name for motor in begins if motor not in ends]):
        text = f"{' and '.join(left_there)} now goes to rest as this ends; if it should stay, "
        yield Note(location, text + "write at in place of from, and remove until", is_left=True)


def _as_value(levels: Tables, motor: _Motor) -> object:
    """The levels as `set` takes them. Slats that were turned alone have the blind at rest."""
    if "tilt" in levels:
        return {"position": motor.rest, **levels}
    return {0: "closed", 100: "open"}.get(levels["position"], levels["position"])
