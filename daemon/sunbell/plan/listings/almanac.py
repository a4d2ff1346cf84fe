"""A row for each civil date at a site."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from sunbell.plan.civil import iso, start_of_day
from sunbell.plan.events import Payload
from sunbell.plan.sites import Sites
from sunbell.plan.sources.sun_events import SunTimes
from sunbell.sky.timescales import day_number
from sunbell.sky.units import DAY_S

_MORNING = ("astronomical_dawn", "nautical_dawn", "civil_dawn", "sunrise")
_EVENING = ("sunset", "civil_dusk", "nautical_dusk", "astronomical_dusk", "solar_midnight")
COLUMNS = (*_MORNING, "solar_noon", *_EVENING)


def almanac(sites: Sites, first: date, days: int) -> Iterator[Payload]:
    """By site, then by date.

    Where a date has an event twice, its key holds the one that belongs to that date's noon, and
    `also` the other. `day_length` is that of the solar day.
    """
    start = day_number(first) * DAY_S
    times = SunTimes(sites, start - DAY_S, start + (days + 1) * DAY_S)
    table = np.stack([times.of(column) for column in COLUMNS], axis=-1).round(3)
    rising, setting = times.above(None)
    never_sets = np.isnan(times.of("sunrise")) & np.isnan(times.of("sunset")) & (setting > rising)
    day_length_s = np.where(never_sets, DAY_S, np.clip(setting - rising, 0, DAY_S))
    for row, site in enumerate(sites):
        for offset in range(days):
            day = first + timedelta(offset)
            begin, end = (start_of_day(day + timedelta(n), site.zone) for n in (0, 1))
            if begin == end:
                continue  # a zone that crossed the date line skipped this date
            day_index = day_number(day) - site.date_shift - int(times.solar_days.days[0])
            nearby = table[row, [day_index, day_index - 1, day_index + 1]].T.tolist()
            found = {
                column: [iso(time, site.zone) for time in candidates if begin <= time < end]
                for column, candidates in zip(COLUMNS, nearby, strict=True)
            }
            yield {
                "site": site.name,
                "date": day.isoformat(),
                **{column: next(iter(found[column]), None) for column in COLUMNS},
                "day_length": round(float(day_length_s[row, day_index]), 1),
                "equation_of_time": round(float(times.equation_of_time_s[row, day_index]), 2),
                "also": [
                    {"event_type": column, "time": time}
                    for column in COLUMNS
                    for time in found[column][1:]
                ],
            }
