"""Since when each source of events has been in the settings. Nothing older is replayed."""

import math
from collections import defaultdict
from typing import NamedTuple

from sunbell.ledger.ledger import Ledger
from sunbell.ledger.stored import Added, AddedAtSites
from sunbell.plan.events import Event
from sunbell.plan.sites import Rule, Site, Sites
from sunbell.settings.values.names import topic_level

_Sources = dict[str, Added]


class _Known(NamedTuple):
    """Some sites' sources, and which of them this process has set by its own clock."""

    sources: _Sources
    timed_here: frozenset[str]


class AddedTimes:
    def __init__(self, ledger: Ledger, started: float) -> None:
        self._table, self._started = ledger.facts.added, started
        self._by_site: dict[str, _Known] = {}
        self._updated_at: float | None = None
        # A ledger that cannot be written may lack what was last sent, so start as if new.
        for sites, sources in () if ledger.problem else self._table.values():
            self._by_site.update(dict.fromkeys(sites, _Known(sources, frozenset())))

    @property
    def earliest(self) -> float:
        times = (
            added_at.since for each in self._table.values() for added_at in each.sources.values()
        )
        return min(times, default=math.inf) if self._by_site else math.inf

    def update(self, sites: Sites, catch_up_s: float, now: float, started: float) -> None:
        """Store since when each source of events has been there: `now`, or at first `started`.

        `started` is the process's start. It moves when the clock turns out to have been wrong all
        along, and with it every time that was set by that clock.
        """
        shift_s, self._started = started - self._started, started
        added = started if self._updated_at is None else now
        self._updated_at = now
        alike: dict[object, list[Site]] = defaultdict(list)
        for site in sites:
            windows = tuple(window.level for window in site.windows)
            known = id(self._by_site.get(site.level))
            alike[known, site.event_types, site.rules, windows, site.settings.calendar].append(site)
        old, self._by_site = self._by_site, {}
        for group in alike.values():
            before = old.get(group[0].level) or _Known({}, frozenset())
            now_known = _updated(before, _sources(group[0], catch_up_s, added), shift_s, now)
            levels = [site.level for site in group]
            self._by_site.update(dict.fromkeys(levels, now_known))
            # Memory keeps a time that lies ahead, since it may be the clock that is behind.
            stored = {
                name: added_at._replace(since=min(added_at.since, now))
                for name, added_at in now_known.sources.items()
            }
            self._table.remember(levels[0], AddedAtSites(levels, stored))
        self._table.keep_only({group[0].level for group in alike.values()})

    def covers(self, event: Event) -> bool:
        sources = [_rule_source(rule) if (rule := event.rule) else f"type {event.event_type}"]
        if not rule and "window" in event.details:
            sources.append(f"window {topic_level(event.details['window'])}")
        return all(event.timestamp >= self._since(event.site, source) for source in sources)

    def actions_since(self, site: Site, rule: Rule) -> float:
        return self._since(site, f"actions {rule.level}")

    def _since(self, site: Site, source: str) -> float:
        return min(self._by_site[site.level].sources[source].since, self._updated_at or math.inf)


def _rule_source(rule: Rule) -> str:
    return f"rule {rule.level} {rule.fingerprint}"


def _sources(site: Site, catch_up_s: float, now: float) -> _Sources:
    """A site's sources, as if each were new."""
    # An alert lasts as long as it does, whatever `catch_up` is.
    sources = {
        f"type {name}": Added(now, None, None if name == "eclipse_alert" else catch_up_s)
        for name in site.event_types
    }
    sources |= {f"window {window.level}": Added(now) for window in site.windows}
    for rule in site.rules:
        rule_catch_up_s = rule.settings.catch_up_s or catch_up_s
        sources[_rule_source(rule)] = Added(
            now, rule.days_digest(site.settings.calendar), rule_catch_up_s
        )
        sources[f"actions {rule.level}"] = Added(now, rule.actions_digest)
    return sources


def _updated(before: _Known, sources: _Sources, shift_s: float, now: float) -> _Known:
    timed_here = set(before.timed_here)
    for name, new in sources.items():
        old = before.sources.get(name)
        if old is None or old.digest != new.digest:
            timed_here.add(name)
            continue
        since = min(old.since + shift_s, now) if name in timed_here else old.since
        if old.catch_up_s and (new.catch_up_s or 0) > old.catch_up_s:
            since = max(since, new.since - old.catch_up_s)  # what had lapsed stays so
        sources[name] = new._replace(since=since)
    return _Known(sources, frozenset(timed_here & sources.keys()))
