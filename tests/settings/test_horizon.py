import json
from pathlib import Path

import pytest

from sunbell.errors import InputError
from tests.settings.test_load import HOME, load
from tests.support.given import ROOT, cases

SKYLINES = ROOT / "tests/data/skylines"
PVGIS_CSV = (
    "Latitude (deg.): 46.620\r\nLongitude (deg.): 8.040\r\n\r\n"
    "A\t\tH_hor\t\tA_sun(w)\t\tH_sun(w)\r\n"
    "-90.0\t\t4.5\t\t-90.0\t\t0.0\r\n0.0\t\t1.0\t\t0.0\t\t20.0\r\n90.0\t\t7.5\t\t90.0\t\t0.0\r\n\r\n"
    "A: Azimuth (0 = S, 90 = W, -90 = E) (degree)\r\nH_hor: Horizon height (degree)\r\n"
)
PROFILE = [{"A": -90, "H_hor": 4.5}, {"A": 0, "H_hor": 1}, {"A": 90, "H_hor": 7.5}]


@pytest.mark.parametrize(
    "text",
    [
        "90,4.5\n180,1\n270,7.5",
        "My roof, 2027\n\nAzimuth;Elevation\n90;4,5\n180;1\n\n270;7,5\n",
        "# from a compass\n270  7,5\n90 4,5\n180 1\n",
        "elevation (deg)\tazimuth (deg)\n4.5°\t90°\n1\t180\n7.5\t270",
        "Elevation profile\n90 4.5\n180 1\n270 7.5",
        "Latitude,46.5,Longitude,8\n90,4.5\n180,1\n270,7.5",
        "Höhe;Azimut\n4,5;90\n1;180\n7,5;270",
        "elevation,azimuth\ndeg,deg\n4.5,90\n1,180\n7.5,270",
        "id,azimuth,elevation,distance\n1,90,4.5,20\n,180,1,30\n3,270,7.5,",
        "peak,azimuth,altitude (m),elevation\nA,90,80,4.5\nB,180,20,1\nC,270,75,7.5",
        "azimuth\t\televation\n90\t4.5\n180\t\t1\n270\t\t\t7.5",
        "Azimuth (0 = S),Elevation\n270,4.5\n0,1\n90,7.5",
        "Azimuth (0 = N; 180 = S),Elevation\n90,4.5\n180,1\n-90,7.5",
        "# horizon, by compass\n90,4.5\n180,1\n270,7.5",
        "# azimuth from south\n-90 4.5\n0 1\n90 7.5",
        PVGIS_CSV,
        json.dumps({"outputs": {"horizon_profile": PROFILE}}),
    ],
)
def test_every_form_gives_the_same_skyline(text):
    Path("sky.csv").write_text(text, "utf-8")
    skyline = load(HOME + 'horizon = "sky.csv"').sites["home"].horizon
    assert (skyline.azimuths_deg, skyline.apparent_elevations_deg) == (
        (90, 180, 270),
        (4.5, 1, 7.5),
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("-90,4\n90,7", ["line 1", "from north"]),
        ("90,4\n180,tree\n270,7", ["line 2", "elevation"]),
        ("90,x\n180,1", ["line 1"]),
        ("E,14\n180,1", ["line 1"]),
        ("90 4\n180 1\n270, 7", ["line 2"]),
        ("90,4,5\n180,1,0", ["line 1", "one azimuth and one elevation"]),
        ("4\n5\n6", ["two columns"]),
        ("{}", ["PVGIS"]),
        ("about 90,4\n180,1\n270,7", ["line 1"]),
        ("azimuth,elevation,distance\n90,,40\n180,1,30", ["line 2", "elevation"]),
        ("azimuth,zenith\n90,86\n180,89", ["line 1", "zenith"]),
        ("azimuth,elevation\ndeg,m\n90,12\n180,8", ["line 2", "degrees"]),
        ("azimuth,height (m)\n90,12\n180,8", ["line 1", "degrees"]),
        ("0,0.1\n1.57,0.2\n3.14,0.1\n4.71,0.3", ["radians"]),
        ("3,5\n6\n11,5\n14", ["line 1", "decimal comma"]),
        ("about 3\n6\n11\n14\n9", ["line 1"]),
        ("3\n6\n\n14\n9", ["line 3", "missing"]),
        ("#DIV/0!\n6\n11\n14\n9", ["line 1"]),
        ("90,4\n#N/A,1\n270,7", ["line 2"]),
        ("azimuth\n0\n30\n60\n90", ["two columns"]),
        ("3,6,,14,9", ["line 1", "elevation"]),
    ],
)
def test_a_bad_file_is_refused_with_its_line(text, words, cli):
    Path("sky.csv").write_text(text)
    Path("sunbell.toml").write_text(HOME + 'horizon = "sky.csv"')
    message = cli.refusal("times")
    assert all(word in message for word in ["sky.csv", *words]), message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('windows.a = { facing = "up" }', "SW"),
        ("windows.a = { facing = 0, blind = {} }", "height_m"),
        ("windows.a = { facing = 0, height_m = 1, blind = { stepp = 1 } }", "mean step?"),
        (
            'windows.a = { facing = 0, height_m = 1, blind = { publish = "${tilt}" } }',
            "${tilt}",
        ),
        ('windows.lounge.facing = 0\n[rules.r]\nat = "longe.sun_end"', "mean lounge?"),
        ('[rules.r]\nat = "skyline_sunset"', "add horizon"),
    ],
)
def test_a_bad_window_is_named(text, words, cli):
    Path("sunbell.toml").write_text(HOME + text)
    assert words in cli.refusal("times")


@pytest.mark.parametrize("first", ["0,", "0", ",5", "0,,", "0°,", '"0",""', "Roof\n0,"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
def test_half_a_point_in_the_first_row_is_refused_with_its_line(first, delimiter):
    Path("sky").write_text(f"{first}\n90,4\n180,1\n270,7".replace(",", delimiter))
    with pytest.raises(InputError, match=f"line {len(first.splitlines())} .*one elevation"):
        points_of("sky")


def test_a_year_above_the_points_is_a_title():
    Path("sky").write_text("2027\n90,4\n180,1")
    assert points_of("sky") == [(90, 4), (180, 1)]


def test_a_skyline_may_be_listed_either_way_round():
    building = [[200, 0], [200, 30], [240, 30], [240, 0]]
    for points in (building, building[::-1]):
        skyline = load(f"{HOME}horizon = {points}").sites["home"].horizon
        assert skyline.apparent_elevation_deg([100, 220]).tolist() == [0, 30]


def points_of(horizon, more=""):
    skyline = load(f"{HOME}horizon = {json.dumps(horizon)}\n{more}").sites["home"].horizon
    return list(zip(skyline.azimuths_deg, skyline.apparent_elevations_deg, strict=True))


def plain():
    return [(float(r["azimuth"]), float(r["elevation"])) for r in cases("skylines/plain.csv")]


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("heights_only.txt", ""),
        ("heights_one_line.txt", ""),
        ("pvgis_basic.txt", ""),
        ("survey.csv", ""),
        ("from_south.hor", 'horizon_from = "south"'),
    ],
)
def test_the_files_of_other_programs_give_the_plain_skyline(name, setting, caplog):
    assert points_of(str(SKYLINES / name), setting) == plain()
    assert caplog.text == ""


@pytest.mark.parametrize(
    ("name", "setting", "words"),
    [
        ("heights_decimal_commas.txt", "", 'line 1 .*decimal comma.*"elevation"'),
        ("bad_first_row.csv", "", "line 2"),
        ("from_south.hor", "", 'horizon_from = "south"'),
        ("pvgis_basic.txt", 'horizon_from = "north"', "from south; remove horizon_from"),
    ],
)
def test_a_file_in_doubt_is_refused_with_what_settles_it(name, setting, words):
    with pytest.raises(InputError, match=words):
        points_of(str(SKYLINES / name), setting)


def test_a_heading_settles_what_commas_mean():
    Path("sky").write_text("elevation\n" + (SKYLINES / "heights_decimal_commas.txt").read_text())
    assert points_of("sky") == plain()
    Path("sky").write_text("azimuth,elevation\n30,5\n60,10")
    assert points_of("sky") == [(30, 5), (60, 10)]


def test_horizon_from_turns_pairs_and_heights():
    south, north = 'horizon_from = "south"', 'horizon_from = "north"'
    assert points_of([[-90, 4], [90, 7]], south) == [(90, 4), (270, 7)]
    assert points_of([[-90, 4], [90, 7]], north) == [(90, 7), (270, 4)]
    # The wall due south is 9 high to its east, and 1 to its west.
    assert points_of([[0, 1], [90, 2], [360, 9]], south) == [(180, 9), (180, 1), (270, 2)]
    Path("sky").write_text("1\n2\n3\n4")
    assert points_of("sky", south) == [(90, 4), (180, 1), (270, 2), (360, 3)]


@pytest.mark.parametrize(("count", "is_odd"), [(11, True), (32, False), (37, True), (3600, False)])
def test_heights_at_odd_steps_are_warned_of(count, is_odd, caplog):
    Path("sky").write_text("2.5,\n" * count)
    assert len(points_of("sky")) == count
    assert ("is one missing" in caplog.text) == is_odd


def test_the_first_column_of_elevations_is_read():
    Path("sky").write_text("azimuth,elevation mean,elevation max\n90,4,6\n180,1,1")
    assert points_of("sky") == [(90, 4), (180, 1)]


@pytest.mark.parametrize("row", ["180,1\n", "1.5\n"])
@pytest.mark.slow
def test_a_skyline_is_not_read_past_its_limit(row):
    Path("sky").write_text(row * 40_001 + "180,tree\n")
    with pytest.raises(InputError, match=r"line 40001 .*40,000 points"):
        points_of("sky")
