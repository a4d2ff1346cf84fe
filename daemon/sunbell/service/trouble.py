"""Watches for trouble: it evaluates each subject that has news, and tells of what has changed."""

import heapq
import logging
import math
from collections import defaultdict
from typing import assert_never

from sunbell.control.controller import Controller
from sunbell.control.devices.protections import Doubt, doubt_behind
from sunbell.control.home import Home
from sunbell.control.orders.evidence import Hop
from sunbell.control.present import Present
from sunbell.explain.trouble import trouble_entry, trouble_notice
from sunbell.ledger.ledger import Ledger
from sunbell.links.notices import Notices
from sunbell.links.outbox import Outbox
from sunbell.links.retained_topics import RetainedTopics
from sunbell.makes.batteries import Battery, read_battery_in_state, read_battery_topic
from sunbell.plan.central_eclipse import CentralEclipse
from sunbell.plan.events import Payload
from sunbell.plan.sites import Site
from sunbell.sensors.freshness import BROKER, HOME_ASSISTANT
from sunbell.sensors.news import CaughtUp, Disconnected, Heard, News
from sunbell.service.clock import ClockWatch
from sunbell.settings.model import MOST_HOME_ASSISTANT_SITES, Settings
from sunbell.settings.values.templates import as_json
from sunbell.trouble import health
from sunbell.trouble.cases import (
    BATTERY_SUFFIX,
    NO_ONSETS,
    NO_TELLING,
    Case,
    Health,
    Onsets,
    TroubleKind,
    current,
    follow,
)
from sunbell.trouble.subjects import (
    CLOCK,
    SETTINGS,
    STORAGE,
    BatterySubject,
    DeviceSubject,
    LinkSubject,
    OwnSubject,
    SensorSubject,
    Subject,
    Subjects,
)

_log = logging.getLogger(__name__)

_A_LOSS_IS_NEWS_S = 3600.0


class TroubleWatch:
    """Opens and closes cases of trouble. It goes by uptime, and so ignores steps of the clock."""

    def __init__(
        self, ledger: Ledger, outbox: Outbox, controller: Controller, clock: ClockWatch
    ) -> None:
        self.by_site: dict[str, list[Payload]] = {}  # it is replaced whole, for other threads
        self._cases, self._notices = ledger.facts.trouble, Notices(ledger, outbox)
        self._devices, self._links, self._clock = controller.devices, controller.links, clock
        self._containment = controller.containment
        self._home: Home | None = None
        self._settings_problem: str | None = None
        self._ledger, self._storage = ledger, (False, 0)  # whether it is unwritable; its losses
        self._loss_is_news_until = -math.inf
        self._clock_and_eclipse: tuple[float, CentralEclipse | None] = (-math.inf, None)
        self._timers: list[tuple[float, str]] = []  # a heap
        # The rest are by the key of a subject.
        self._marked: set[str] = set()
        self._due_at: dict[str, float] = {}
        self._onsets: dict[str, Onsets] = {}
        self._batteries: dict[str, Battery] = {}
        self._doubts: dict[str, Doubt] = {}  # of devices
        self._have_spoken: set[str] = set()  # sensors, since they were last in doubt
        self._stalled: set[str] = set()  # the links that could not send at the last step
        self._lost: dict[str, set[str]] = defaultdict(set)  # by link, its devices that are offline
        self._link_health: dict[str, Health] = {}
        self._changed_at: dict[str, float] = {}  # a link's health; or when a sensor was added

    @property
    def topics(self) -> list[str]:
        """To listen to."""
        return self._subjects.battery_topics

    def configure(self, home: Home, settings: Settings, topics: RetainedTopics) -> None:
        self._topics, self._sites = topics, home.sites
        if home is not self._home:
            self._subjects = Subjects(home, settings.homeassistant_link is not None)
        self._home, keys = home, self._subjects.by_key.keys()
        self._notices.configure(home.sites, settings.trouble.do)
        for kept in (self._onsets, self._batteries, self._link_health, self._due_at):
            for key in kept.keys() - keys:
                del kept[key]
        self._changed_at = {key: self._changed_at.get(key, self._clock.uptime_s) for key in keys}
        self._have_spoken &= keys
        self._lost.clear()
        self._doubts.clear()
        self._clock_and_eclipse = (-math.inf, None)
        self._marked = set(keys)
        for key in self._cases.keys() - keys:
            self._close_removed(key)
        # A fleet's sites have the topic only if something of theirs is watched.
        is_fleet = len(home.sites) > MOST_HOME_ASSISTANT_SITES
        watched = (site for subject in self._subjects.by_key.values() for site in subject.sites)
        self._with_topic = {site.name: site for site in (watched if is_fleet else home.sites)}
        self._show(everywhere=True)

    def note_settings(self, problem: str | None) -> None:
        """Take the key of the text that says what is wrong with the settings, if anything is."""
        self._settings_problem = problem
        self._marked.add(SETTINGS)

    def note_eclipse(self, eclipse: CentralEclipse | None) -> None:
        """Take the central eclipse that is near. The clock's trouble shows at its sites."""
        if (news := (self._clock.checked_until, eclipse)) != self._clock_and_eclipse:
            self._clock_and_eclipse = news
            self._marked.add(CLOCK)
            sites = eclipse.sites if eclipse else ()
            if shown_at := dict.fromkeys(site for site in sites if site.name in self._with_topic):
                self._subjects.by_key[CLOCK].sites.clear()
                self._subjects.by_key[CLOCK].sites.update(shown_at)
                self._show()

    def hear(self, news: News, link: str) -> None:
        """Take in the news of the broker or of Home Assistant."""
        if isinstance(news, Heard):
            self._hear_message(news, link)
        elif isinstance(news, CaughtUp):
            self._marked.add(link)
        elif isinstance(news, Disconnected):
            bridges = self._subjects.bridges.values() if link == BROKER else ()
            self._marked.update([link, *(bridge.key for bridge in bridges)])

    def evaluate(self, present: Present) -> float:
        """Evaluate all that has news or whose time has come, and give when to do so again."""
        uptime_s = self._clock.uptime_s
        while self._timers and self._timers[0][0] <= uptime_s:
            time, key = heapq.heappop(self._timers)
            if self._due_at.get(key) == time:
                del self._due_at[key]
                self._marked.add(key)
        self._marked |= self._stalled ^ self._links.stalled
        self._stalled = set(self._links.stalled)
        if (storage := (bool(self._ledger.problem), self._ledger.losses)) != self._storage:
            if storage[1] > self._storage[1]:
                self._loss_is_news_until = uptime_s + _A_LOSS_IS_NEWS_S
            self._storage = storage
            self._marked.add(STORAGE)
        for key in self._devices.take_news() & self._subjects.by_key.keys():
            self._marked.add(key)
            decision = self._devices.by_key[key].decision
            self._note_doubt(key, decision and doubt_behind(decision))
        if self._marked:
            self._evaluate_marked(present)
        retry_at = self._notices.send(present.now, uptime_s)
        next_due = self._timers[0][0] if self._timers else math.inf
        return self._clock.instant.time_at(min(next_due, retry_at))

    def _note_doubt(self, device_key: str, doubt: Doubt | None) -> None:
        """Mark a sensor as its silence begins or ceases to decide for a device."""
        before = self._doubts.pop(device_key, None)
        if doubt:
            self._doubts[device_key] = doubt
        for each in filter(None, (before, doubt) if doubt != before else ()):
            if sensor := self._subjects.sensors.get(each.source.topic):
                self._marked.add(sensor.key)

    def _hear_message(self, message: Heard, link: str) -> None:
        subjects, topic = self._subjects, message.topic
        if sensor := subjects.sensors.get(topic):
            self._marked.add(sensor.key)
            if not message.replay:
                self._have_spoken.add(sensor.key)
        self._marked.update(subjects.sensors_by_availability.get(topic, ()))
        subject = subjects.batteries.get(topic)
        # A retained message may be older than the one that opened the case.
        if subject and not (message.replay and self._standing(subject.key)):
            battery = self._read_battery(subject, message.payload, link)
            if battery and battery != self._batteries.get(subject.key):
                self._batteries[subject.key] = battery
                self._marked.add(subject.key)
        if bridge := subjects.bridges.get(topic):
            self._marked.add(bridge.key)

    def _is_up(self, link: LinkSubject) -> bool | None:
        return self._links.is_up(link.bridge.status_topic if link.bridge else link.key)

    def _read_battery(self, subject: BatterySubject, payload: str, link: str) -> Battery | None:
        if subject.has_own_topic:
            return read_battery_topic(payload)
        is_bridged = any(
            each.bridge
            and (each.bridge.is_certain or each.device_count or self._is_up(each) is not None)
            for each in subject.owner.links
        )
        return read_battery_in_state(payload, is_bridged or link == HOME_ASSISTANT)

    def _evaluate_marked(self, present: Present) -> None:
        by_key, keys, self._marked = self._subjects.by_key, self._marked, set()
        subjects = [by_key[key] for key in keys if key in by_key]
        # Links go first: all that is behind one goes by how it is.
        links = {each for each in subjects if isinstance(each, LinkSubject)}
        for device in subjects:
            if isinstance(device, DeviceSubject) and self._note_if_lost(device):
                links.add(device.links[-1])
        if any([self._note_health(link) for link in links]):  # noqa: C419 (each must be noted)
            subjects = list(by_key.values())
        has_changed = False
        for subject in sorted({*links, *subjects}, key=lambda each: each.key):
            try:
                has_changed |= self._update_case(subject, present)
            except Exception as error:
                self._containment.report(f"the watch on {subject.key}", error)
        if has_changed:
            self._show()

    def _note_if_lost(self, device: DeviceSubject) -> bool:
        """Count it for or against its bridge or Home Assistant, and say whether that is news."""
        link, evidence = device.links[-1], self._devices.by_key[device.key].memory.machine.evidence
        if link.bridge:
            is_lost = Hop.BRIDGE in evidence.links_down
        else:
            is_lost = link.key == HOME_ASSISTANT and evidence.is_offline
        if is_news := is_lost != (device.key in self._lost[link.key]):
            self._lost[link.key] ^= {device.key}
        return is_news

    def _note_health(self, link: LinkSubject) -> bool:
        """Work out how it is, and say whether that is news."""
        is_up = False if link.key in self._stalled else self._is_up(link)
        now = health.of_link(link, health.Hearing(is_up, len(self._lost.get(link.key, ()))))
        if is_news := now != self._link_health.get(link.key, NO_TELLING):
            self._link_health[link.key], self._changed_at[link.key] = now, self._clock.uptime_s
        return is_news

    def _is_heard(self, links: list[LinkSubject]) -> bool:
        """Whether the first link is up, and no bridge after it is said to be away."""
        carrier, *bridges = (self._link_health.get(link.key, NO_TELLING) for link in links)
        return carrier.is_well and not any(bridge.symptoms for bridge in bridges)

    def _health(self, subject: Subject, present: Present) -> Health:
        match subject:
            case SensorSubject():
                return self._health_of_sensor(subject, present)
            case DeviceSubject(key=key, links=links):
                return health.of_device(
                    self._devices.by_key[key],
                    subject.naming,
                    present,
                    self._clock.booted_at,
                    self._is_heard(links),
                    self._standing(key),
                )
            case BatterySubject(key=key, owner=owner):
                battery = None if self._standing(owner.key) else self._batteries.get(key)
                return health.of_battery(subject, battery)
            case LinkSubject():
                return self._link_health.get(subject.key, NO_TELLING)
            case OwnSubject(key=key) if key == STORAGE:
                news_for_s = self._loss_is_news_until - self._clock.uptime_s
                return health.of_storage(self._storage[0], news_for_s)
            case OwnSubject(key=key) if key == CLOCK:
                return health.of_clock(*self._clock_and_eclipse, present.now)
            case OwnSubject():
                return health.of_settings(self._settings_problem)
            case _:
                assert_never(subject)

    def _health_of_sensor(self, sensor: SensorSubject, present: Present) -> Health:
        key, sensor_health = sensor.key, NO_TELLING
        if self._is_heard(sensor.links):
            since = max(
                self._changed_at[key], *(self._changed_at[each.key] for each in sensor.links)
            )
            listened_s = self._clock.uptime_s - since
            has_spoken, doubts = key in self._have_spoken, self._doubts.values()
            sensor_health = health.of_sensor(sensor, present, listened_s, has_spoken, doubts)
        if not sensor_health.is_well:
            self._have_spoken.discard(key)
        return sensor_health

    def _standing(self, key: str) -> TroubleKind | None:
        case = self._cases.get(key)
        return case.kind if case and case.is_open else None

    def _update_case(self, subject: Subject, present: Present) -> bool:
        """Open, update or close its case, send any notice, and say whether the case changed."""
        key, uptime_s, before = subject.key, self._clock.uptime_s, self._cases.get(subject.key)
        site = next(iter(subject.sites))
        case, self._onsets[key], is_news, again_s = follow(
            before,
            self._onsets.get(key, NO_ONSETS),
            self._health(subject, present),
            site.name if len(subject.sites) == 1 else None,
            present.now,
            uptime_s,
        )
        self._set_timer(key, uptime_s + again_s)
        if case is None or case == before:
            return False
        self._cases.remember(key, case, worth_a_write=is_news)
        if is_news:
            self._tell(case, site)
            if key + BATTERY_SUFFIX in self._batteries:  # which waits while its owner has a case
                self._set_timer(key + BATTERY_SUFFIX, uptime_s)
        return True

    def _set_timer(self, key: str, uptime_s: float) -> None:
        """Set a subject's timer, unless an earlier one stands: too soon does no harm."""
        if uptime_s < self._due_at.get(key, math.inf):
            self._due_at[key] = uptime_s
            heapq.heappush(self._timers, (uptime_s, key))

    def _close_removed(self, key: str) -> None:
        case = self._cases[key]
        self._cases.remember(key, None)
        site = next((site for site in self._sites if case.site in (None, site.name)), None)
        if case.is_open and site:
            self._tell(case, site, is_removed=True)

    def _tell(self, case: Case, site: Site, is_removed: bool = False) -> None:
        details = trouble_notice(case, site.settings, is_removed)
        _log.info("notice at %s: %s", site.name, details["message"])
        self._notices.add(site, details, self._clock.now)

    def _show(self, everywhere: bool = False) -> None:
        before, by_site = self.by_site, defaultdict(list)
        for key, case in current(self._cases).items():
            for site in self._subjects.by_key[key].sites:
                by_site[site.name].append(trouble_entry(case, site.settings))
        self.by_site = dict(by_site)
        for name in self._with_topic if everywhere else before.keys() | by_site.keys():
            self._topics.show(f"{self._with_topic[name].level}/trouble", as_json(by_site[name]))
