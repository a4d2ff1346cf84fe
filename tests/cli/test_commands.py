import csv
import io
from importlib.metadata import version

import pytest

from tests.support import oracle
from tests.support.broker import free_port
from tests.support.given import AT_BARCELONA, at


def test_version(cli):
    assert cli("--version").out == f"sunbell {version('sunbell')}\n"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("times", ["no site", "--lat", "sunbell init"]),
        ("times --lat 91 --lon 0", ['--lat = "91"', "-90 to 90"]),
        ("run --lat nan --lon 0", ['--lat = "nan"']),
        ("times --lat 1", ["--lon is missing"]),
        ("times --lat 1 --lon 1 --tz Mars/Olympus", ['--tz = "Mars/Olympus"', "IANA"]),
        ("times --lat 1 --lon 1 --name +", ["'+'", "letter or digit"]),
        ("run -c nowhere.toml", ["nowhere.toml", "No such file"]),
        ("run --lat 1 --lon 1 --broker localhost", ['--broker = "localhost"', "mqtt://host"]),
        ("plan --lat 1 --lon 1 --from 1899-12-31", ["--from", "1900 to 2150"]),
        ("sun --lat 1 --lon 1 --at 9999-12-31T23:00", ["--at", "1900 to 2150"]),
        ("times --lat 1 --lon 1 --from 2150-12-30", ["1900 to 2150"]),
        ("plan --lat 1 --lon 1 --from 2027-02-30", ["--from", "no such date"]),
        ("plan --lat 1 --lon 1 --from 2027-02-02 --until 2027-02-01", ["--until", "before"]),
        ("times --lat 1 --lon 1 --days 0", ["--days"]),
        ("times --lat 1 --lon 1 --format xml", ["xml", "json"]),
        ("sun --lat 1 --lon 1 --delta-t inf", ["--delta-t", "seconds"]),
        ("tims", ["tims"]),
        ("sun --lat 1 --lon 1 --at 12:00", ["date too"]),
        ("sun --lat 1 --lon 1 --at 2027-06-01T10.5", ["2027-08-02T10:45"]),
    ],
)
def test_bad_input_gets_exit_2_and_one_line(line, words, cli):
    message = cli.refusal(line)
    assert all(word in message for word in words), message


@pytest.mark.parametrize("command", ["times", "plan", "eclipses", "sun"])
def test_every_format_has_the_same_rows(command, cli):
    line = f"{command} {AT_BARCELONA} --{'at' if command == 'sun' else 'from'} 2028-01-26"
    objects = cli.json(line)
    rows = list(csv.DictReader(io.StringIO(cli(f"{line} --format csv").out)))
    key = "time" if "time" in objects[0] else "date"
    assert [row[key] for row in rows] == [entry[key] for entry in objects]
    assert "2028-01-26" in cli(line).out


def test_the_table_shows_both_sunsets_of_a_date(cli):
    table = cli("times --lat 64.15 --lon -21.94 --tz Atlantic/Reykjavik --from 2025-06-29").out
    assert "00:00:01, 23:58:46" in table


def test_sun_gives_skyfields_position(cli):
    (report,) = cli.json(f"sun {AT_BARCELONA} --at 2025-11-03T9.30")
    when = oracle.time(at("2025-11-03T08:30"))
    elevation, azimuth, _ = oracle.seen("sun", 41.39, 2.17, when).altaz()
    ascension, declination, _ = oracle.geocentric("sun", when).radec("date")
    assert report["elevation"] == pytest.approx(elevation.degrees, abs=0.001)
    assert report["azimuth"] == pytest.approx(azimuth.degrees, abs=0.001)
    assert report["declination"] == pytest.approx(declination.degrees, abs=1e-5)
    assert report["right_ascension"] == pytest.approx(ascension.hours * 15, abs=1e-5)
    assert (report["mean_solar_time"], report["solar_time"]) == ("08:38:41", "08:55:07")


def test_eclipses_gives_geometric_contacts_and_says_which_are_visible(cli):
    (eclipse,) = cli.json(
        f"eclipses {AT_BARCELONA} --from 2028-01-01 --until 2028-02-01 --kind solar"
    )
    assert (eclipse["body"], eclipse["kind"], eclipse["saros"]) == ("solar", "annular", 141)
    assert [c["visible"] for c in eclipse["contacts"].values()] == [True, True, True, False, False]
    assert at(eclipse["contacts"]["end"]["time"]) == pytest.approx(
        at("2028-01-26T18:04:56.3"), abs=1
    )


def test_an_empty_listing_is_still_json(cli):
    assert cli.json(f"eclipses {AT_BARCELONA} --from 2027-04-01 --until 2027-05-01") == []


def test_init_writes_what_the_other_commands_then_find(cli):
    name = 'Ca l\\"Àvia\\" #2'
    assert cli(f'init {AT_BARCELONA} --name "{name}"').status == 0
    assert cli.json("times --from 2027-01-01") == cli.json(
        f'times {AT_BARCELONA} --name "{name}" --from 2027-01-01'
    )
    assert "--force" in cli.refusal("init --lat 0 --lon 0")
    assert "41.39" in cli("check --offline").out


def test_init_never_makes_up_a_place(cli):
    assert "--lat" in cli.refusal("init")


def test_check_tries_the_broker(cli, broker):
    assert "accepts" in cli(f"check {AT_BARCELONA} --broker {broker.url}").out
    result = cli(f"check {AT_BARCELONA} --broker mqtt://127.0.0.1:{free_port()}")
    assert result.status == 2
    assert "refused" in result.err
