from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from sunbell.draw.window_view import window_view
from tests.support import oracle
from tests.support.given import TROMSO, at, sites_for, slow_after
from tests.support.pictures import drawn, polylines, texts

SYDNEY = """
[sites.home]
latitude = -33.87
longitude = 151.21
timezone = "Australia/Sydney"
horizon = [[0, 2]]
[sites.home.windows."<b>&"]
facing = "N"
horizon = [[340, 0], [340, 40], [10, 40], [10, 0]]
"""


def test_a_southern_winters_sun_goes_from_right_to_left_and_behind_the_wall(cli):
    Path("sunbell.toml").write_text(SYDNEY)
    picture = drawn(cli, "sunpath --window '<b>&'")
    words = texts(picture)
    assert {"Looking out of <b>&", "Skyline", "Obstacles"} < set(words)
    assert "Overhang" not in words
    x_of = {each.text: float(each.get("x")) for each in picture.findall(".//{*}text")}
    assert x_of["W"] < x_of["N"] < x_of["E"]

    morning, afternoon = polylines(picture.find(".//*[@class='lit']"))
    gap_deg = (np.array([morning[-1, 0], afternoon[0, 0]]) - x_of["N"]) / (x_of["E"] - x_of["N"])
    assert 90 * gap_deg == pytest.approx([10, -20], abs=0.2)

    june = next(text for text in words if "\N{EN DASH}" in text)
    clocks = june.split("\N{EN DASH}")[1].split(", ")
    times = np.array([at(f"2026-06-21T{clock}+10:00") for clock in clocks])
    azimuths = oracle.seen("sun", -33.87, 151.21, times).altaz()[1].degrees
    assert azimuths == pytest.approx([10, 340], abs=0.3)
    assert "there is no window 'attic'" in cli.refusal("draw sunpath --window attic -o a.svg")


def test_the_midnight_sun_and_the_polar_night_are_told_with_no_style_or_script():
    svg = window_view(sites_for(TROMSO | {"windows": {"roof": {"facing": 0, "tilt": 0}}}), "roof")
    assert {"00:00\N{EN DASH}24:00", "never"} < set(texts(ElementTree.fromstring(svg)))
    assert not any(word in svg for word in ("<style", " style=", "<script"))


@pytest.mark.parametrize("latitude", slow_after(1, [0, 90, -90, 23.44, -66.6]))
def test_awkward_places_are_drawn(latitude):
    window = {"facing": 359.99, "height_m": 1, "overhang": {"depth_m": 1}, "fov_left": 0}
    site = {"latitude": latitude, "longitude": -171.8, "timezone": "Pacific/Apia"}
    svg = window_view(sites_for(site | {"windows": {"w": window}}), "w")
    assert "nan" not in svg
    assert {"Overhang", "Out of view"} < set(texts(ElementTree.fromstring(svg)))
