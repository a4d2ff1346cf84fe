"""What a name says that a motor or a sensor is for, where its source does not say."""

import re

from sunbell.setup.found import Found

# Words in English, and the commonest in German, Dutch, French, Spanish and Italian.
_GATE = re.compile(
    r"\b(gates?|garage ?doors?|door opener|barrier|(garagen|hof|roll)?tor|garagedeur|poort"
    r"|portail|porte (de |du )?garage|port[oó]n|puerta (de |del )?garaje|cancello)\b"
)
_DOOR = re.compile(r"\b(doors?|garage|garaje|t[uü]r|deur|porte|puerta|porta)\b")
_SHADE_OR_LAMP = re.compile(
    r"\b(blind|shade|shutter|curtain|light|lamp|roll?laden|rollo|jalousie|licht|lampe|rolluik"
    r"|volet|persiana|tapparella)s?\b"
)
_RAIN = re.compile(r"\brain(ing|y|fall|drops?|sensor)?\b(?! (barrel|butt|shower|tank|water))")
_MAY_BE_A_WAY_IN = (
    "by its name it may work a door or a gate, which should not open by the Sun; "
    "if it does not, add it by hand"
)


def unless_way_in(found: Found) -> Found:
    """The same, with a reason if its name is that of a door's or a gate's motor or relay."""
    if found.reason or found.kind not in ("blind", "switch"):
        return found
    words = _words(found.label, str(found.keys.get("homeassistant", "")))
    # A shutter or a lamp is often named after the door that it is at.
    may_be_door = found.kind == "blind" and not found.is_classed and _DOOR.search(words)
    if (may_be_door or _GATE.search(words)) and not _SHADE_OR_LAMP.search(words):
        return found._replace(reason=_MAY_BE_A_WAY_IN)
    return found


def is_for_rain(*names: str) -> bool:
    """Whether a moisture sensor with these names is for rain. Most are for leaks."""
    return _RAIN.search(_words(*names)) is not None


def _words(*names: str) -> str:
    """The names in lower case, with one space between words, also where they were in CamelCase."""
    text = re.sub("(?<=[a-z])(?=[A-Z])", " ", " ".join(names))
    return " ".join(re.findall(r"[^\W\d_]+", text.casefold()))
