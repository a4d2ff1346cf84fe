"""The names of events, and how a user's own names become topic levels."""

import json
import re
import unicodedata
from collections.abc import Iterable
from functools import cache, lru_cache

from sunbell.eclipses.local import PHASES
from sunbell.errors import InputError, suggest

SKYLINE_TYPES = ("skyline_sunrise", "skyline_sunset")
WINDOW_TYPES = ("window_sun_begin", "window_sun_end")
# The level that each crosses in the morning, and in the evening. Ends go out before begins.
PHOTO_LEVELS_DEG = {
    "golden_hour_end": (6, -4),
    "blue_hour_end": (-4, -6),
    "golden_hour_begin": (-4, 6),
    "blue_hour_begin": (-6, -4),
}
GROUPS: dict[str, tuple[str, ...]] = {
    "sun": ("sunrise", "solar_noon", "sunset", "solar_midnight", *SKYLINE_TYPES),
    "twilight": (
        *("astronomical_dawn", "nautical_dawn", "civil_dawn"),
        *("civil_dusk", "nautical_dusk", "astronomical_dusk"),
    ),
    "eclipses": (
        *(f"{body}_eclipse_{phase}" for body in PHASES for phase in PHASES[body]),
        "eclipse_alert",
    ),
    "countdown": ("eclipse_cue",),
    "photo": tuple(PHOTO_LEVELS_DEG),
    "moon": ("moonrise", "moonset", "new_moon", "first_quarter", "full_moon", "last_quarter"),
    "seasons": (
        *("march_equinox", "june_solstice", "september_equinox", "december_solstice"),
        *("perihelion", "aphelion"),
    ),
}
# Those that a site can choose. Events of one instant go out in this order.
EVENT_TYPES = tuple(event_type for group in GROUPS.values() for event_type in group)
SWITCH_WORDS = {"on": True, "true": True, "1": True, "off": False, "false": False, "0": False}
_LONGEST_NAME = 100
Location = tuple[str | int, ...]  # of a key in the settings


@cache
def details_of(event_type: str) -> tuple[str, ...]:
    """The fields that an event has beyond those of all. A rule on it passes them on."""
    by_types = {
        ("eclipse_alert",): (
            *("message", "body", "date", "kind", "magnitude", "obscuration", "saros"),
            *("contacts", "seen", "near_edge", "path_margin_km", "before", "starts_in"),
        ),
        ("solar_eclipse_central_begin", "solar_eclipse_central_end"): (
            *("kind", "magnitude", "obscuration", "cut_by"),
            *("smooth_time", "smooth_timestamp", "near_edge"),
        ),
        GROUPS["eclipses"]: ("kind", "magnitude", "obscuration", "cut_by"),
        GROUPS["countdown"]: ("cue", "message", "body", "date"),
        GROUPS["photo"]: ("part",),
        GROUPS["moon"]: ("illumination",),
        WINDOW_TYPES: ("window",),
        ("solar_noon",): ("equation_of_time", "mean_noon"),
    }
    return next((fields for types, fields in by_types.items() if event_type in types), ())


def fold(word: object) -> str:
    """One spelling for a keyword in any letter case, with spaces, hyphens or underscores."""
    return re.sub(r"[\s_-]+", "_", str(word).strip().casefold())


def parse_keyword(word: object, choices: Iterable[str]) -> str:
    names = list(choices)
    if fold(word) not in names:
        raise InputError(f"{str(word)[:40]!r} is not known; {suggest(fold(word), names)}")
    return fold(word)


def as_list(value: object) -> list[object]:
    """A list, one item, or text with commas (as an environment variable or a cell has it)."""
    if isinstance(value, str):
        return [item for item in value.split(",") if item.strip()]
    return list(value) if isinstance(value, list | tuple | frozenset) else [value]


def parse_keywords(value: object, choices: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(parse_keyword(word, choices) for word in as_list(value)))


def parse_events(value: object, also: Iterable[str] = ()) -> frozenset[str]:
    """Event types, from a list of groups and single types."""
    words = parse_keywords(value, [*GROUPS, *EVENT_TYPES, *also])
    return frozenset(event_type for word in words for event_type in GROUPS.get(word, [word]))


def parse_event_choice(value: object) -> frozenset[str]:
    """For picking from a plan, which has the events of windows and rules too."""
    return parse_events(value, (*WINDOW_TYPES, "rule", "device"))


def parse_site_names(value: object) -> tuple[str, ...]:
    names = value if isinstance(value, list) else [value]
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError('give a list of site names, or "*" for all')
    return tuple(map(str, names))


def applies_at(sites: tuple[str, ...] | None, name: str) -> bool:
    """Whether the `sites` of a rule or a device hold this one."""
    return sites is None or "*" in sites or name in sites


def dotted(location: Location) -> str:
    """As TOML would write the key; items of a list count from 1."""
    text = ""
    for part in location:
        if isinstance(part, int):
            text += f"[{part + 1}]"
        else:
            text += "." + (part if re.fullmatch(r"[\w-]+", part) else quoted(part))
    return text.removeprefix(".")


def quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


@lru_cache(maxsize=256)
def topic_level(name: str) -> str:
    """Latin letters lose their accents; all but letters, digits, - and _ becomes _.

    Topics and event ids are built on this, so its results must never change.
    """
    unaccented = re.sub("(?<=[A-Za-z])[\u0300-\u036f]+", "", unicodedata.normalize("NFKD", name))
    kept = (
        char if char in "-_" or unicodedata.category(char)[0] in "LMN" else " "
        for char in unicodedata.normalize("NFC", unaccented)
    )
    return "_".join("".join(kept).split())


def check_names(names: Iterable[str], taken: dict[str, str] | None = None) -> None:
    """Refuse names that give no topic level, or the same one. `taken` collects the levels."""
    taken = {} if taken is None else taken
    for name in names:
        level = topic_level(name)
        if not level or len(name) > _LONGEST_NAME or re.search("[\0-\x1f\x7f-\x9f]", name):
            raise InputError(
                f"{name[:_LONGEST_NAME]!r} cannot be a name; use one line of up to "
                f"{_LONGEST_NAME} characters with a letter or digit in it"
            )
        if (other := taken.setdefault(level.casefold(), name)) != name:
            raise InputError(f"{other!r} and {name!r} both give the topic {level}; rename one")
