"""All the light on a window's glass, against pvlib, Skyfield and geometry."""

import math

import numpy as np
import pandas as pd
import pvlib
import pytest

from sunbell.plan.glass_light import CLEAR, GlassLight
from sunbell.settings.site import SiteSettings
from sunbell.settings.windows import WindowSettings
from tests.support import oracle
from tests.support.given import at
from tests.support.weather import MUNICH, sun_by_pvlib

LUXOR = {"latitude": 25.7, "longitude": 32.64, "timezone": "Africa/Cairo"}


def glass(site=MUNICH, **window):
    window = {"facing": 180, "height_m": 2} | window
    return GlassLight(SiteSettings.model_validate(site), WindowSettings.model_validate(window))


@pytest.mark.parametrize(("facing", "tilt"), [(180, 90), (270, 90), (0, 90), (135, 35)])
@pytest.mark.parametrize("cloud", [1, 0.7, 0.3])
def test_it_is_what_pvlib_makes_of_a_level_reading(facing, tilt, cloud):
    times = at("2027-05-10T08:00+02:00") + 3600.0 * np.arange(12)
    sun, index = sun_by_pvlib(times), pd.to_datetime(times, unit="s", utc=True)
    level = cloud * pvlib.clearsky.haurwitz(sun.zenith).ghi
    beam = pvlib.irradiance.disc(level, sun.zenith, index).dni
    diffuse = level - beam * np.cos(np.radians(sun.zenith))
    above_air = pvlib.irradiance.get_extra_radiation(index)
    expected = pvlib.irradiance.get_total_irradiance(
        *(tilt, facing, sun.zenith, sun.azimuth, beam, level, diffuse, above_air),
        albedo=0.2,
        model="haydavies",
    )
    light = glass(facing=facing, tilt=tilt)
    found = [light.at(t, light.brightness(w, t)) for t, w in zip(times, level, strict=True)]
    assert [own.total_w_m2 for own in found] == pytest.approx(list(expected.poa_global), abs=5)
    assert [own.direct_w_m2 for own in found] == pytest.approx(list(expected.poa_direct), abs=5)


def test_an_overhang_and_a_skyline_hide_their_part_of_the_sky():
    # By Hottel's crossed strings, for a ledge 1 m deep right above glass 2 m tall.
    ledge = glass(overhang={"depth_m": 1})
    assert ledge.sky_view == pytest.approx(0.5 - (1 + 2 - math.hypot(1, 2)) / 4, abs=0.003)
    # A wall in a bowl whose rim is at e sees (pi/2 - e - sin e cos e) / pi of an even sky.
    rim, bowl = math.radians(30), glass(MUNICH | {"horizon": [[0, 30], [180, 30]]})
    seen = (math.pi / 2 - rim - math.sin(rim) * math.cos(rim)) / math.pi
    assert bowl.sky_view == pytest.approx(seen, abs=0.005)

    noon = at("2027-03-20T12:21+01:00")
    shadow_m = math.tan(math.radians(sun_by_pvlib([noon]).elevation.iloc[0]))
    share = ledge.at(noon, CLEAR).direct_w_m2 / glass().at(noon, CLEAR).direct_w_m2
    assert share == pytest.approx(1 - shadow_m / 2, abs=0.005)
    assert bowl.at(at("2027-12-21T12:00+01:00"), CLEAR).direct_w_m2 == 0  # the Sun is at 18°


@pytest.mark.parametrize("clock", ["11:20", "12:20", "12:45", "13:05", "13:50"])
def test_an_eclipse_lowers_the_light_and_is_not_taken_for_cloud(clock):
    light, time = glass(LUXOR, tilt=0), at(f"2027-08-02T{clock}+03:00")
    apart, of_sun, of_moon, _ = (each.item() for each in oracle.solar_discs(25.7, 32.64, [time]))
    x, y = np.meshgrid(*[np.linspace(-of_sun, of_sun, 400)] * 2)
    left = (np.hypot(x - apart, y) > of_moon)[np.hypot(x, y) < of_sun].mean()
    level_w_m2 = left * pvlib.clearsky.haurwitz(sun_by_pvlib([time], LUXOR).zenith).ghi.iloc[0]
    assert light.at(time, CLEAR).total_w_m2 == pytest.approx(level_w_m2, abs=5)
    assert light.brightness(level_w_m2, time) == pytest.approx(1, abs=0.02)
