"""Turns sensors' messages into readings.

The disk is spared: a reading is written when a condition's answer changes, and not for each
message. While the disk's copy may be behind, it says so, and a start after a crash allows for that.
"""

import math
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple, Protocol

from sunbell.fact_table import FactTable
from sunbell.instant import Instant
from sunbell.makes.entities import UNAVAILABLE
from sunbell.sensors import conditions
from sunbell.sensors.conditions import Reading, Test
from sunbell.sensors.fields import Fields, unit_of
from sunbell.sensors.freshness import BROKER, LONGEST_GAP_S, Links
from sunbell.sensors.news import CaughtUp, Heard
from sunbell.sensors.site_conditions import Source
from sunbell.sensors.sunny import SunnyTest
from sunbell.settings.conditions import NoSuchFieldError
from sunbell.sky.units import DAY_S

# How long a start waits for the broker's retained messages before calling a value unknown.
_FIRST_NEWS_S = 30.0

_DISK_LAGS_AT_MOST_S = DAY_S  # something is written each day, and every reading goes with it


class ReadingTables(Protocol):
    """Where readings are kept. `control.tables.FactTables` says what each holds."""

    readings: FactTable[Reading]
    behind: FactTable[bool]
    alive: FactTable[float]


class _Answers(NamedTuple):
    """What the tests of a source make of its reading."""

    met: list[tuple[bool, bool]]  # and whether that is known
    passes: list[bool]

    @classmethod
    def of(cls, tests: Collection[Test], reading: Reading | None, now: float) -> "_Answers":
        met, passes = [], []
        for test in tests:
            verdict = test.verdict_at(reading, now, now)
            is_known = reading is not None and conditions.is_known(test, reading, now)
            met.append((verdict.met, is_known and not verdict.is_guess))
            passes.append(verdict.passes)
        return cls(met, passes)


class Readings:
    def __init__(self, tables: ReadingTables, links: Links, at: Instant) -> None:
        self.awaited: dict[str, float] = {}  # see `Facts`
        self._fields, self._links = Fields(), links
        self._tables, self._table, self._alive = tables, tables.readings, tables.alive
        self._tests: Mapping[Source, Mapping[str, Test]] = {}
        self._sources: dict[str, list[Source]] = {}  # by topic
        self._last: dict[str, tuple[Heard, float]] = {}  # by topic, for a field that is added
        # By topic: a replay, and the sources for which it may be a bridge's cache.
        self._held: dict[str, tuple[Heard, list[Source]]] = {}
        self._has_caught_up = False
        # The rest are by the key of a reading.
        self._heard_on_this_connection: set[str] = set()
        self._replayed: set[str] = set()  # with no news, since the last subscription
        self._stale_at: dict[str, float] = {}  # when the disk's copy is to be brought up to date
        self._cut_off = set(tables.behind)  # the last process died with the disk's copy behind
        # An earlier process timed these, so a step of the clock does not move them.
        self._inherited_times = {key: reading.heard_at for key, reading in self._table.items()}
        tables.behind.keep_only(())
        # After a boot, a Pi's clock may go on from where it stopped, and so hide the gap.
        has_booted = abs(self._alive.get("booted_at", math.inf) - at.booted_at) > LONGEST_GAP_S
        if has_booted:
            self._alive.remember("heard_at", None, worth_a_write=False)
        self._follows_a_power_cut = has_booted and "stopped_at" not in self._alive
        self.shift(0, at.now)

    def configure(
        self, tests: Mapping[Source, Mapping[str, Test]], also: Collection[str], now: float
    ) -> None:
        """Take up these sources. The last messages on the topics in `also` are kept too."""
        known, self._tests = self._tests, tests
        listened, self._sources = self._sources, defaultdict(list, {topic: [] for topic in also})
        for source, by_key in tests.items():
            self._sources[source.topic].append(source)
            if source.topic not in listened:
                self.awaited[source.topic] = now + _FIRST_NEWS_S
            if source not in known and source.topic in self._last:
                self._read(source, *self._last[source.topic], is_first=True)
            elif reading := self._table.get(source.key):
                reading = conditions.after_edit(by_key.values(), reading, now)
                if source.key in self._cut_off and source not in known:
                    reading = conditions.after_crash(by_key.values(), _with_lag(reading, now), now)
                self._table.remember(source.key, reading)
        keys = {source.key for source in tests}
        for table in (self._table, self._tables.behind):
            table.keep_only(keys)
        self._last = {topic: self._last[topic] for topic in self._last.keys() & self._sources}

    def sources_on(self, topic: str) -> list[Source]:
        return self._sources.get(topic, [])

    def hear(self, message: Heard, now: float) -> Iterator[Source]:
        """Take in a message, and give the sources whose conditions may now answer otherwise."""
        for source in self._links.hear_status(message, now, self._alive.get("heard_at", -math.inf)):
            reading, doubted_at = self._table.get(source.key), self._links.doubted_at(source, now)
            if reading and (reading.doubted_at or math.inf) > now:  # a doubt that has come stays
                self._table.remember(source.key, reading._replace(doubted_at=doubted_at))
                yield source
        for source in self._links.hear_availability(message):
            if self._note_availability(source, now):
                yield source
        self._held.pop(message.topic, None)
        sources = self.sources_on(message.topic)
        if message.replay and (
            doubters := [each for each in sources if self._doubts_replays(each, message, now)]
        ):
            self._held[message.topic] = message, doubters  # until a bridge's status has come too
        elif message.topic in self._sources:
            is_cache = self._links.is_cache(message, now)
            yield from self._take(message, now, cache_for=sources if is_cache else [])

    def measure(self, source: Source, value: str, now: float) -> bool:
        """Take in a value that has come by no link, and say whether any condition has changed."""
        tests, old = self._tests[source].values(), self._table.get(source.key)
        if conditions.is_silence(tests, value, old, now):
            return False
        if old is None:
            new = conditions.first_reading(tests, value, now, is_retained=False)
        else:
            new = conditions.after_message(tests, old, value, now)
        return self._store(source.key, tests, old, new, now)

    def next_turn(self, source: Source, now: float) -> float:
        """When the Sun's course will change a condition on this source, while its reading lasts."""
        reading, tests = self._table.get(source.key), self._tests[source].values()
        sunny = (test for test in tests if isinstance(test, SunnyTest))
        return min((test.next_turn(reading, now) for test in sunny if reading), default=math.inf)

    def caught_up(self, news: CaughtUp, now: float) -> Iterator[Source]:
        """Stop waiting for these topics, and give the sources that may now answer otherwise."""
        is_a_start, self._has_caught_up = not self._has_caught_up, True
        held, self._held, self._follows_a_power_cut = self._held, {}, False
        for message, doubters in held.values():
            bridged = list(filter(self._links.has_heard_bridge_of, doubters))
            yield from self._take(message, now, cache_for=bridged)
        for topic in [topic for topic in self.awaited if topic in news.topics]:
            del self.awaited[topic]
            yield from self._sources.get(topic, ())
        yield from self._trust_replays()
        was_away = abs(now - self._alive.get("heard_at", -math.inf)) > LONGEST_GAP_S
        on_broker = (source for source in self._tests if not source.is_entity)
        for source in on_broker if news.connected else ():
            reading = self._table.get(source.key)
            # A measurement soon comes again, but a door speaks only as it moves.
            tests = self._tests[source].values()
            is_a_door = any(
                each.condition.equals and each.if_unknown != each.favourable
                for each in tests
                if each.protects
            )
            # The stop has sent the awning in, and a calm from before is no reason to put it out.
            is_a_wind = is_a_start and any(
                each.duty and each.duty.brings_awning_in for each in tests
            )
            is_unheard = source.key not in self._heard_on_this_connection
            may_have_missed = is_unheard and (was_away or is_a_door or is_a_wind)
            doubted_at = now if may_have_missed else self._links.doubted_at(source, now)
            if reading and doubted_at and (reading.doubted_at or math.inf) > doubted_at:
                self._table.remember(source.key, reading._replace(doubted_at=doubted_at))
                yield source

    def lose_sight(self) -> None:
        self._held.clear()
        self._heard_on_this_connection.clear()

    def note_time(self, at: Instant) -> None:
        """Keep, at no cost of a write, what tells the next start how long it has been away."""
        self._alive.remember("at", at.now, worth_a_write=False)
        self._alive.remember("booted_at", at.booted_at, worth_a_write=False)
        if self._links.is_up(BROKER):
            self._alive.remember("heard_at", at.now, worth_a_write=False)

    def shift(self, step_s: float, now: float) -> None:
        """Keep every age through a step of the clock. Uptime will not do: ages outlive a boot."""
        for times in (self.awaited, self._stale_at):
            times.update({key: time + step_s for key, time in times.items()})
        self._last = {topic: (heard, at + step_s) for topic, (heard, at) in self._last.items()}
        for key, reading in list(self._table.items()):
            heard_at = self._inherited_times.get(key, reading.heard_at + step_s)
            moved = reading.shifted(min(heard_at, now) - reading.heard_at)  # never in the future
            self._table.remember(key, moved, key not in self._inherited_times)

    def flush_stale(self, now: float = math.inf) -> None:
        """Mark for writing each reading whose copy on disk is too old by now; by default, all."""
        for key in [key for key, time in self._stale_at.items() if time <= now]:
            del self._stale_at[key]
            self._tables.behind.remember(key, None)

    def _note_availability(self, source: Source, now: float) -> bool:
        """Store what its bridge says of the sensor, and say whether that is news to any test."""
        tests, old = self._tests[source].values(), self._table.get(source.key)
        is_available = self._links.is_available[source]
        if old is None or (is_available and old.is_available):
            return False
        new = old if is_available else conditions.after_message(tests, old, UNAVAILABLE, now)
        self._store(source.key, tests, old, new._replace(is_available=is_available), now)
        return True

    def _doubts_replays(self, source: Source, message: Heard, now: float) -> bool:
        """Whether a retained message is to count as a cache, should its sensor have a bridge.

        The bridge may have restarted unheard, and gone back to what it last saved. So its word ends
        no danger, and after a power cut, when it probably has, it shows no safety either.
        """
        if source.is_entity or (reading := self._table.get(source.key)) is None:
            return False
        guards = [test for test in self._tests[source].values() if test.protects]
        if any(test.if_unknown == test.favourable for test in guards):
            return False  # a doubt would end that protection, and not begin it
        is_news = _digest(message) != reading.retained_digest
        return any(
            self._follows_a_power_cut or (is_news and conditions.is_danger(test, reading, now))
            for test in guards
        )

    def _take(self, message: Heard, now: float, cache_for: list[Source]) -> Iterator[Source]:
        self._last[message.topic] = message, now
        is_first = now < self.awaited.pop(message.topic, -math.inf)
        for source in self.sources_on(message.topic):
            if self._read(source, message, now, is_first, source in cache_for) or is_first:
                yield source

    def _read(
        self, source: Source, message: Heard, now: float, is_first: bool, is_cache: bool = False
    ) -> bool:
        """Store the message's value, and say whether any test makes something else of it."""
        key, tests, old = source.key, self._tests[source].values(), self._table.get(source.key)
        if self._links.is_available.get(source) is False:
            if message.replay or is_cache:
                return False
            del self._links.is_available[source]  # it has spoken
        digest = old.retained_digest if old else None
        if message.retained is not False:
            digest = _digest(message)
            if old and message.replay and digest == old.retained_digest and not is_cache:
                self._hear_again(key)
                return False
        try:
            is_number = any(test.condition.equals is None for test in tests)
            value = self._fields.pick(source, message, is_number, known=old is not None)
        except NoSuchFieldError:
            return False
        if conditions.is_silence(tests, value, old, now):
            self._fields.warn_of_missing_amount(source, message)
            return False
        unit = unit_of(source, message, value)
        if old is None:
            if is_cache and any(test.max_age_s for test in tests):
                return False
            new = conditions.first_reading(tests, value, now, is_first, unit)
            new = new._replace(doubted_at=now if is_cache else None)
        elif is_cache:
            new = conditions.after_cache(tests, old, value, now)
            if new is old and message.replay:  # it may be the truth all the same
                new = old._replace(doubted_at=old.doubted_at or now)
        elif message.replay and key in self._cut_off and unit in (None, old.unit):
            # The last process may have heard it.
            new = conditions.after_repeat(tests, _with_lag(old, now), value, now)
        else:
            new = conditions.after_message(tests, old, value, now, unit)
            self._inherited_times.pop(key, None)
        self._cut_off.discard(key)
        if not is_cache:
            self._heard_on_this_connection.add(key)
        is_available = source.is_entity or self._links.is_available.get(source, new.is_available)
        new = new._replace(retained_digest=digest, is_available=is_available)
        return self._store(key, tests, old, new, now)

    def _hear_again(self, key: str) -> None:
        """The broker has replayed a message that is no news, but shows that none was missed."""
        self._heard_on_this_connection.add(key)
        self._cut_off.discard(key)
        self._replayed.add(key)

    def _trust_replays(self) -> Iterator[Source]:
        """End the doubt of each replayed reading that has no bridge, which may have missed news.

        That is known only once the bridges' own retained messages have come too.
        """
        replayed, self._replayed = self._replayed, set()
        for source in self._tests if replayed else ():
            reading = self._table.get(source.key) if source.key in replayed else None
            if reading and reading.doubted_at is not None and not self._links.bridge_of(source):
                self._table.remember(source.key, reading._replace(doubted_at=None))
                yield source

    def _store(
        self, key: str, tests: Collection[Test], old: Reading | None, new: Reading, now: float
    ) -> bool:
        """Keep the new reading, and say whether any test makes something else of it."""
        is_written = is_news = False
        if not (old and _is_renewal(tests, old, new, now)):
            before, after = _Answers.of(tests, old, now), _Answers.of(tests, new, now)
            is_written = old is None or before.met != after.met or _has_turned(tests, old, new)
            # Otherwise a delay begins or is cut short, which a breeze does all day.
            is_news = is_written or before.passes != after.passes
            self._table.wants_write |= is_news
        self._table.remember(key, new, is_written)
        max_age_s = min(test.max_age_of(new) for test in tests)
        if key in self._stale_at or (not is_written and (is_news or max_age_s < math.inf)):
            self._tables.behind.remember(key, True)
            self._stale_at[key] = now + max_age_s
        return is_news


def _digest(message: Heard) -> int:
    return zlib.crc32(message.payload.encode())


def _is_renewal(tests: Collection[Test], old: Reading, new: Reading, now: float) -> bool:
    """Whether both readings count, and no verdict has been touched. That is the usual case."""
    return old.verdicts == new.verdicts and all(
        conditions.is_known(test, old, now) and conditions.is_known(test, new, now)
        for test in tests
    )


def _has_turned(tests: Collection[Test], old: Reading, new: Reading) -> bool:
    """Whether the Sun's course has turned a verdict, as the disk's older reading might not."""
    keys = (test.key for test in tests if test.changes_by_itself)
    return any(old.verdicts[key].met != new.verdicts[key].met for key in keys)


def _with_lag(reading: Reading, now: float) -> Reading:
    """The reading, given that it may have been renewed after it was last written."""
    return reading._replace(heard_by=min(now, reading.heard_at + _DISK_LAGS_AT_MOST_S))
