"""Sites as the plan uses them: one by one, and as a row for the vectorised sky."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self, TypeVar
from zoneinfo import ZoneInfo

from sunbell.settings.model import Settings
from sunbell.settings.names import topic_level
from sunbell.settings.site import SiteSettings
from sunbell.sky.observer import Observer
from sunbell.sky.timescales import TimeScale, day_date

_Key = TypeVar("_Key", bound=Hashable)


@dataclass(frozen=True, slots=True, eq=False)
class Site:
    name: str
    level: str  # the name in topics and ids
    settings: SiteSettings
    # The civil date of a solar day's noon minus its date in mean time: 1 in Samoa, else 0.
    date_shift: int

    @property
    def zone(self) -> ZoneInfo:
        return self.settings.timezone

    def date_of(self, solar_day: int) -> date:
        return day_date(solar_day + self.date_shift)


@dataclass(frozen=True, eq=False)
class Sites:
    members: Sequence[Site]
    observer: Observer

    @classmethod
    def of(cls, settings: Settings, scale: TimeScale | None = None) -> Self:
        members = [
            Site(name, topic_level(name), site, round(site.hours_ahead_of_sun / 24))
            for name, site in settings.sites.items()
        ]
        places = settings.sites.values()
        observer = Observer.at(
            [site.latitude for site in places],
            [site.longitude for site in places],
            [site.altitude_m for site in places],
            [site.height_above_horizon_m for site in places],
            scale,
        )
        return cls(members, observer)

    def __len__(self) -> int:
        return len(self.members)

    def __iter__(self) -> Iterator[Site]:
        return iter(self.members)

    def __getitem__(self, row: int) -> Site:
        return self.members[row]

    def take(self, rows: Iterable[int]) -> Self:
        chosen = list(rows)
        return type(self)([self.members[row] for row in chosen], self.observer[chosen])

    def batches(self, size: int) -> Iterator[Self]:
        for first in range(0, len(self), size):
            yield self.take(range(first, min(first + size, len(self))))

    def rows_by(self, key: Callable[[Site], _Key]) -> dict[_Key, list[int]]:
        rows = defaultdict(list)
        for row, site in enumerate(self.members):
            rows[key(site)].append(row)
        return rows
