"""The forms for windows, and for what stands before them."""

from typing import Any

from sunbell.errors import InputError
from sunbell.plan.window_survey import Obstacle, with_obstacle
from sunbell.settings.values.numbers import parse_bearing
from sunbell.settings.windows import Blind
from sunbell.setup.forms.draft import Draft, Tables, put
from sunbell.setup.interview import NO_AWNINGS
from sunbell.setup.naming import FreeNames
from sunbell.setup.questions import NONE, Choice, Question, metres, one_of, typed, yes_or_no
from sunbell.setup.starter import SOURCE_KEYS, WINDOW_HEIGHT_M, against_heat
from sunbell.setup.window_questions import (
    HEAT_OR_GLARE,
    ask_facing,
    heat_question,
    height_question,
    thermometers_in,
)

_AS_IT_IS = Choice("=", "The one that it has")
_DIRECTIONS_DEG = {"Far left": -60, "Left": -30, "Straight ahead": 0, "Right": 30, "Far right": 60}


def add_window(draft: Draft) -> None:
    asker, site = draft.asker, draft.settings.sites[draft.site]
    if not (blinds := draft.choices("blind")):
        raise InputError("no blind was found; pair it with its bridge, and try again")
    asker.say(NO_AWNINGS)
    found = asker.ask(one_of("Which blind should keep the Sun out?", blinds))
    text = f"Which way does the window of {found.label} face"
    facing, height_m = ask_facing(asker, text, site, draft.now, height_question(WINDOW_HEIGHT_M))
    blind: Tables = {"devices": [draft.add_device(found)]}
    _ask_purpose(draft, blind, None)
    draft.window = FreeNames(site.windows).new(found.name, "window")
    windows = draft.tables.setdefault("sites", {}).setdefault(draft.site, {})
    window = {"facing": facing, "height_m": height_m, "blind": blind}
    windows.setdefault("windows", {})[draft.window] = window


def change_window(draft: Draft, name: str) -> None:
    entry, site = _entry(draft, name), draft.settings.sites[draft.site]
    window, others = site.windows[name], dict[str, Question[Any]]()
    if window.height_m:
        others["height_m"] = height_question(window.height_m)
    if isinstance(entry.get("horizon"), list):
        others["clears"] = yes_or_no("Forget what stands before it?")
    shown = {"facing", "height_m", "horizon", "blind", "devices", "keep_cool"}
    if unshown := sorted({*entry, *entry.get("blind", ())} - shown):
        draft.asker.say(f"It also has {', '.join(unshown)}, which this form leaves alone.")
    facing, *answers = ask_facing(
        draft.asker,
        "Which way it faces",
        site,
        draft.now,
        *others.values(),
        default=entry["facing"],
    )
    values = dict(zip(others, answers, strict=True))
    if parse_bearing(facing) != window.facing:
        entry["facing"] = facing
    put(entry, "height_m", values.get("height_m"), was=window.height_m)
    if values.get("clears"):
        del entry["horizon"]
    if window.blind:
        _ask_purpose(draft, entry["blind"], window.blind)


def _ask_purpose(draft: Draft, blind: Tables, was: Blind | None) -> None:
    """Whether the blind is for heat, and by which thermometer."""
    draft.asker.say(HEAT_OR_GLARE)
    if not draft.asker.ask(heat_question("glare" if was and not was.keep_cool else "heat")):
        put(blind, "keep_cool", None, was=was and was.keep_cool)
        return
    site, old = draft.settings.sites[draft.site], blind.get("keep_cool")
    has_one = bool(was and was.keep_cool and was.keep_cool.has_thermometer)
    choices: dict[Choice, Tables] = {_AS_IT_IS: {}} if has_one else {}
    for found in thermometers_in(draft.offers.ready):
        choices[Choice(found.name, found.label)] = against_heat(found, site)
    choices[NONE] = against_heat(None, site)
    question = one_of("Which thermometer is in that room?", choices, "=" if has_one else NONE.key)
    keys = dict(draft.asker.ask(question) if len(choices) > 1 else choices[NONE])
    new = keys.get("keep_cool")
    if isinstance(old, dict) and isinstance(new, dict) and old.get("unit") == new.get("unit"):
        keys["keep_cool"] = {key: old[key] for key in old if key not in SOURCE_KEYS} | new
    if was and (was.dates or was.keep_cool):
        keys.pop("dates", None)
    blind.update(keys)


def add_obstacle(draft: Draft, name: str) -> None:
    entry, window = _entry(draft, name), draft.settings.sites[draft.site].windows[name]
    if not isinstance(horizon := entry.get("horizon", []), list):
        raise InputError("its horizon is in a file, which the page leaves alone")
    directions = [
        Choice(f"{(window.facing + turn_deg) % 360:g}", words)
        for words, turn_deg in _DIRECTIONS_DEG.items()
    ]
    draft.asker.say("Guesses will do. The next screen draws it, with the Sun's paths.")
    values = draft.asker.form(
        typed("Where it is, looking out (or as SW or 200)", parse_bearing, suggestions=directions),
        metres("Its width in metres", 0.1, 1000),
        metres("Its height above the middle of the window, in metres", 0.1, 1000),
        metres("Its distance in metres", 0.5, 10_000),
    )
    entry["horizon"] = with_obstacle(horizon, Obstacle(*values))


def remove_window(draft: Draft, name: str) -> None:
    _entry(draft, name)
    del draft.tables["sites"][draft.site]["windows"][name]
    draft.window = None


def _entry(draft: Draft, name: str) -> Tables:
    entry: Tables = draft.entry("sites", draft.site, "windows", name)
    draft.window = name
    return entry
