"""`--readings` on tables as weather services and stations give them."""

from pathlib import Path

import numpy as np
import pytest

from sunbell.errors import InputError
from tests.cli.test_readings_cells import read_text
from tests.support.given import ROOT, at
from tests.support.weather import clear_sky, write_table

TABLES = ROOT / "tests/data/readings"
SETTINGS = (TABLES / "readings.toml").read_text()
PLAN, CHECK = "plan --readings readings.csv", "check --offline --brief --readings readings.csv"


def given(table, settings=SETTINGS):
    Path("sunbell.toml").write_text(settings)
    Path("readings.csv").write_text(table, "utf-8")


def sample(name):
    return (TABLES / name).read_text("utf-8")


def edges(cli):
    return [(own["timestamp"], own["edge"]) for own in cli.json(f"{PLAN} --events rule")]


def test_an_overcast_day_in_hourly_readings_moves_no_blind(cli):
    given(sample("hourly_overcast.csv"))
    assert "west: 0.0 moves a day" in cli(CHECK).out


def test_a_reading_that_comes_just_as_the_last_lapses_is_in_time(cli):
    # 24.5 keeps the fan on only if the condition was still met.
    rows = [
        "time (UTC),warm",
        "2026-07-01 10:00,28",
        "2026-07-01 11:00,24.5",
        "2026-07-01 12:00,20",
    ]
    given("\n".join(rows), SETTINGS.replace("release", 'max_age = "1h", release'))
    assert edges(cli) == [(at("2026-07-01T10:00"), "begin"), (at("2026-07-01T12:00"), "end")]


@pytest.mark.parametrize(("offset_s", "offset"), [("0", "Z"), ("-14400", "-04:00")])
def test_open_meteos_offset_is_that_of_its_times(cli, offset_s, offset):
    given(sample("open_meteo_gmt.csv").replace(",0,GMT", f",{offset_s},GMT"))
    begin, end = (at(f"2026-07-01T{clock}{offset}") for clock in ("12:00", "14:00"))
    assert edges(cli) == [(begin, "begin"), (end, "end")]


@pytest.mark.parametrize(
    ("title", "offset", "warnings"),
    [
        ("Time zone: UTC+1", "+01:00", 0),
        ("timezone;America/New_York", "-04:00", 0),
        ("# All times are in UTC", "Z", 0),
        ("Exported at 08:00 UTC", "+02:00", 1),
    ],
)
def test_a_zone_in_a_title_counts_or_gets_a_warning(title, offset, warnings, caplog):
    ((time, _, _),) = read_text(f"{title}\ntime;gale\n2026-07-13 15:00;50")
    assert (time, len(caplog.messages)) == (at(f"2026-07-13T15:00{offset}"), warnings)


@pytest.mark.parametrize("latitude", [49.8, 5])
def test_means_of_the_hour_before_bring_no_advice_for_a_perfect_sensor(cli, latitude):
    given("", SETTINGS.replace("49.8", str(latitude)))
    times = at("2026-07-01T00:00") + 300 * np.arange(288 * 5)
    light = clear_sky(times + 150, {"latitude": latitude, "longitude": 10}).ghi.to_numpy()
    means = light.reshape(-1, 12).mean(axis=1).round()
    write_table("readings.csv", times[::12] + 3600, sunshine=means)
    result = cli(CHECK)
    assert (result.status, result.err) == (0, "")


@pytest.mark.parametrize(
    "table",
    [
        sample("clock_column_named_otherwise.csv"),
        "date,hour,warm\n2026-07-14 00:00:00,8,20\n2026-07-14 00:00:00,12,28",
    ],
)
def test_dates_whose_clock_is_in_an_unknown_column_are_refused(cli, table):
    given(table)
    assert "the dates have no time of day; head the column of clock times" in cli.refusal(PLAN)


@pytest.mark.parametrize("dates", ["26-07-01 26-07-02", "26-07-01", "26/07/01 26/07/02"])
def test_a_year_that_may_be_first_or_last_is_refused(dates):
    with pytest.raises(InputError, match="the year could be the first number or the last"):
        read_text("time;gale\n" + "".join(f"{day} 12:00;5\n" for day in dates.split()))


def test_all_the_dates_of_a_column_have_one_format():
    with pytest.raises(InputError, match=r"line 3: .*spelled unlike those above"):
        read_text("time;gale\n13/07/2026 12:00;5\n07/14/2026 12:00;5")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "davis_fixed_width.txt",
            {"2026-07-13T12:00+02:00": "700", "2026-07-13T12:10+02:00": "710"},
        ),
        ("pvgis.csv", {"2020-07-01T10:10Z": "700", "2020-07-01T11:10Z": "750"}),
    ],
)
def test_the_tables_of_davis_and_pvgis_are_read(name, expected):
    assert read_text(sample(name)) == [
        (at(time), "sunshine", own) for time, own in expected.items()
    ]


def test_a_gap_among_spaces_is_refused():
    with pytest.raises(InputError, match=r"line 5 .*a cell is empty"):
        read_text(sample("davis_fixed_width.txt").replace("21.4", "    "))


@pytest.mark.parametrize(("below", "is_a_reading"), [(-500, True), (-5, False)])
def test_a_stations_code_is_a_reading_only_under_a_threshold_as_low(cli, below, is_a_reading):
    rows = ["time (UTC),warm", "2026-07-01 10:00,0", "2026-07-01 11:00,-999", "2026-07-01 12:00,0"]
    given("\n".join(rows), SETTINGS.replace("above = 25, release = 24", f"below = {below}"))
    assert ((at("2026-07-01T11:00"), "begin") in edges(cli)) == is_a_reading
