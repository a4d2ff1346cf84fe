"""`--readings` takes a cell at its right value, or says why it does not."""

from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from sunbell.errors import InputError
from sunbell.settings.readings.long_text import LongText
from sunbell.settings.readings.table import Column, ReadingsTable
from tests.support.given import at

SETTINGS = """
[sites.home]
latitude = 48.2
longitude = 11.6
timezone = "UTC"
sunshine = { topic = "weather", field = "lux", unit = "lx" }
windows.south = { facing = "S", height_m = 2.1, blind = { devices = ["south"] } }

[devices]
south = { kind = "blind", publish = "south" }

[conditions]
rain = { topic = "weather", field = "rain", equals = true }
door = { topic = "door", equals = "on" }
bright = { topic = "weather", field = "lux", above = 1000, release = 900 }

[rules]
wet = { only_if = "rain" }
open = { only_if = "door" }
lit = { only_if = "bright" }
"""
PLAN, CHECK = "plan --readings readings.csv", "check --offline --readings readings.csv"


def write(heading, cells, delimiter=";", settings=SETTINGS):
    """A cell each minute from 10:00."""
    Path("sunbell.toml").write_text(settings)
    rows = [f'2027-06-01 10:{minute:02}{delimiter}"{cell}"' for minute, cell in enumerate(cells)]
    Path("readings.csv").write_text("\n".join([f"time{delimiter}{heading}", *rows]), "utf-8")


def read(path):
    columns = {"sunshine": Column(True, unit="lx")}
    return list(ReadingsTable(LongText(path), columns, ZoneInfo("UTC")).cells())


def amounts(cells, delimiter):
    write("sunshine", cells.split(), delimiter)
    return [float(value) for _, _, value in read(Path("readings.csv"))]


def edges(cli, rule):
    events = [own for own in cli.json(f"{PLAN} --events rule") if own["rule"] == rule]
    return [(own["timestamp"], own["edge"]) for own in events]


@pytest.mark.parametrize("command", [PLAN, CHECK])
def test_a_table_without_sunshine_gets_a_warning(cli, command):
    write("rain;Solar Radiation (W/m2)", ["true"])
    result = cli(command)
    assert result.status == 0
    assert "no readings of sunshine, so every day is taken as clear; head the" in result.err


@pytest.mark.parametrize("heading", ["sunshine", "bright"])
def test_any_column_of_the_light_sensor_will_do(cli, heading):
    write(heading, ["50000"])
    assert cli(PLAN).err == ""


@pytest.mark.parametrize(
    ("true", "false"), [("TRUE", "FALSE"), ("WAHR", "FALSCH"), ("Vrai", "Faux")]
)
def test_true_and_false_are_read_in_a_spreadsheets_language(cli, true, false):
    write("rain", [false, true, "--", false])
    begin, end = at("2027-06-01T10:01"), at("2027-06-01T10:03")
    assert edges(cli, "wet")[-2:] == [(begin, "begin"), (end, "end")]
    assert "neither" not in cli(PLAN).err


@pytest.mark.parametrize(
    ("name", "cells", "words"),
    [
        ("rain", ["unknown", "PRAWDA"], 'line 3: "PRAWDA": rain is neither true nor false'),
        ("rain", ["false", "1"], 'line 3: "1": rain is neither true nor false'),
        ("door", ["ajar", "TRUE"], 'line 3: "TRUE": door is neither on nor off'),
    ],
)
def test_a_word_that_can_never_count_gets_a_warning(cli, name, cells, words):
    write(name, cells)
    assert words in cli(PLAN).err


@pytest.mark.parametrize(
    ("heading", "cell", "line", "unit"),
    [
        ("sunshine", "52.1 klx", 2, "klx"),
        ("sunshine", "470 W/m²", 2, "W/m2"),
        ("sunshine", "4800fc", 2, "fc"),
        ("bright", "52 kLux", 2, "klx"),
        ("sunshine (klux)", "52", 1, "klx"),
        ("sunshine [mean, W m-2]", "470", 1, "W/m2"),
        ("sunshine (Wm-2)", "470", 1, "W/m2"),
        ("sunshine (W/qm)", "470", 1, "W/m2"),
        ("sunshine (watt_per_meter_squared)", "470", 1, "W/m2"),
        ("sunshine (MJ/m2)", "1.7", 1, "MJ/m2"),
        ("sunshine\n;W/m2", "470", 2, "W/m2"),
        ("sunshine\nlocal;[klx]", "52", 2, "klx"),
    ],
)
def test_sunshine_in_another_unit_is_refused(cli, heading, cell, line, unit):
    write(heading, [cell])
    refusal = cli.refusal(PLAN)
    assert f"line {line}: " in refusal
    assert f"is in {unit}, and the settings in lx" in refusal


def test_the_unit_of_the_settings_and_a_remark_are_accepted():
    write("sunshine (roof)\n;Lux", ["52000 LUX", "5.2E+04", "5.2e4 lx"])
    assert [value for _, _, value in read(Path("readings.csv"))] == ["52000"] * 3


def test_klx_goes_with_a_scale_of_a_thousand(cli):
    write("sunshine", ["90000", "9000"])
    in_lux = cli.json(f"{PLAN} --events device")
    scaled = SETTINGS.replace('"lx"', '"lx", scale = 1000')
    write("sunshine (klx)", ["90 klx", "9 klx"], settings=scaled)
    assert cli.json(f"{PLAN} --events device") == in_lux != []
    write("sunshine", ["90000 lx"], settings=scaled)
    assert "is in lx, and the settings in klx" in cli.refusal(PLAN)


@pytest.mark.parametrize("delimiter", [";", ",", "\t"])
@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("0 270 680 1.960 45.300 12", [0, 270, 680, 1960, 45300, 12]),
        ("0 270 680 1,835 45,300", [0, 270, 680, 1835, 45300]),
        ("123.456 45.300", [123.456, 45.3]),
        ("123.456 45.300 0.000", [123.456, 45.3, 0]),
        ("270 680 12 1.960 2.5", [270, 680, 12, 1.96, 2.5]),
    ],
)
def test_the_column_tells_thousands_from_decimals(cells, values, delimiter):
    assert amounts(cells, delimiter) == values


@pytest.mark.parametrize(
    ("cells", "delimiter"),
    [("270 1.960", ";"), ("0 1.961", ";"), ("270 1.960", ","), ("5 12.345", ",")],
)
def test_a_point_that_stays_in_doubt_is_refused(cells, delimiter):
    with pytest.raises(InputError, match=r"line 3: .*the point may be a decimal one or may group"):
        amounts(cells, delimiter)


def test_a_and_p_stand_for_am_and_pm():
    path = Path("readings.csv")
    rows = [f"7/13/27\t{clock}\t5\n" for clock in ("12:00 a", "12:20 p", "1:00p")]
    path.write_text("Date\tTime\tsunshine\n" + "".join(rows))
    expected = [at(f"2027-07-13T{clock}") for clock in ("00:00", "12:20", "13:00")]
    assert [time for time, _, _ in read(path)] == expected


def read_text(text, zone="Europe/Berlin"):
    path = Path("readings.csv")
    path.write_text(text, "utf-8")
    columns = {"sunshine": Column(True, unit="lx"), "gale": Column(True)}
    return list(ReadingsTable(LongText(path), columns, ZoneInfo(zone)).cells())


@pytest.mark.parametrize(
    ("head", "offset"),
    [
        ("time;gale", "+02:00"),
        ("time (local);gale", "+02:00"),
        ("time (CEST);gale", "+02:00"),
        ("Date/Time;gale", "+02:00"),
        ("time (UTC);gale", "Z"),
        ("time (Z);gale", "Z"),
        ("time (UTC+1);gale", "+01:00"),
        ("time [GMT-05:30];gale", "-05:30"),
        ("time (UTC\N{MINUS SIGN}3);gale", "-03:00"),
        ("time (+0100);gale", "+01:00"),
        ("time (America/New_York);gale", "-04:00"),
        ("time;gale\nUTC;km/h", "Z"),
        ("time;gale\nUTC;", "Z"),
    ],
)
def test_the_zone_that_a_table_names_is_that_of_its_times(head, offset):
    ((time, _, _),) = read_text(f"{head}\n2026-07-13 15:00;50")
    assert time == at(f"2026-07-13T15:00{offset}")


@pytest.mark.parametrize("zone", ["EST", "UTC+5.5", "UTC+25"])
def test_a_zone_that_cannot_be_made_out_is_refused(zone):
    with pytest.raises(InputError, match=r"line 1: .*write the zone as"):
        read_text(f"time ({zone});gale\n2026-07-13 15:00;50")


@pytest.mark.parametrize(
    ("cells", "values"),
    [("12.400;5,2", [12400, 5.2]), ("12,400;5.2", [12400, 5.2]), ("12.400;5.2", [12.4, 5.2])],
)
def test_another_column_tells_thousands_from_decimals(cells, values):
    read = read_text(f"time;sunshine;gale\n2026-07-13 15:00;{cells}")
    assert [float(value) for _, _, value in read] == values


def test_a_column_that_changes_its_unit_is_refused():
    head = "time;gale\n2026-07-13 15:00;5.2 km/h\n2026-07-13 15:01;"
    assert len(read_text(f"{head}6KMH")) == 2
    with pytest.raises(InputError, match=r"line 3: .*in m/s, and a cell above it in km/h"):
        read_text(f"{head}12.6 m/s")


def test_a_misspelt_heading_gets_a_warning(caplog):
    read_text("time;sunshine;gael;humidity\n2026-07-13 15:00;100;50;70")
    (warning,) = caplog.messages
    assert warning.endswith('"gael": this column is passed over; did you mean gale?')


@pytest.mark.parametrize("heading", ["gale - km/h", "gale km/h", "Outdoor gale, max"])
def test_a_heading_with_more_words_than_the_name_gets_a_warning(heading, caplog):
    read_text(f"time;sunshine;{heading}\n2026-07-13 15:00;100;50")
    (warning,) = caplog.messages
    assert warning.endswith("this column is passed over; did you mean gale?")


@pytest.mark.parametrize(
    ("remark", "count"),
    [("Eastern Time", 1), ("MEZ", 1), ("CET", 1), ("local", 0), ("YYYY-MM-DD hh:mm", 0), ("Z", 0)],
)
def test_a_remark_on_the_times_that_may_be_a_zone_gets_a_warning(remark, count, caplog):
    read_text(f"time ({remark});gale\n2026-07-13 15:00;50")
    assert caplog.text.count("the times are taken as those of Europe/Berlin") == count


def test_joined_tables_must_have_their_columns_in_one_order():
    first = "time;sunshine;gale\n2026-07-13 15:00;70000;5\n"
    assert len(read_text(first + first)) == 4
    with pytest.raises(InputError, match=r"line 3 .*in another order than above"):
        read_text(f"{first}time;gale;sunshine\n2026-07-13 15:10;5;70000")
