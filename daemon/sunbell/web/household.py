"""What the page knows of the sites. It comes from the code that plans the events."""

import json
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

from werkzeug.exceptions import NotFound

from sunbell.control.facts import DeviceFacts, Facts
from sunbell.control.home import Home, SiteDevice, SiteRule
from sunbell.control.orders.states import Progress, Status
from sunbell.control.present import Present
from sunbell.ledger.history import history_rows
from sunbell.plan.events import Payload
from sunbell.plan.sites import Site, Sites
from sunbell.plan.topics.readers import Topics
from sunbell.settings.model import Settings
from sunbell.settings.values.names import topic_level
from sunbell.sky.units import DAY_S, HOUR_S
from sunbell.version import __version__
from sunbell.web import rows
from sunbell.web.ahead import Ahead, Forecast
from sunbell.web.bars import Course, moves
from sunbell.web.effort import Effort
from sunbell.web.link import Link

_COMING = 6
_MISHAPS_SHOWN_S = 7 * DAY_S
_LATIN_LETTER = r"LATIN SMALL (?:LETTER|LIGATURE) (?:DOTLESS )?(\w\w?)\b"  # as in "O WITH STROKE"


class View(NamedTuple):
    payload: Payload  # as the API gives it
    ahead: Ahead
    present: Present
    forecast: Forecast
    courses: dict[str, Course]  # of each device, by its level: what it has been and is to be
    history: list[Payload]  # the latest rows and older mishaps, each with what was `asked`
    progress: Mapping[str, Progress | None]  # of each device's order, by its key
    actions: Mapping[str, list[str]]  # the kinds of each rule's, by its name
    can_undo: bool


class Household:
    def __init__(self, settings: Settings, link: Link) -> None:
        self.settings, self.link = settings, link
        self.sites = Sites.of(settings)
        self._rows = {site.level.casefold(): row for row, site in enumerate(self.sites)}
        # A queue of its own, so that the page does not wait for a calendar or a picture.
        self.effort = Effort()
        self._ahead = self.effort.cached(self._work_out_ahead, 4)
        self._keys = lru_cache(16)(self._find_keys)

    def site(self, name: str | None) -> Sites:
        """A row of one; with no name, the first."""
        row = 0 if name is None else self._rows.get(topic_level(name[:200]).casefold())
        if row is None:
            raise NotFound("There is no such site.")
        return self.sites.take([row])

    def search(self, words: str) -> Iterator[Site]:
        wanted = _as_typed(topic_level(words[:200]).casefold())
        return (self.sites[row] for level, row in self._rows.items() if wanted in _as_typed(level))

    def health(self, report: dict[str, Any]) -> Payload:
        return {
            "version": __version__,
            "healthy": not report["problems"],
            "problems": report["problems"],
            "timestamp": report["now"],
            "uptime": round(report["now"] - report["started"]),
            "broker": {"url": str(self.settings.mqtt.broker), "problem": report["broker_problem"]},
            "homeassistant": report["homeassistant"],
            "clock": report["clock"],
            "rehearsal": report["rehearsal_speed"] is not None,
            "ledger_problem": report["ledger_problem"],
            "settings_problem": report.get("settings_problem"),
            "waiting": report["waiting"],
            "sites": len(self.sites),
        }

    def view(self, alone: Sites) -> View:
        site, prefix = alone[0], self.settings.mqtt.prefix
        keys, topics = self._keys(site.level)
        report = self.link.ask(topics=topics, site=site.name, keys=keys)
        now, facts, readers = report["now"], report["facts"], Topics(60)

        def retained(topic: str) -> str | None:
            shown: str | None = report["retained"][f"{prefix}/{topic}"]
            return shown

        ahead = self.ahead(site, facts, now)
        present, home = ahead.present(facts, now), ahead.home
        forecast, rules = ahead.forecast(present), home.by_key.values()
        coming = (event for event in forecast.events if event.timestamp > now)
        payload = {
            "site": site.name,
            "level": site.level,
            "latitude": site.settings.latitude,
            "longitude": site.settings.longitude,
            "timezone": str(site.zone),
            **next(readers.state(alone, now)).payloads,
            **next(readers.today(alone, now)).payloads,
            "eclipse": json.loads(retained(f"{site.level}/eclipse") or "{}"),
            "coming": [event.payload() for event in islice(coming, _COMING)],
            "trouble": report["trouble"].get(site.name, []),
            "devices": [
                rows.device_row(device, present, forecast.evaluations[device.key], retained)
                for device in home.devices
            ],
            "groups": list(rows.group_rows(self.settings.groups, site)),
            "modes": [rows.mode_row(mode, present) for mode in home.modes],
            "scenes": [rows.scene_row(scene) for scene in site.scenes],
            "conditions": list(rows.condition_rows(home, present)),
            "rules": [
                rows.rule_row(rule, ahead, present, retained)
                for rule in rules
                if isinstance(rule, SiteRule)
            ],
            "windows": [rows.window_row(window, site, retained) for window in site.windows],
            "history": history_rows(report["history"], self.settings),
            "health": self.health(report),
        }
        courses: dict[str, Course] = {
            device.level: [
                *(change for change in report["courses"].get(device.key, ()) if change[0] <= now),
                *moves(
                    evaluation
                    for evaluation in forecast.evaluations[device.key]
                    if evaluation.time > now
                ),
            ]
            for device in home.devices
        }
        lately = (entry for entry in report["mishaps"] if entry.due > now - _MISHAPS_SHOWN_S)
        entries = list(dict.fromkeys([*lately, *report["history"]]))
        history = [
            row | {"asked": entry.asked}
            for row, entry in zip(history_rows(entries, self.settings), entries, strict=True)
        ]
        progress, actions = report["progress"], report["actions"]
        can_undo = report.get("can_undo", False)
        return View(
            payload, ahead, present, forecast, courses, history, progress, actions, can_undo
        )

    def out_of_reach(self, facts: Facts) -> Callable[[SiteDevice], bool]:
        """A test of whether a device is offline, or its link is away."""
        problems = self.link.ask()["problems"]

        def is_so(device: SiteDevice) -> bool:
            link = "homeassistant" if device.settings.homeassistant else "broker"
            status = facts.devices.get(device.key, DeviceFacts()).status
            return link in problems or status in (Status.OFFLINE, Status.UNRESPONSIVE)

        return is_so

    def facts(self, site: Site) -> tuple[Facts, float]:
        """What the daemon knows of the site, and its time."""
        report = self.link.ask(site=site.name, keys=self._keys(site.level)[0])
        return report["facts"], report["now"]

    def ahead(self, site: Site, facts: Facts, now: float) -> Ahead:
        changes = (tuple(sorted(each.items())) for each in (facts.switches, facts.skips))
        return self._ahead(site.level, now // HOUR_S * HOUR_S, *changes)

    def _find_keys(self, level: str) -> tuple[list[str], list[str]]:
        """The keys of a site's facts, and its retained topics that the page shows."""
        alone = self.site(level)
        home, site = Home(alone), alone[0]
        topics = [f"{level}/eclipse", *(device.key for device in home.devices)]
        topics += [
            f"{r.key_at(level)}/{leaf}" for r in site.rules for leaf in ("enabled", "active")
        ]
        topics += [f"{w.key_at(level)}{leaf}" for w in site.windows for leaf in ("", "/enabled")]
        keys = [*home.by_key, *(source.key for source in home.tests)]
        return keys, [f"{self.settings.mqtt.prefix}/{topic}" for topic in topics]

    def _work_out_ahead(self, level: str, hour: float, switches: Any, skips: Any) -> Ahead:
        return Ahead(self.site(level), hour, dict(switches), dict(skips))


def _as_typed(name: str) -> str:
    """The name as an English keyboard gives it: "tromso" for "tromsø"."""
    return name if name.isascii() else "".join(map(_plain_letters, name))


def _plain_letters(letter: str) -> str:
    named = re.match(_LATIN_LETTER, unicodedata.name(letter, ""))
    return named[1].lower() if named else {"ð": "d", "þ": "th"}.get(letter, letter)


def key_of(site: Site, kind: str, name: str) -> str:
    """The key of the site's device, rule, mode or scene that an address names."""
    levels = {
        "device": [device.level for device in site.devices],
        "rule": [rule.level for rule in site.rules],
        "mode": list(map(topic_level, site.modes)),
        "scene": [scene.level for scene in site.scenes],
    }[kind]
    for level in levels:
        if level.casefold() == topic_level(name[:200]).casefold():
            return f"{site.level}/{kind}/{level}"
    raise NotFound(f"There is no such {kind}.")
