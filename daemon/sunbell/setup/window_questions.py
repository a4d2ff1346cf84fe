"""The questions about a window, for a first set-up and for a later change."""

from collections.abc import Callable, Sequence
from typing import Any

from sunbell.errors import InputError
from sunbell.plan.window_survey import bearing_from_shadow
from sunbell.settings.keep_cool import CELSIUS, FAHRENHEIT
from sunbell.settings.site import SiteSettings
from sunbell.settings.values.numbers import COMPASS, parse_bearing
from sunbell.setup.found import Found
from sunbell.setup.questions import Asker, Choice, Question, Widget, metres, typed

_BY_SHADOW = Choice("now", "The frame's shadow points straight into the room, now")
HEAT_OR_GLARE = (
    "Against heat, they shut fully in summer, or by a thermometer in the room.\n"
    "Against glare, they keep the Sun to half a metre of the floor, in winter too."
)


def ask_facing(
    asker: Asker,
    text: str,
    site: SiteSettings,
    now: Callable[[], float],
    *others: Question[Any],
    default: object = "",
) -> list[Any]:
    """A window's `facing`, and then the values of the other questions on that screen."""
    suggestions = [*(Choice(point, point) for point in COMPASS[::2]), _BY_SHADOW]
    question = typed(
        f"{text} (as S, SW or 200)", _parse_facing, str(default), suggestions=suggestions
    )
    facing, *values = asker.form(question, *others)
    while facing is None:
        try:
            facing = asker.once(lambda: bearing_from_shadow(site, now()))
            asker.say(f"By the shadow, it faces {facing:.0f}°.")
        except InputError as error:
            asker.say(f"  That will not do: {error}.")
            facing = asker.ask(question)
    return [facing, *values]


def _parse_facing(answer: str) -> str | float | None:
    """A point of the compass if it is one, or else degrees. None is for the shadow to say."""
    if answer.casefold() == _BY_SHADOW.key:
        return None
    point, rest = divmod(degrees := parse_bearing(answer), 360 / len(COMPASS))
    return degrees if rest else COMPASS[int(point)]


def height_question(default_m: float) -> Question[float]:
    return metres("Its height in metres", 0.05, 50, default_m)


def heat_question(default: str = "heat") -> Question[bool]:
    """Whether the blind is for heat."""
    text = "Is the trouble summer heat, or glare all year?"
    suggestions = [Choice("heat", "Summer heat"), Choice("glare", "Glare all year")]
    return typed(text, _parse_is_heat, default, Widget.WORD, suggestions)


def _parse_is_heat(answer: str) -> bool:
    words = set(answer.casefold().split())
    if words & {"g", "glare", "both", "year"}:
        return False
    if words & {"h", "heat", "summer"}:
        return True
    raise InputError("type heat or glare")


def thermometers_in(offered: Sequence[Found]) -> list[Found]:
    return [each.as_a_sensor for each in offered if each.unit in (CELSIUS, FAHRENHEIT)]
