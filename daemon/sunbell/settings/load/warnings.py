"""Settings that are valid, and probably not what was meant.

To add a warning, write a function that yields a sentence for each case, and list it in `_CHECKS`.
A sentence says where, what and the fix. It quotes no payload, URL or argument, which may be secret.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import UTC, datetime
from itertools import islice

from sunbell.settings.actions import Publish
from sunbell.settings.conditions import Condition
from sunbell.settings.days_off import left_to_subdivisions, subdivisions_of
from sunbell.settings.limits import furthest_state
from sunbell.settings.load.condition_warnings import (
    protections_that_trust_silence,
    spans_that_chatter,
)
from sunbell.settings.model import Settings
from sunbell.settings.trouble import NOTICE_FIELDS
from sunbell.settings.values.names import applies_at, dotted
from sunbell.settings.values.templates import Template
from sunbell.settings.wiring import Wiring

_MOST_OF_A_KIND = 5
# How other programs write a field: $name, {{name}} and {name}.
_OTHER_PLACEHOLDER = re.compile(r"\$(\w+)|\{\{ *(\w+) *\}\}|(?<!\$)\{(\w+)\}")


def find_warnings(settings: Settings) -> Iterator[str]:
    for check in _CHECKS:
        yield from first_few(check(settings))


def first_few(warnings: Iterator[str]) -> Iterator[str]:
    """The first few of one kind, and how many more there are."""
    yield from islice(warnings, _MOST_OF_A_KIND)
    if more := sum(1 for _ in warnings):
        yield f"and {more:,} more like these"


def _control_that_is_refused(settings: Settings) -> Iterator[str]:
    if (web := settings.web) and web.control and web.token and not web.control_token:
        yield "web.control: token gives no control, so every command is refused; add control_token"


def _zones_far_from_the_sun(settings: Settings) -> Iterator[str]:
    for name, site in settings.sites.items():
        if text := site.zone_warning():
            yield f"site {name}: {text}"


def _holidays_that_never_come(settings: Settings) -> Iterator[str]:
    for name, rule in settings.rules.items():
        sites = settings.sites.items() if "holiday" in rule.kinds_of_day else ()
        for site_name, site in sites:
            if applies_at(rule.sites, site_name) and not (site.holidays or site.days_off):
                yield (
                    f"{dotted(('rules', name))}: no day is a holiday at {site_name}; give the site "
                    'its country, as in holidays = "FR", or days_off'
                )
                break


def _countries_that_need_a_subdivision(settings: Settings) -> Iterator[str]:
    year = datetime.now(UTC).year
    bare = {
        site.holidays.country: name
        for name, site in reversed(settings.sites.items())
        if site.holidays and not site.holidays.subdivision
    }
    for country, name in bare.items():
        if missed := left_to_subdivisions(country, year):
            key, codes = dotted(("sites", name, "holidays")), subdivisions_of(country)
            yield (
                f'{key}: "{country}" alone leaves out holidays that most of the country keeps '
                f"(such as {', '.join(missed[:3])}); add your subdivision, as in "
                f'"{country}-{codes[0]}": one of {", ".join(codes)}'
            )


def _fields_written_another_way(settings: Settings) -> Iterator[str]:
    for name, rule in settings.rules.items():
        key = dotted(("rules", name))
        yield from _misspelt_in_conditions(key, rule.only_if)
        for edge in rule.edges:
            templates = [each for action in rule.actions(edge) for each in action.templates]
            edge_key = "do" if edge == "at" else f"on_{edge}"
            yield from _misspelt(f"{key}.{edge_key}", templates, rule.event_fields(edge))
    notices = [each for action in settings.trouble.do for each in action.templates]
    yield from _misspelt("trouble.do", notices, NOTICE_FIELDS)
    for name, site in settings.sites.items():
        for window, window_settings in site.windows.items():
            key = dotted(("sites", name, "windows", window, "blind"))
            yield from _misspelt_in_conditions(
                key, window_settings.blind.only_if if window_settings.blind else ()
            )
            if window_settings.blind and (keep_cool := window_settings.blind.keep_cool):
                yield from _misspelt(f"{key}.keep_cool", [keep_cool.topic], ["site"])
        if site.sunshine:
            yield from _misspelt(
                dotted(("sites", name, "sunshine")), [site.sunshine.topic], ["site"]
            )
    for name, condition in settings.conditions.items():
        yield from _misspelt(dotted(("conditions", name)), [condition.topic], ["site"])
    for name, scene in settings.scenes.items():
        if scene.button:
            yield from _misspelt(dotted(("scenes", name, "button")), [scene.button.topic], ["site"])
    for name, device in settings.devices.items():
        templates = [*device.topic_templates, *device.payload_templates]
        yield from _misspelt(dotted(("devices", name)), templates, device.payload_fields)


def _misspelt_in_conditions(key: str, conditions: Iterable[Condition]) -> Iterator[str]:
    return _misspelt(f"{key}.only_if", [condition.topic for condition in conditions], ["site"])


def _misspelt(
    key: str, templates: Iterable[Template | None], fields: Collection[str]
) -> Iterator[str]:
    meant = {
        match[0]: "".join(match.groups("")).lower()
        for template in filter(None, templates)
        for piece in template.pieces
        for match in _OTHER_PLACEHOLDER.finditer(piece)
    }
    for written, field in meant.items():
        if field in fields:
            yield f"{key}: {written} is sent as it stands; did you mean ${{{field}}}?"


def _devices_that_hear_themselves(settings: Settings) -> Iterator[str]:
    for name, device in settings.devices.items():
        topics = (device.publish, device.state_topic)
        publish, state = (topic and str(topic.with_values({"device": name})) for topic in topics)
        if state and state == publish:
            yield (
                f"{dotted(('devices', name))}: state_topic is the same as publish, so every order "
                "confirms itself; give the topic on which it reports"
            )


def _devices_with_another_sender(settings: Settings) -> Iterator[str]:
    """A device has one decider only if nothing else in the settings sends to it."""
    senders: dict[tuple[str, str], str] = {}  # by topic and payload at rest
    for site in settings.sites if settings.devices else ():
        for name, device in settings.devices.items():
            if applies_at(device.sites, site):
                action = Wiring(device, site, name).actions(device.rest_state)[0]
                payload = str(action.payload and action.payload.with_values({"device": name}))
                key = dotted(("devices", name)) + f" at {site}" * (len(settings.sites) > 1)
                if (other := senders.setdefault((str(action.publish), payload), key)) != key:
                    yield f"{other} and {key} are one device; give each its own name or channel"
    topics = {topic: key for (topic, _), key in senders.items()}
    for name, rule in settings.rules.items() if topics else ():
        actions = (*rule.do, *rule.on_begin, *rule.on_end)
        published = {
            action.publish.fill({"site": site, "rule": name})
            for site in settings.sites
            for action in actions
            if isinstance(action, Publish) and applies_at(rule.sites, site)
        }
        for topic in sorted(published & topics.keys()):
            yield (
                f"{dotted(('rules', name))} publishes to {topic}, which is {topics[topic]}, so its "
                "moves are taken for a hand's; use set in its place"
            )


def _awnings_at_risk(settings: Settings) -> Iterator[str]:
    """No default can stand in for a wind sensor."""
    for name, device in settings.devices.items():
        values = (
            protection.set[name]
            for protection in settings.protections.values()
            if name in protection.set
        )
        if device.kind == "awning" and all(furthest_state(device, v)["extended"] for v in values):
            yield (
                f"{dotted(('devices', name))}: no protection brings this awning in; add one, as in "
                f'wind = {{ when = "gale", set = {{ {dotted((name,))} = "in" }} }}'
            )


_CHECKS: tuple[Callable[[Settings], Iterator[str]], ...] = (
    _zones_far_from_the_sun,
    _control_that_is_refused,
    _holidays_that_never_come,
    _countries_that_need_a_subdivision,
    _fields_written_another_way,
    _devices_that_hear_themselves,
    _devices_with_another_sender,
    _awnings_at_risk,
    protections_that_trust_silence,
    spans_that_chatter,
)
