"""`sunbell why`"""

import logging
import re
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

import typer

from sunbell.cli import completion, listing
from sunbell.cli.listing import Format, FormatOption
from sunbell.cli.options import Place, takes_place
from sunbell.control.ahead.simulate import Evaluation, evaluations_in, simulate, timetables
from sunbell.control.effects import DueEvent
from sunbell.control.facts import DeviceFacts
from sunbell.control.home import Home, SiteDevice
from sunbell.control.orders.states import Status
from sunbell.control.present import Sensing
from sunbell.errors import InputError, suggest
from sunbell.explain.devices import account, is_a_move, next_move
from sunbell.explain.trouble import trouble_entry
from sunbell.explain.why import describe_device, describe_trouble
from sunbell.ledger.lock import ask_daemon_to_write
from sunbell.ledger.reading import read_decision, read_facts
from sunbell.plan.civil import iso, local_time
from sunbell.plan.events import Payload
from sunbell.plan.listings.period import instant
from sunbell.plan.planner import plan
from sunbell.plan.sites import Sites
from sunbell.plan.skips import with_skips
from sunbell.settings.model import Settings
from sunbell.settings.values.names import topic_level
from sunbell.sky.timescales import LAST_TIMESTAMP
from sunbell.sky.units import DAY_S
from sunbell.trouble.cases import current

_log = logging.getLogger(__name__)

_NOT_ORDERED = "sunbell has not yet ordered this of %s; reload it if you have edited the settings"
_AHEAD_S = 8 * DAY_S
_MISSED_S = 31 * DAY_S  # as far back as a start replays
_FURTHEST_S = 366 * DAY_S


@takes_place
def why(
    place: Place,
    device: Annotated[
        str | None,
        typer.Argument(
            metavar="NAME",
            help="A device. Default: all.",
            show_default=False,
            autocompletion=completion.devices,
        ),
    ] = None,
    at: Annotated[
        str | None,
        typer.Option("--at", metavar="WHEN", help="An ISO time, or 14:30 today. Default: now."),
    ] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """What each device is, who decided that, and what lost.

    Example: sunbell why terrace --at 14:30
    """
    settings, now = place.source().load_as_running(), time.time()
    sites = _with_only(Sites.of(settings), device)
    if at and re.fullmatch(r"\d\d?:\d\d(:\d\d)?", at.strip()):
        at = f"{local_time(now, sites[0].zone).date()}T{at.strip()}"
    moment = instant("--at", at, sites[0].zone, now)
    if moment > now + _FURTHEST_S:
        raise InputError(f'--at = "{at}" is over a year ahead; use `sunbell plan` for that')
    rows = list(_past(settings, sites, moment) if moment < now else _ahead(settings, sites, moment))
    if form is not Format.TABLE:
        return listing.write(rows, form, dict)
    for line in () if at else _trouble(settings, now):
        print(line)
    for row in rows:
        site = settings.sites[row["site"]]
        text = describe_device(listing.for_printing(row), iso(moment, site.timezone), site.words)
        print(f"{row['site']}: {text}" if len(sites) > 1 else text)
    return None


def _trouble(settings: Settings, now: float) -> Iterator[str]:
    """What is wrong now, by the ledger. What several sites share goes by the first."""
    for case in current(read_facts(settings.service.state_dir).trouble).values():
        if site := settings.sites.get(case.site or next(iter(settings.sites))):
            entry = listing.for_printing(trouble_entry(case, site))
            site_name = case.site if len(settings.sites) > 1 else None
            yield describe_trouble(entry, site_name, iso(now, site.timezone), site.words)


def _with_only(sites: Sites, name: str | None) -> Sites:
    """The sites that have this device, with no other; or those that have any."""
    names = {device.name for site in sites for device in site.devices}
    if not names:
        raise InputError("the settings have no [devices]; `sunbell history` says what rules sent")
    level = None if name is None else topic_level(name).casefold()
    members = [
        replace(site, devices=tuple(d for d in site.devices if level in (None, d.level.casefold())))
        for site in sites
    ]
    if not (rows := [row for row, site in enumerate(members) if site.devices]):
        raise InputError(f"there is no device {name!r}; {suggest(name or '', names)}")
    return Sites(members, sites.observer).take(rows)


def _row(device: SiteDevice, told: Payload) -> Payload:
    return {"site": device.site.name, "device": device.name, **told}


def _past(settings: Settings, sites: Sites, moment: float) -> Iterator[Payload]:
    ask_daemon_to_write(settings.service.state_dir)
    for device in Home(sites).devices:
        told = read_decision(settings.service.state_dir, device.key, moment)
        unknown: Payload = {
            "kind": device.settings.kind,
            **dict.fromkeys(("wanted", "reported", "by", "source", "until", "status")),
            "reason": device.site.settings.words.say("why.unrecorded"),
            "since": None,
            "lost": [],
        }
        yield _row(device, (told or unknown) | {"next": None})


def _ahead(settings: Settings, sites: Sites, moment: float) -> Iterator[Payload]:
    """The deciders, asked with the ledger's facts and run on from now."""
    running = ask_daemon_to_write(settings.service.state_dir)
    tables, now = read_facts(settings.service.state_dir, settings), time.time()
    moment = now if moment < now + 10 else moment  # the present, but for the time that took
    heard_until = now if running else tables.alive.get("at", now)
    home = Home(with_skips(_without_events(sites), tables.skips))
    missed = plan(home.sites, max(heard_until, now - _MISSED_S), now)
    inputs = [(now, DueEvent(event)) for event in missed]  # as a start would replay them
    pieces = timetables(home.sites, now, moment, min(moment + _AHEAD_S, LAST_TIMESTAMP))
    run = simulate(home, pieces, now, tables.facts(), Sensing(frozen_at=now), inputs)
    wirings = {device.key: device.wiring.digest for device in home.devices}
    stored = {
        key: facts for key, facts in tables.devices.items() if facts.wiring == wirings.get(key)
    }
    rows = dict[SiteDevice, Payload]()
    for evaluation in evaluations_in(run):
        device, order = evaluation.device, evaluation.order
        if evaluation.time <= moment:
            facts = stored.get(device.key, DeviceFacts())
            owed = facts.wanted._replace(off_at=None) if facts.is_owed and facts.wanted else None
            is_new = order and order._replace(ban=None, leeway=None) != owed
            if is_new and running and moment == now and not _is_wanted_already(evaluation, facts):
                _log.warning(_NOT_ORDERED, device.name)
            if is_new:
                facts = facts._replace(since=evaluation.time, status=Status.PENDING, fault=None)
                stored[device.key] = facts
            rows[device] = _row(device, account(device, facts, evaluation.decision))
            rows[device] |= {"next": None, "running": running}
            if moment > now or (is_new and not running):  # nothing has been ordered
                rows[device]["status"] = None
        elif order and not rows[device]["next"] and is_a_move(order.state, rows[device]):
            rows[device]["next"] = next_move(device, evaluation.time, order, evaluation.decision)
    return iter(rows.values())


def _without_events(sites: Sites) -> Sites:
    """The sites with no events but those of their rules."""
    return Sites([replace(site, event_types=frozenset()) for site in sites], sites.observer)


def _is_wanted_already(evaluation: Evaluation, facts: DeviceFacts) -> bool:
    """Whether the running daemon has come to the same decision."""
    winner = evaluation.decision.winner
    return bool(winner and facts.wanted and winner.state == facts.wanted.state)
