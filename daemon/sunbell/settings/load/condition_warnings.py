"""Warnings about conditions that make a device chatter, or a protection let go too soon."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from sunbell.settings.conditions import Condition
from sunbell.settings.fit.conditions import readings_in
from sunbell.settings.limits import furthest_state
from sunbell.settings.model import Settings
from sunbell.settings.protections import ProtectionSettings
from sunbell.settings.values.names import dotted

_WIND = re.compile("wind(?!ow)|gust|gale", re.IGNORECASE)


def spans_that_chatter(settings: Settings) -> Iterator[str]:
    """A measurement wavers about a limit. A door or a mode, which `equals` tests, does not."""
    warned = set[str]()
    for name, rule in settings.rules.items():
        for test_name, test in readings_in(rule.only_if, settings.conditions):
            is_damped = test.release is not None or test.delay_s(True) or test.delay_s(False)
            if not (rule.is_span and rule.set) or test.equals is not None or is_damped:
                continue
            key = dotted(("conditions", test_name) if test_name else ("rules", name, "only_if"))
            if key not in warned:
                warned.add(key)
                is_range = test.above is not None and test.below is not None
                yield (
                    f"{key}: each time the reading wavers across its limit, rule {name} sends an "
                    f"order to {', '.join(rule.set)}; add {'' if is_range else 'release, or '}"
                    'a delay such as off_delay = "5m"'
                )


class _Reading(NamedTuple):
    """A test of a reading, as one protection uses it."""

    name: str  # empty if it has none
    test: Condition
    protects_if_unknown: bool


def protections_that_trust_silence(settings: Settings) -> Iterator[str]:
    """`if_unknown` can make a protection let go when its sensor is dead, or has not yet spoken."""
    for name, protection in settings.protections.items():
        for reading in _readings([protection.when], settings.conditions):
            if reading.protects_if_unknown:
                continue
            key = dotted(
                ("conditions", reading.name) if reading.name else ("protections", name, "when")
            )
            lead = (
                f"{key}: with if_unknown = {str(reading.test.if_unknown).lower()}, protection "
                f"{name} lets go while its sensor is dead or has not yet spoken"
            )
            is_wind = _WIND.search(f"{name} {key} {_sensor(reading.test)}")
            if danger := next(_dangers(protection, settings, bool(is_wind)), None):
                yield f"{lead}, so {danger}; remove if_unknown"
            elif blind := next(_ways_in_left_to_close(protection, reading.test, settings), None):
                yield (
                    f"{lead}, so {blind} can close, and lock someone out if this is a door; add a "
                    f'protection with no_closing = ["{blind}"], on the same test without if_unknown'
                )


def _readings(
    conditions: Iterable[Condition],
    named: Mapping[str, Condition],
    name: str = "",
    is_negated: bool = False,
) -> Iterator[_Reading]:
    for condition in conditions:
        if condition.name is not None and condition.name in named:  # a mode reads nothing
            yield from _readings([named[condition.name]], named, condition.name, is_negated)
        elif condition.is_test:
            yield _Reading(
                name, condition, condition.if_unknown is None or condition.if_unknown != is_negated
            )
        else:
            yield from _readings(condition.parts, named, "", is_negated != bool(condition.negated))


def _dangers(protection: ProtectionSettings, settings: Settings, is_wind: bool) -> Iterator[str]:
    """What can happen without the protection, where that does harm whatever the sensor is."""
    for name, value in protection.set.items():
        kind = settings.devices[name].kind
        state = furthest_state(settings.devices[name], value)
        if kind == "awning" and state["extended"] < 100:
            yield f"{name} can stay out"
        elif kind == "switch" and not state["on"]:
            yield f"{name} can stay on"
        elif kind == "blind" and is_wind:
            yield f"{name} can be left in the wind"
    yield from (f"{name} can close" for name in protection.no_closing)
    yield from (f"{name} can be moved" for name in protection.no_moving)


def _ways_in_left_to_close(
    protection: ProtectionSettings, test: Condition, settings: Settings
) -> Iterator[str]:
    """The blinds that it opens for a door, and that nothing holds while the door is unknown."""
    held = {
        name
        for other in settings.protections.values()
        for reading in _readings([other.when], settings.conditions)
        if reading.protects_if_unknown and _sensor(reading.test) == _sensor(test)
        for name in (*other.no_closing, *other.no_moving)
    }
    for name, value in protection.set.items() if test.equals is not None else ():
        if furthest_state(settings.devices[name], value).get("position") and name not in held:
            yield name


def _sensor(test: Condition) -> tuple[str, str | None]:
    return str(test.topic or test.entity), test.field
