import numpy as np
import pytest

from tests.plan.test_rules import fired
from tests.support import oracle
from tests.support.given import AT_BARCELONA, BARCELONA, assert_within, at


def column(rows, key):
    return np.array([row[key] for row in rows])


def test_the_year_matches_skyfield_and_its_parts_add_up(cli):
    rows = cli.json(f"solar-time {AT_BARCELONA} --year 2024")
    noons = np.array([at(row["solar_noon"]) for row in rows])
    when = oracle.time(noons)
    sun = oracle.geocentric("sun", when)
    ascension, declination, _ = sun.radec("date")
    equation_s = ((when.gast - ascension.hours - when.ut1 % 1 * 24 + 12) % 24 - 12) * 3600
    reduction_s = (
        (sun.ecliptic_latlon("date")[1].degrees - 15 * ascension.hours + 180) % 360 - 180
    ) * 240
    assert len(rows) == 366
    assert column(rows, "declination") == pytest.approx(declination.degrees, abs=2e-5)
    assert column(rows, "equation_of_time") == pytest.approx(equation_s, abs=0.05)
    assert column(rows, "obliquity_part") == pytest.approx(reduction_s, abs=0.05)
    assert column(rows, "eccentricity_part") == pytest.approx(equation_s - reduction_s, abs=0.05)


@pytest.mark.parametrize(
    "site",
    [
        AT_BARCELONA,
        "--lat 53.3 --lon -6.3 --tz Europe/Dublin",
        "--lat -13.85 --lon -171.8 --tz Pacific/Apia",
    ],
)
def test_the_correction_turns_the_dials_noon_into_the_clocks(cli, site):
    for row in cli.json(f"solar-time {site} --year 2025"):
        clock_s = at(row["solar_noon"][:23]) - at(row["date"])
        assert 43200 + row["sundial_to_clock"] == pytest.approx(clock_s, abs=0.2)
        assert row["summer_time"] in (0, 3600)


@pytest.mark.accuracy
@pytest.mark.parametrize(
    ("model", "key", "expected"),
    [
        ("kepler", "equation_of_time", 33),
        ("series", "equation_of_time", 32),
        ("spencer", "declination", 0.25),
        ("cooper", "declination", 1.2),
    ],
)
def test_each_model_is_off_by_its_known_amount(cli, model, key, expected):
    line = f"solar-time {AT_BARCELONA} --year 2026"
    rows = cli.json(f"{line} --model {model}")
    errors = column(rows, f"{key}_error")
    assert errors == pytest.approx(column(rows, key) - column(cli.json(line), key), abs=0.01)
    assert np.abs(errors).max() > 0.93 * expected
    assert_within(f"the {model} model's {key}", errors, round(1.07 * expected, 2))


def test_a_rule_on_sundial_time():
    (event,) = fired(BARCELONA, {"at": "solar 15:00"}, "2025-11-03")
    hour_angle = oracle.seen("sun", 41.39, 2.17, event.timestamp).hadec()[0].hours
    assert hour_angle * 3600 == pytest.approx(3 * 3600, abs=0.5)
