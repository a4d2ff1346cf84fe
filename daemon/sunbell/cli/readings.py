"""`--readings`: a table of what the sensors have read, to try the settings on."""

import logging
import tempfile
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import IO, Annotated, NamedTuple
from zoneinfo import ZoneInfo

import typer

from sunbell.cli.progress import progress_bar
from sunbell.control.ahead.planning import Scenario
from sunbell.control.ahead.replay import kept_fresh
from sunbell.control.controller import Measured
from sunbell.control.home import Home
from sunbell.errors import InputError
from sunbell.plan.civil import local_time, start_of_day
from sunbell.plan.sites import Site, Sites
from sunbell.sensors.conditions import Reading, Test
from sunbell.sensors.faults import SensorFaults
from sunbell.sensors.site_conditions import Source
from sunbell.sensors.thermometer import ThermometerTest
from sunbell.settings.conditions import amount_in, is_missing_amount
from sunbell.settings.readings.light_units import unit_of_readings
from sunbell.settings.readings.long_text import LongText
from sunbell.settings.readings.sorting import Cell, in_order
from sunbell.settings.readings.table import Column, ReadingsTable
from sunbell.settings.readings.truths import two_words
from sunbell.sky.timescales import FIRST_TIMESTAMP, LAST_TIMESTAMP

_log = logging.getLogger(__name__)

SUNSHINE = "sunshine"
_CELLS_A_STEP = 2000

ReadingsOption = Annotated[
    Path | None,
    typer.Option("--readings", metavar="FILE", help="Try the settings on a table of readings."),
]


class PastWeather(NamedTuple):
    scenario: Scenario
    first: float
    last: float
    counts: dict[str, int]  # of the readings in each column
    lacking: list[str]  # the conditions that it might have had a column for
    faults: SensorFaults | None  # of the site's `sunshine`, as far as it has been played

    def sensor_warnings(self) -> list[str]:
        deque(self.scenario.readings, maxlen=0)  # whatever no device has needed
        return list(self.faults.warnings()) if self.faults else []

    def whole_days(self, zone: ZoneInfo) -> tuple[float, float]:
        """From the midnight before the first reading to the one after the last."""
        first, last = (local_time(time, zone).date() for time in (self.first, self.last))
        start, end = start_of_day(first, zone), start_of_day(last + timedelta(1), zone)
        return max(start, FIRST_TIMESTAMP), min(end, LAST_TIMESTAMP)


@contextmanager
def read_weather(path: Path, sites: Sites, find_faults: bool = False) -> Iterator[PastWeather]:
    """The table, sorted into a temporary file from which it can be played once."""
    if len(sites) > 1:
        raise InputError("--readings are those of one site; say which with --site")
    site, tests = sites[0], Home(sites).tests
    columns = {name: (column, source) for name, column, source in _columns(site) if source in tests}
    if not columns:
        raise InputError(
            "--readings: the settings read no sensor; give a site with windows its sunshine, "
            "or name a condition with a topic or an entity under [conditions]"
        )
    faults = SensorFaults(site.settings) if find_faults and site.settings.sunshine else None
    text = LongText(path)
    table = ReadingsTable(text, {name: column for name, (column, _) in columns.items()}, site.zone)
    sources = {name: source for name, (_, source) in columns.items()}
    with _scratch() as scratch:
        with progress_bar("Reading") as show:
            checked = _with_possible_rooms(table.cells(), sources, tests)
            cells = in_order(_showing_progress(checked, text, show), scratch)
        played = frozenset(sources[name] for name in table.counts)
        lacking = [name for name, source in sources.items() if source not in played]
        if site.settings.sunshine and SUNSHINE in lacking:
            lacking.remove(SUNSHINE)
            _log.warning(
                "%s has no readings of sunshine, so every day is taken as clear; "
                'head the column of the light sensor "sunshine", and give it in %s',
                path,
                unit_of_readings(site.settings.sunshine),
            )
        if not played.isdisjoint(source for _, _, source in _thermometers(site)):
            _log.warning(
                "a replay cannot cool the room: its temperatures stay as recorded, "
                "whatever the blinds do here"
            )
        cells = _heard_by(faults, cells) if faults else cells
        samples = ((time, Measured(sources[name], value)) for time, name, value in cells)
        max_ages_s = {
            source: [test.max_age_s for test in tests[source].values()] for source in played
        }
        readings = kept_fresh(samples, max_ages_s, table.last if table.has_changes_alone else None)
        scenario = Scenario(played=played, readings=readings)
        yield PastWeather(scenario, table.first, table.last, dict(table.counts), lacking, faults)


def _showing_progress(
    cells: Iterator[Cell], text: LongText, show: Callable[[float], None]
) -> Iterator[Cell]:
    while some := list(islice(cells, _CELLS_A_STEP)):
        show(text.fraction_read)
        yield from some


def _with_possible_rooms(
    cells: Iterator[Cell], sources: Mapping[str, Source], tests: Mapping[Source, dict[str, Test]]
) -> Iterator[Cell]:
    """The same cells. A thermometer's column is refused if no room has most of its values."""
    thermometers = {
        name: test
        for name, source in sources.items()
        for test in tests[source].values()
        if isinstance(test, ThermometerTest)
    }
    lead = Counter[str]()  # of the impossible values over the others
    for time, name, value in cells:
        if (test := thermometers.get(name)) and not is_missing_amount(value):
            lead[name] += 1 if test.is_impossible(Reading(value, time)) else -1
        yield time, name, value
    if name := next(iter(+lead), ""):
        raise InputError(
            f"--readings: no room has the temperatures of {name}; "
            'if they are in Fahrenheit, set unit = "F" in its keep_cool'
        )


def _heard_by(faults: SensorFaults, cells: Iterator[Cell]) -> Iterator[Cell]:
    for time, name, value in cells:
        is_sunshine = name == SUNSHINE and not is_missing_amount(value)
        if is_sunshine and (amount := amount_in(value)) is not None:
            faults.hear(amount, time)
        yield time, name, value


@contextmanager
def _scratch() -> Iterator[IO[bytes]]:
    try:
        with tempfile.TemporaryFile() as file:
            yield file
    except OSError as error:
        raise InputError(
            f"cannot sort the readings in a temporary file: {error.strerror}; "
            "make room, or set TMPDIR to another folder"
        ) from None


def _columns(site: Site) -> Iterator[tuple[str, Column, Source]]:
    """Those that a table may have. Of two with one name, or one entity, the later counts."""
    sunshine = site.settings.sunshine
    units = {Source.of(site, sunshine): unit_of_readings(sunshine)} if sunshine else {}
    for name, settings in site.conditions.items():
        if settings.is_test:
            entity, source = None if settings.field else settings.entity, Source.of(site, settings)
            words = two_words(settings.equals)
            yield name, Column(settings.equals is None, entity, units.get(source), words), source
    yield from _thermometers(site)
    if sunshine:
        entity, source = None if sunshine.field else sunshine.entity, Source.of(site, sunshine)
        yield SUNSHINE, Column(True, entity, units[source]), source


def _thermometers(site: Site) -> Iterator[tuple[str, Column, Source]]:
    """The column of each `keep_cool`, as `south.temperature`. A bare word might be the outdoors."""
    for name, window in site.settings.windows.items():
        if window.blind and (keep_cool := window.blind.keep_cool) and keep_cool.has_thermometer:
            column = Column(True, None if keep_cool.field else keep_cool.entity)
            yield f"{name}.temperature", column, Source.of(site, keep_cool)
