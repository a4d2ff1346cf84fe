"""`sunbell check`"""

import logging
import time
from contextlib import nullcontext
from itertools import chain, islice, pairwise
from typing import Annotated

import typer

from sunbell.cli.broker import compare_with_zigbee2mqtt, try_broker
from sunbell.cli.check_home import show_home
from sunbell.cli.check_readings import show_weather
from sunbell.cli.heights import ask_for_heights_in
from sunbell.cli.homeassistant import try_homeassistant
from sunbell.cli.listing import clock_text
from sunbell.cli.options import Broker, Place, takes_place
from sunbell.cli.readings import ReadingsOption, read_weather
from sunbell.cli.summary import labelled, show_next, show_sites
from sunbell.control.home import Home
from sunbell.explain.rules import describe_actions, describe_schedule
from sunbell.plan.civil import iso
from sunbell.plan.events import event_name
from sunbell.plan.planner import plan_rule
from sunbell.plan.rules.clamps import deciding_clamps
from sunbell.plan.rules.mornings import morning_warning
from sunbell.plan.rules.series import is_active
from sunbell.plan.sites import Rule, Site, Sites
from sunbell.sensors.site_conditions import Source
from sunbell.settings.actions import Run
from sunbell.settings.files.toml_text import toml_value
from sunbell.settings.fit.conditions import readings_in
from sunbell.settings.model import Settings
from sunbell.settings.values.names import GROUPS
from sunbell.settings.values.times import describe_clock, describe_setting
from sunbell.sky.timescales import FIRST_TIMESTAMP, LAST_TIMESTAMP
from sunbell.sky.units import DAY_S

_log = logging.getLogger(__name__)

_SITES_SHOWN = 3


@takes_place
def check(
    place: Place,
    broker: Broker = None,
    offline: Annotated[bool, typer.Option("--offline", help="Do not try the broker.")] = False,
    brief: Annotated[bool, typer.Option("--brief", help="Do not preview the year.")] = False,
    readings: ReadingsOption = None,
) -> None:
    """Validate and explain the settings, and try the broker. Nothing is published.

    Example: sunbell check -c sunbell.toml
    """
    from sunbell.links.mqtt.access import check_access

    source = place.source(broker)
    settings = source.load()
    sites = Sites.of(settings)
    check_access(settings)
    # A table that cannot be read is refused before anything is printed.
    with read_weather(readings, sites, find_faults=True) if readings else nullcontext() as weather:
        if source.path:
            labelled("File", [f"{source.path} is valid"])
        _show_settings(settings, sites, brief)
        if weather:
            show_weather(sites, weather)
    labelled("Eclipse", ask_for_heights_in(sites, *_coming_year(time.time())))
    show_next(sites, time.time())
    if not offline:
        labelled("Broker", [try_broker(settings.mqtt), *compare_with_zigbee2mqtt(settings)])
    if not offline and (link := settings.homeassistant_link):
        labelled("Link", [try_homeassistant(link, Home(sites))])


def _show_settings(settings: Settings, sites: Sites, brief: bool) -> None:
    show_sites(sites)
    labelled("Sky", [_sunshine(site) for site in sites if site.settings.sunshine][:_SITES_SHOWN])
    for name, group in settings.groups.items():
        labelled("Group", [f"{name}: {', '.join(group.devices)}"])
    for name, mode in settings.modes.items():
        ends = (
            f"for {describe_setting(mode.lasts_s)}" if mode.lasts_s else "until it is switched off"
        )
        labelled("Mode", [f"{name}: once it is switched on, it stays on {ends}"])
    for name, scene in settings.scenes.items():
        values = ", ".join(f"{key} = {toml_value(value)}" for key, value in scene.set.items())
        button = [f"it runs at {scene.button}"] if scene.button else []
        labelled("Scene", [f"{name}: {values}", *button])
    for name, condition in settings.conditions.items():
        labelled("If", [f"{name}: {condition}"])
    for name, protection in settings.protections.items():
        when = str(protection.when)
        tests = list(readings_in([protection.when], settings.conditions))
        is_told = any(test.if_unknown is not None for _, test in tests)
        unknown = (
            ", with an unknown reading taken as if_unknown says"
            if is_told
            else ", or that is unknown"
        )
        labelled("Protect", [f"{name}: while {when}{unknown if tests else ''}"])
    for rule, its_sites in sites.by_rule():
        _explain(rule, its_sites, time.time())
    homes = [site for site in sites if site.windows or site.devices] or [sites[0]]
    for site in homes[:_SITES_SHOWN]:
        show_home(sites.alone(site), *_coming_year(time.time()), not brief, len(sites) > 1)


def _sunshine(site: Site) -> str:
    sensor = site.settings.sunshine
    assert sensor is not None
    where = sensor.entity or Source.of(site, sensor).topic
    words = f"{site.name}: sunshine is {f'{sensor.field} on ' if sensor.field else ''}{where}"
    words += f", in {sensor.unit}" + f", times {sensor.scale:g}" * (sensor.scale != 1)
    return (
        f"{words}; after {describe_setting(sensor.max_age_s)} of silence the sky is taken as clear"
    )


def _coming_year(now: float) -> tuple[float, float]:
    return max(now, FIRST_TIMESTAMP), min(now + 366 * DAY_S, LAST_TIMESTAMP)


def _waits_for_an_eclipse(rule: Rule) -> bool:
    anchors = {moment.at.anchor.name for _, moment in rule.settings.moments()}
    return not anchors.isdisjoint(GROUPS["eclipses"] + GROUPS["countdown"])


def _explain(rule: Rule, sites: Sites, now: float) -> None:
    shown = sites.take([0])
    start, end = _coming_year(now)
    periods = pairwise([start, min(start + 4 * DAY_S, end), end])  # the first is usually enough
    firings = [
        f"{clock_text(iso(event.timestamp, event.site.zone), with_date=True)}  "
        + (f"{event.site.name}: " if len(sites) > 1 else "")
        + event_name(event.payload())
        for event in islice(chain(*(plan_rule(shown, rule, *period) for period in periods)), 3)
    ]
    if not firings and rule.settings.is_span and is_active(shown, rule, start)[0]:
        firings = ["active all year" if rule.settings.has_times else "at any time of the year"]
    if not firings and _waits_for_an_eclipse(rule):  # they are rare, so that is no mistake
        firings = ["not within a year; `sunbell eclipses` lists those to come"]
    off = [] if rule.settings.enabled else ["switched off, until it is switched on over MQTT"]
    labelled(
        "Rule", [f"{rule.name}: {describe_schedule(rule)}", *off, *describe_actions(rule), *firings]
    )
    if not firings:
        hint = "; if its until is on the next day, add + 1d to that" if rule.settings.until else ""
        _log.warning("rule %s never fires at %s within a year%s", rule.name, shown[0].name, hint)
    if warning := morning_warning(shown, rule, start):
        _log.warning("rule %s: %s", rule.name, warning)
    for moment, key in deciding_clamps(shown, rule, start, end):
        _log.warning(
            'rule %s: %s = "%s" decides every firing of the year at %s, so %s never does; '
            "check the clamp, or give the clock time alone",
            *(rule.name, key, describe_clock(getattr(moment, key)), shown[0].name, moment.at),
        )
    for edge in rule.settings.edges:
        for action in rule.settings.actions(edge):
            if isinstance(action, Run) and not action.program_is_found():
                program = action.run[0]
                _log.warning("rule %s: %s is not a program that can be run", rule.name, program)
