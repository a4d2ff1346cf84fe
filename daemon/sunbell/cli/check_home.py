"""What `sunbell check` says of a site's windows and devices."""

import logging
from collections.abc import Iterator
from itertools import combinations
from zoneinfo import ZoneInfo

from sunbell.cli.listing import clock_text
from sunbell.cli.summary import labelled
from sunbell.control.ahead.year import Figures, Overlap, device_years, is_left_out
from sunbell.control.devices.max_on import TIMER_AFTER_OWN_OFF_S
from sunbell.control.devices.protections import is_safer
from sunbell.control.home import Home, SiteDevice, SiteProtection
from sunbell.control.orders.states import By
from sunbell.control.present import Because
from sunbell.explain.devices import claim_in_brief
from sunbell.makes.makes import MAKES_WITH_TIMER
from sunbell.plan.civil import iso, most_in_a_day
from sunbell.plan.rules.fights import fights
from sunbell.plan.sites import Site, Sites, Window
from sunbell.settings.devices import describe_state, is_start
from sunbell.settings.keep_cool import KeepCool, from_celsius
from sunbell.settings.limits import NO_MOVING, describe_limit
from sunbell.settings.values.numbers import COMPASS
from sunbell.settings.values.times import describe_duration, describe_setting
from sunbell.settings.windows import Blind
from sunbell.sky.units import DAY_S, HOUR_S

_log = logging.getLogger(__name__)


def show_home(site: Sites, start: float, end: float, preview: bool, named: bool) -> None:
    """Describe one site's windows and devices; with `preview`, their coming year too."""
    prefix, days = f"{site[0].name}: " if named else "", (end - start) / DAY_S
    for window in site[0].windows:
        labelled("Window", [f"{prefix}{window.name}: {_window(window)}"])
    years = device_years(site, start, end) if preview else {}
    for device in Home(site).devices:
        year = _year(device, years[device.key], days) if preview else []
        labelled(
            "Device",
            [
                f"{prefix}{device.name}: {_wiring(device)}",
                _claims(device),
                *_defaults(device),
                *_clashes(device),
                *year,
            ],
        )
    for first, second, topic, time in fights(site, start, end):
        _log.warning(
            "rules %s and %s both publish to %s and overlap, first at %s, so the end of one undoes "
            "the other; make it a device, and use set",
            *(first.name, second.name, topic, clock_text(iso(time, site[0].zone), with_date=True)),
        )


def _window(window: Window) -> str:
    settings, blind = window.settings, window.settings.blind
    words = f"faces {COMPASS[round(settings.facing / 22.5) % 16]} ({settings.facing:g}°)"
    if not blind:
        return f"{words}; no blind"
    devices = ", ".join(blind.devices)
    if blind.keep_cool:
        words += f"; {_cooling(blind.keep_cool, devices)}"
    if blind.stops_glare:
        words += (
            f"; keeps the Sun within {blind.max_sun_depth_m:g} m with {devices}, "
            f"in at most {blind.moves} move{'s' * (blind.moves > 1)} a spell"
        )
    return "; ".join([words, *_restrictions(blind)])


def _cooling(keep_cool: KeepCool, devices: str) -> str:
    if not keep_cool.has_thermometer:
        return f"shuts {devices} against the summer's direct Sun"
    under = f"{from_celsius(keep_cool.under_c, keep_cool.unit):g} °{keep_cool.unit}"
    return (
        f"keeps the room under {under} with {devices}, by {keep_cool.entity or keep_cool.topic}; "
        "with no reading, as in a plan, it shuts against the summer's direct Sun"
    )


def _restrictions(blind: Blind) -> list[str]:
    lists = {"only": blind.dates, "except": blind.except_dates, "only if": blind.only_if}
    words = [f"{lead} {' and '.join(map(str, each))}" for lead, each in lists.items() if each]
    return words + ["never raises it"] * (not blind.raises)


def _wiring(device: SiteDevice) -> str:
    settings, wiring = device.settings, device.wiring
    topics = dict.fromkeys(str(action.publish) for action in wiring.actions(device.rest))
    reports = "it reports" if wiring.topics else "it has no state_topic, so nothing is confirmed"
    if settings.homeassistant:
        reports += ", unless its entity has assumed_state"
    return "; ".join([f"{settings.kind}, on {' and '.join(topics)}", reports, *_of_light(device)])


def _of_light(device: SiteDevice) -> Iterator[str]:
    settings = device.settings
    if settings.curve:
        yield f"while it is on, it follows curve {settings.curve}"
    if settings.max_on_s:
        words = f"sunbell switches it off after {describe_setting(settings.max_on_s)}"
        if device.wiring.has_timer(settings.max_on_s + TIMER_AFTER_OWN_OFF_S):
            yield f"{words}, and asks for the device's own timer too"
            yield MAKES_WITH_TIMER[settings.make or ""].TIMER_FAILS
        elif device.wiring.has_timer(0):
            longest = describe_duration(MAKES_WITH_TIMER[settings.make or ""].LONGEST_TIMER_S)
            yield f"{words}; its own timer ends at {longest}, so it stays on if sunbell is away"
        else:
            yield f"{words}; it has no timer of its own, so it stays on if sunbell is away then"


def _does(protection: SiteProtection) -> str:
    if protection.limit is None:
        return describe_state(protection.state or {})
    if protection.limit.is_ban:
        return "no moving" if protection.limit == NO_MOVING else "no closing"
    return f"keeps it {describe_limit(protection.limit)}"


def _defaults(device: SiteDevice) -> Iterator[str]:
    """What its protections do that their conditions do not say."""
    for protection in device.protections:
        words: dict[str, None] = {}
        for test in filter(None, (part.test for part in protection.condition.walk())):
            if test.max_age_s and not test.condition.max_age_s:
                words[f"takes {describe_setting(test.max_age_s)} of silence as unknown"] = None
            if test.linger_s:
                words[f"ends {describe_setting(test.linger_s)} after the reading is safe"] = None
        if words:
            yield f"by default, protection {protection.name} {' and '.join(words)}"


def _clash(first: SiteProtection, second: SiteProtection) -> bool:
    state, limit = first.state or second.state, first.limit or second.limit
    if state and limit:
        return not limit.allows(state)
    if first.limit and second.limit and not (first.limit.is_ban or second.limit.is_ban):
        return second.limit.bounds()[0] > first.limit.bounds()[1] or (
            second.limit.bounds()[1] < first.limit.bounds()[0]
        )
    return first.state != second.state


def _clashes(device: SiteDevice) -> Iterator[str]:
    for first, second in combinations(device.protections, 2):
        if is_safer(second, first, device.settings.kind):
            first, second = second, first
        why = "the safer" if is_safer(first, second, device.settings.kind) else "first in the file"
        if _clash(first, second):
            yield f"when both hold, protection {first.name} wins over {second.name}, being {why}"


def _claims(device: SiteDevice) -> str:
    claims = [
        f"protection {protection.name} ({_does(protection)})" for protection in device.protections
    ]
    claims += [
        f"rule {rule.name} (keeps it {describe_limit(each)})" for rule, each in device.limits
    ]
    for rule, state in device.rules:
        fade_s = device.fades_s.get(rule.name)
        fade = f", fading over {describe_setting(fade_s)}" if fade_s else ""
        claims.append(f"rule {rule.name} ({describe_state(state)}{fade})")
    claims += [f"the Sun on {blind.window.name}" for blind in device.blinds]
    if not claims:
        rests_on = is_start(device.rest) and not device.settings.is_cover
        return "no rule or window moves it" + "; it is kept on, but for a hand" * rests_on
    return f"in order: {', '.join(claims)}; else {describe_state(device.rest)}"


def _year(device: SiteDevice, year: Figures, days: float) -> list[str]:
    if device.settings.is_cover:
        rest = "at rest" if "tilt" in device.rest else describe_state(device.rest)
        held = f"not {rest} for {_hours(year.active_s)}"
    else:
        held = f"on for {_hours(year.active_s)}"
    left_out = [f"rule {rule.name}" for rule, _ in device.limits if is_left_out(rule)]
    return [
        f"a year: {_moves(year.order_times, days, device.site.zone)}; {held}"
        + (f"; that leaves out {' and '.join(left_out)}" if left_out else ""),
        *(_overlap(each, device.site) for each in year.overlaps.values() if each.length_s),
    ]


def _overlap(overlap: Overlap, site: Site) -> str:
    winner = claim_in_brief(overlap.winner._replace(limit=None), site)
    if overlap.winner.by is By.REST and isinstance(overlap.winner.reason, Because):
        winner = overlap.winner.reason  # its code, such as max_on
    return (
        f"{winner} wins over {claim_in_brief(overlap.loser, site)} for {_hours(overlap.length_s)}"
    )


def _moves(times: list[float], days: float, zone: ZoneInfo) -> str:
    return f"{len(times) / days:.1f} moves a day, {most_in_a_day(times, zone)} at most"


def _hours(seconds: float) -> str:
    return f"{seconds / HOUR_S:,.0f} h" if seconds >= HOUR_S else describe_duration(seconds)
