"""A refusal points at the mistake itself, and shows all that a file has."""

from pathlib import Path

import pytest

from tests.settings.test_load import HOME

PORCH = '[rules.porch]\nfrom = "sunset"\n'


def mistakes_in(text, cli):
    Path("sunbell.toml").write_text(text, encoding="utf-8")
    result = cli("check --offline")
    assert (result.status, result.out) == (2, "")
    return result.err.splitlines()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "[sites.hom.windows.a]\nfacing = 180",
            "sites.hom has no latitude or longitude; did you mean sites.home?",
        ),
        ('[sites.hom.windows.a]\nfacing = 180\n[rules.r]\nat = "a.sun_end"', "mean sites.home?"),
        (
            "[sites.home.windows.lounge]\nfacing = 180\n[sites.home.windows.longe.blind]",
            "mean sites.home.windows.lounge?",
        ),
        (f'{PORCH}until = "1am"\n[[rules.porh.on_end]]\npublish = "a"', "mean rules.porch?"),
        ("[sites.home2]\nlatitud = 1\nlongitude = 1", "mean latitude?"),
        ('sites_file = "sites.csv"', "top of the file"),
        ("[sites.home.windows.a]\nfacing = 180\nmoves = 2", "goes in a window's blind"),
        ('[sunshine]\ntopic = "weather"', "goes under [sites.NAME]"),
        (f'{PORCH}until = "1am"\nwhen = "dark"', "a rule or a blind takes only_if"),
        (f'{PORCH}until = "1am"\nonly_if = "south.sunny"', "add that window to the site"),
        (f"{PORCH}until = 23:30", "(at line 7, column 11); text and clock times need plain quotes"),
        ("altitude_m = 12,5  # the roof", "line 5, column 16"),
        ("events = \u201csun\u201d", "sunbell.toml is not valid TOML: Invalid value (at line 5"),
        ("altitude_m\u00a0= 3", "line 5, column 11"),
        ("latitude = 3", "Cannot overwrite a value (at line 5"),
        ('horizon = "C:\\Users\\sky.csv"', "Invalid hex value (at line 5"),
    ],
)
def test_one_slip_gets_one_line_that_names_it(text, words, cli):
    (message,) = mistakes_in(HOME + text, cli)
    assert words in message


def test_a_mistyped_section_is_named_though_it_leaves_no_site(cli):
    (message,) = mistakes_in(HOME.replace("sites.", "site."), cli)
    assert "did you mean sites?" in message


def test_every_mistake_in_the_settings_is_shown(cli):
    heading, *lines = mistakes_in(
        HOME.replace("41.39", "91")
        + "[sites.hom.windows.a]\nfacing = 180\n"
        + f'{PORCH}until = "23:30"\nsites = ["hut"]\n'
        + '[rules.wake]\nat = "sunrize"\n[rules.hill]\nat = "skyline_sunset"\n'
        + '[mqtt]\nprefx = "a"',
        cli,
    )
    assert heading == "sunbell: 6 mistakes:"
    for words in ("= 91", "sites.hom ", "'hut'", "sunrize", "add horizon", "prefx"):
        assert sum(words in line for line in lines) == 1, words


@pytest.mark.parametrize("rows", ["a,91,0\nb,1,1\nc,0,181", ",1,1\nb,1,1\nb,2,2"])
def test_every_bad_row_of_a_table_is_shown(rows, cli):
    Path("sites.csv").write_text(f"name,lat,lon\n{rows}")
    _, first, second = mistakes_in('sites_file = "sites.csv"', cli)
    assert ("line 2" in first, "line 4" in second) == (True, True)


def test_a_flood_of_mistakes_is_cut_short(cli):
    Path("sites.csv").write_text("name,lat,lon\n" + "".join(f"s{n},91,0\n" for n in range(99)))
    heading, *lines = mistakes_in('sites_file = "sites.csv"', cli)
    assert (heading, len(lines)) == ("sunbell: the first 20 mistakes:", 20)
