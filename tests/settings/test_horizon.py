import json
from pathlib import Path

import pytest

from tests.settings.test_load import HOME, load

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
        PVGIS_CSV,
        json.dumps({"outputs": {"horizon_profile": PROFILE}}),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_every_form_gives_the_same_skyline(text, encoding):
    Path("sky.csv").write_bytes(text.encode(encoding))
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
        ("90 4\n180 1\n270, 7", ["line 1"]),
        ("90,4,5\n180,1,0", ["line 1", "one azimuth and one elevation"]),
        ("4\n5\n6", ["two columns"]),
        ("{}", ["PVGIS"]),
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


def test_a_skyline_may_be_listed_either_way_round():
    building = [[200, 0], [200, 30], [240, 30], [240, 0]]
    for points in (building, building[::-1]):
        skyline = load(f"{HOME}horizon = {points}").sites["home"].horizon
        assert skyline.apparent_elevation_deg([100, 220]).tolist() == [0, 30]
