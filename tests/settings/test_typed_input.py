"""Input as people and their programs really write it."""

import csv
import io
import random
from contextlib import suppress
from pathlib import Path

import pytest

from sunbell.errors import InputError
from sunbell.settings import actions, mqtt, web
from sunbell.settings.files.text import read_text
from sunbell.settings.load.source import SettingsSource
from sunbell.settings.values import days, moments, names, numbers, times
from sunbell.settings.values.templates import Template
from tests.settings.test_load import HOME, load
from tests.support.given import ROOT

CLEAN = """name,latitude,longitude,timezone
Cádiz,36.53,-6.29,Europe/Madrid
Tromsø,69.65,18.96,Europe/Oslo
"""
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]


def sites_from(content):
    Path("sites.csv").write_bytes(content)
    sites = load('sites_file = "sites.csv"').sites
    return {
        name: (site.latitude, site.longitude, str(site.timezone)) for name, site in sites.items()
    }


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        "Cabinets, 2027\n,,,\n\n" + CLEAN.replace("\nT", "\n\n,,,\nT"),
        CLEAN.replace("name,latitude,longitude,timezone", "Name, Lat ,lng,TZ").replace(
            "Europe/Oslo", "EUROPE/oslo"
        ),
        'tz,Longitude (deg),LATITUDE,Site\nEurope/Madrid,"6,29 W","36,53",Cádiz\n'
        "Europe/Oslo,18°57'36\"E,69.65 N,Tromsø",
    ],
)
def test_every_form_of_the_sites_table_gives_the_same_sites(text, encoding):
    assert sites_from(text.encode(encoding)) == {
        "Cádiz": (36.53, -6.29, "Europe/Madrid"),
        "Tromsø": (69.65, pytest.approx(18.96), "Europe/Oslo"),
    }


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_encoding_of_the_settings_gives_the_same_site(encoding):
    Path("s.toml").write_bytes(
        HOME.replace("home", '"Cádiz"').replace("\n", "\r\n").encode(encoding)
    )
    assert SettingsSource(Path("s.toml")).load().sites["Cádiz"].latitude == 41.39


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("Vigo,42,23,-8,72,Europe/Madrid", ["line 4", "quotes"]),
        ("Vigo,92,-8,Europe/Madrid", ["line 4", 'latitude = "92"']),
        ("Vigo,,-8,Europe/Madrid", ["line 4", "latitude is missing"]),
        ("Vigo,42,-8,", ["line 4", "timezone"]),
        ("Vigo,42,-8,CST", ["line 4", '"CST"', "ambiguous"]),
        ('Vigo,42,-8,"UTC\nLugo,43,-7,UTC', ["line 4", "never closed"]),
        (",42,-8,UTC", ["line 4", "no name"]),
        ("Cádiz,42,-8,UTC", ["line 4", "also on line 2"]),
        ("cadiz,42,-8,UTC", ["line 4", "'Cádiz' and 'cadiz'"]),
    ],
)
def test_a_bad_row_is_named_and_never_dropped(row, words, cli):
    Path("sites.csv").write_text(CLEAN + row, encoding="utf-8")
    Path("sunbell.toml").write_text('sites_file = "sites.csv"')
    message = cli.refusal("times")
    assert all(word in message for word in words), message


@pytest.mark.parametrize(
    ("parser", "text", "expected"),
    [
        *(
            (numbers.parse_latitude, text, 41.39)
            for text in ("41,39", "41.39 N", "n41.39°", "41°23'24\"N", "41 23.4")
        ),
        (numbers.parse_latitude, "41º 23\u2032 24\u2033 S", -41.39),
        (numbers.parse_longitude, "\u22120°30'", -0.5),
        (numbers.parse_longitude, "\u20133.7", -3.7),
        (numbers.parse_bearing, "South-West", 225),
        *((times.parse_clock, text, 7 * 3600) for text in ("7:00", "07:00:00", "7am", "7.00")),
        *((times.parse_clock, text, 19 * 3600) for text in ("7pm", "7:00 P.M.")),
        (times.parse_clock, "12am", 0),
        (times.parse_duration, "1 hour 30 min", 5400),
    ],
)
def test_a_value_in_any_usual_spelling(parser, text, expected):
    assert parser(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("parser", "text", "words"),
    [
        (numbers.parse_latitude, "-41.39 S", "not both"),
        (numbers.parse_latitude, "2.17 E", "north is positive"),
        (numbers.parse_latitude, "41°63'", "degrees"),
        (numbers.parse_latitude, "41.39, 2.17", "degrees"),
        (lambda text: numbers.parse_number(text, 0, 20_000), "1,500", "1500 or 1.5"),
        (times.parse_date, "03/04/2027", "either way round"),
        (times.parse_zone, "EST", "ambiguous"),
        (times.parse_zone, "UTC+2", "ambiguous"),
        (times.parse_zone, "new york", "America/New_York"),
        (times.parse_clock, "7", "time of day"),
    ],
)
def test_what_is_ambiguous_is_refused(parser, text, words):
    with pytest.raises(InputError, match=words):
        parser(text)


@pytest.mark.parametrize(
    ("name", "level"),
    [
        ("Ca l'Àvia", "Ca_l_Avia"),
        ("a/b + c #1", "a_b_c_1"),
        ("Tromsø", "Tromsø"),
        ("東京", "東京"),
        ("$SYS", "SYS"),
        ("e\u0301", "e"),
    ],
)
def test_a_name_gives_a_safe_and_stable_topic_level(name, level):
    assert names.topic_level(name) == level


@pytest.mark.parametrize("command", ["plan", "times", "eclipses", "sun", "solar-time"])
def test_a_name_in_csv_is_no_formula(cli, command):
    text = cli(f"{command} --lat 1 --lon 1 --name '=cmd|x' --format csv").out
    rows = list(csv.DictReader(io.StringIO(text)))
    assert {row["site"] for row in rows} == {"'=cmd|x"}


WORDS = """
0 1 7 12 24 60 99 360 2027 99999999999999999999 1e999 nan inf ٣ ² ½ \u2212 - + . , : ; / .. ° ' " \\
N S E W am pm h m s d T Z sunset solar azimuth elevation rising before mon fri dec to .sun_begin
$ ${ } ${site} { [ ] = # @ :// mqtt:// http:// Europe/ é 東 name lat lon
"""
PIECES = [*WORDS.split(), " ", " ", "\t", "\n", "\0", "\u00a0", "\ufeff", "\U0001f31e"]
PARSERS = [
    *(numbers.parse_latitude, numbers.parse_longitude, numbers.parse_bearing),
    *(times.parse_duration, times.parse_clock, times.parse_date_or_time, times.parse_zone),
    *(days.parse_days, days.parse_date_ranges, moments.parse_timing, names.parse_events),
    *(mqtt.parse_broker_url, mqtt.parse_prefix, web.parse_address),
    *(actions.parse_url, actions.parse_topic_template, Template.parse_body),
]


def jumble(generator, most):
    return "".join(generator.choices(PIECES, k=generator.randint(0, most)))


@pytest.mark.parametrize("parser", PARSERS, ids=lambda parser: parser.__name__)
@pytest.mark.slow
def test_any_text_gives_a_value_or_our_own_error(parser):
    generator, outcomes = random.Random(1), set()
    texts = [jumble(generator, 6) for _ in range(500 if parser is times.parse_zone else 6000)]
    for text in [*texts, "1" * 5000, "1 " * 5000, "[" * 5000]:
        try:
            outcomes.add(type(parser(text)))
        except InputError:
            outcomes.add(InputError)
    assert InputError in outcomes
    assert type(None) not in outcomes


@pytest.mark.parametrize(
    ("settings", "sample"),
    [('sites_file = "table"', CLEAN), (HOME + 'horizon = "table"', "az,el\n90,4.5\n180,1\n")],
)
@pytest.mark.slow
def test_any_file_gives_settings_or_our_own_error(settings, sample):
    generator, loaded = random.Random(2), 0
    for _ in range(400):
        cut = generator.randrange(len(sample))
        content = (
            sample[:cut] + jumble(generator, 3) + sample[cut + generator.randint(0, 4) :]
        ).encode()
        Path("table").write_bytes(content if generator.random() < 0.9 else generator.randbytes(40))
        with suppress(InputError):
            loaded += bool(load(settings).sites)
    assert 20 < loaded < 380


@pytest.mark.slow
def test_any_value_at_any_key_gives_settings_or_our_own_error():
    values = [
        "true",
        "-1",
        "1e400",
        "nan",
        '""',
        '"x"',
        "[]",
        "[[]]",
        "[1]",
        "{}",
        "[{}]",
        "2027-01-01",
        "07:00:00",
    ]
    refused = 0
    for example in sorted((ROOT / "config").glob("*.toml")):
        lines = example.read_text().splitlines()
        for index, line in enumerate(lines):
            for value in values if " = " in line and not line.startswith("#") else ():
                changed = [
                    *lines[:index],
                    f"{line.partition(' = ')[0]} = {value}",
                    *lines[index + 1 :],
                ]
                try:
                    load("\n".join(changed))
                except InputError:
                    refused += 1
    assert refused > 700


def test_a_height_that_could_be_misread_is_refused():
    with pytest.raises(InputError, match=r"1\.250 is ambiguous"):
        sites_from(b"name;lat;lon;altitude\nhut;46,5;8,1;1.250")


def test_a_file_that_is_not_utf_8_gets_a_warning(caplog):
    sites_from(CLEAN.encode() + b"Mal\xe9,4,73,UTC")
    assert "sites.csv is not UTF-8, so it was read as Windows-1252" in caplog.text


@pytest.mark.parametrize(
    "text", ["TZg^c)>P^b*Tqyxb~KMlj$", "TéDkCLIDw", "158°\t3°\n344°\t9°\n156°\t6°\n"]
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_text_that_is_unlike_prose_is_read_as_it_was_saved(text, encoding):
    Path("secret").write_text(text, encoding)
    assert read_text(Path("secret")) == text


def test_names_are_printed_in_any_locale(cli, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    process = cli.spawn("sun --lat 1 --lon 1 --name Cádiz")
    assert (process.ended(), "Cádiz" in process.output) == (0, True)


def test_limits_are_refused_by_name(cli):
    rows = "".join(f"s{number},1,1\n" for number in range(50_001))
    Path("sites.csv").write_text(f"name,lat,lon\n{rows}a bad row,that,is,never,read")
    Path("sunbell.toml").write_text('sites_file = "sites.csv"')
    assert "line 50002: over the limit of 50,000 sites" in cli.refusal("check")
    Path("sites.csv").write_bytes(b"x" * 20_000_001)
    assert "20 MB" in cli.refusal("check")
    Path("sunbell.toml").write_text(
        HOME + "".join(f'[rules.r{n}]\nat = "sunset"\n' for n in range(1001))
    )
    assert "1,000 rules" in cli.refusal("check")


@pytest.mark.parametrize(
    "text",
    [
        "city,lat,lng,admin_name,id\nGreenwich,51.48,-0.01,London,7",
        "stop_name, stop_lat, stop_lon\nGreenwich,51.48,-0.01",
        "stop_id,stop_name,stop_lat,stop_lon,zone_id,stop_timezone\n7,Greenwich,51.48,-0.01,2,",
        "city,name,lat,lon,old_timezone\nLondon,Greenwich,51.48,-0.01,none",
        "Town,Station name,GPS latitude,GPS longitude\nLondon,Greenwich,51.48,-0.01",
    ],
)
def test_the_headings_of_other_tables_are_read(text):
    assert {name: site[:2] for name, site in sites_from(text.encode()).items()} == {
        "Greenwich": (51.48, -0.01)
    }


def test_a_table_with_two_places_a_row_is_refused():
    with pytest.raises(InputError, match="two columns give latitude"):
        sites_from(b"name,start_lat,start_lon,end_lat,end_lon\na,1,2,3,4")


@pytest.mark.parametrize(
    "rows", ["hut,46,8,1250 m", "hut,46,8,1\N{NO-BREAK SPACE}250", ",deg,-,m\n\nhut,46,8,1250"]
)
def test_a_height_in_a_table_may_have_its_unit_or_be_grouped(rows):
    Path("sites.csv").write_text(f"name,lat,lon,altitude\n{rows}", "utf-8")
    assert load('sites_file = "sites.csv"').sites["hut"].altitude_m == 1250


def test_a_row_that_begins_with_a_hash_is_a_comment_unless_it_is_a_site():
    assert list(sites_from(b"name,lat,lon\n# pumps\n#2 pump,46,8")) == ["#2 pump"]
