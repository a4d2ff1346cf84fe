"""The forms that add a protection. No form changes or removes one."""

from sunbell.errors import InputError
from sunbell.settings.values.numbers import parse_number
from sunbell.setup.forms.allowed import guarded
from sunbell.setup.forms.draft import Draft
from sunbell.setup.found import Found
from sunbell.setup.interview import DOOR_SPEAKS
from sunbell.setup.questions import Choice, one_of, typed
from sunbell.setup.starter import door_open

_RELEASE_SHARE = 0.6  # of the limit, so that a lull in a gale does not let the awning out
_CALM_FOR_MINUTES = 15
_FOR_GOOD = "Once anything else has changed, a protection is removed only in the settings file."


def protect_door(draft: Draft) -> None:
    sensors = _sensors(draft, "open", "door sensor")
    blind = _ask_cover(draft, "Which blind is over the door?", draft.choices("blind"))
    sensor = draft.asker.ask(one_of("Which sensor is on that door?", sensors))
    name = draft.add_device(blind)
    entry = {"when": draft.add_condition(sensor, door_open(sensor)), "no_closing": [name]}
    draft.add("protections", f"{name}_door", entry)
    draft.asker.say(f"{DOOR_SPEAKS}\n{_FOR_GOOD}")


def protect_awning(draft: Draft) -> None:
    asker, sensors = draft.asker, _sensors(draft, "windy", "wind sensor")
    fixed = guarded(draft.tables, draft.settings)
    covers = {
        choice: found
        for choice, found in draft.choices("awning", "blind").items()
        if found.kind == "awning" or ("devices", found.name) not in fixed
    }
    awning = _ask_cover(draft, "Which is the awning? It may be listed as a blind.", covers)
    name = draft.add_device(awning)
    if awning.kind != "awning":
        asker.say("Try this on a calm day. A wrong answer would run it out in a gale.")
        ends = {Choice("100", "Open, or 100%"): 100, Choice("0", "Closed, or 0%"): 0}
        # Not its maker's app, which may count the other way round.
        text = "With the awning out, what does Home Assistant, or the bridge that it is on, show?"
        extended_is = asker.ask(one_of(text, ends))
        draft.entry("devices", name).update(kind="awning", extended_is=extended_is)
    sensor = asker.ask(one_of("Which sensor measures the wind?", sensors))
    asker.say(f"For {sensor.label}, {sensor.reason}.")
    limit = asker.ask(typed("The wind limit", lambda answer: parse_number(answer, 1, 200)))
    release, unit = round(limit * _RELEASE_SHARE, 1), f" {sensor.unit}" if sensor.unit else ""
    test = {"above": limit, "release": release, "off_delay": f"{_CALM_FOR_MINUTES}m"}
    gale = draft.add_condition(
        sensor, {**sensor.keys, **test, "label": f"The wind is over {limit:g}{unit}"}
    )
    draft.add("protections", f"{name}_wind", {"when": gale, "set": {name: "in"}})
    asker.say(f"A gale is over after {_CALM_FOR_MINUTES} minutes at {release:g}{unit} or less.")
    asker.say("This does not replace a motor's own wind sensor.")
    asker.say("Once it is saved, tap the awning under Devices, and then In. If it goes out, Undo.")
    asker.say(_FOR_GOOD)


def _sensors(draft: Draft, senses: str, what: str) -> dict[Choice, Found]:
    if not (sensors := draft.sensors(senses)):
        raise InputError(f"no {what} was found; pair one with its bridge, and try again")
    return {Choice(each.name, each.label): each for each in sensors}


def _ask_cover(draft: Draft, text: str, covers: dict[Choice, Found]) -> Found:
    if not covers:
        raise InputError("no motor was found for that; pair it with its bridge, and try again")
    return draft.asker.ask(one_of(text, covers))
