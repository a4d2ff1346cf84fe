"""Past readings as the inputs of a simulation, with the repeats that a table leaves out."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from operator import itemgetter

from sunbell.control.controller import Measured
from sunbell.sensors.site_conditions import Source

_FASTEST_REPEAT_S = 15.0  # bounds the work for a year
_JUST_BEFORE_S = 0.001

_Sample = tuple[float, Measured]


def kept_fresh(
    samples: Iterable[_Sample],
    max_ages_s: Mapping[Source, list[float | None]],
    holds_until: float | None,
) -> Iterator[_Sample]:
    """The samples in order, with a value repeated wherever it should not lapse.

    In an hourly table, each comes just as the last would lapse, and so is in time. A table of
    changes alone gives `holds_until`, its end: there each value holds until the next.
    """
    last: dict[Source, _Sample] = {}
    every_s = {
        source: max(min(filter(None, ages_s), default=math.inf) / 2, _FASTEST_REPEAT_S)
        for source, ages_s in max_ages_s.items()
    }

    def repeats_before(time: float) -> Iterator[_Sample]:
        while last:
            source = min(last, key=lambda source: last[source][0] + every_s[source])
            if (again_at := last[source][0] + every_s[source]) >= time:
                return
            last[source] = again_at, last[source][1]
            yield last[source]

    for time, together in groupby(samples, itemgetter(0)):
        row = list(together)
        if holds_until is not None:
            yield from repeats_before(time)
        for source in [measured.source for _, measured in row if measured.source in last]:
            if time - last[source][0] in max_ages_s[source]:
                yield time - _JUST_BEFORE_S, last[source][1]
        last |= {measured.source: (time, measured) for _, measured in row}
        yield from row
    if holds_until is not None:
        yield from repeats_before(holds_until)
