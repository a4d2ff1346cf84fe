"""`--given`: what to pretend that the sensors say."""

from contextlib import suppress
from typing import Annotated

import typer

from sunbell.control.facts import Given
from sunbell.control.home import Home
from sunbell.errors import InputError, suggest
from sunbell.plan.sites import Sites
from sunbell.settings.conditions import NoSuchFieldError, pick
from sunbell.settings.sunshine import sunny_name, window_meant
from sunbell.settings.values.names import SWITCH_WORDS

GivenOption = Annotated[
    list[str] | None,
    typer.Option(
        "--given", metavar="NAME=true", help="Pretend a condition, or TOPIC=PAYLOAD. Repeatable."
    ),
]


def parse_given(texts: list[str] | None, sites: Sites) -> Given:
    """A mode is off unless it is given."""
    given = Given(dict.fromkeys(sites[0].modes, False), {})
    windows = {window.name: None for site in sites for window in site.windows}
    names = [*sites[0].conditions, *sites[0].modes, *map(sunny_name, windows)]
    topics: dict[str, list[str | None]] = {}  # the fields that are read on each
    for source in Home(sites).tests if texts else ():
        topics.setdefault(source.topic, []).append(source.field)
    for text in texts or ():
        subject, equals, value = (part.strip() for part in text.partition("="))
        where = f'--given = "{text[:80]}"'
        if not equals:
            raise InputError(f"{where}: write NAME=true, NAME=false or TOPIC=PAYLOAD")
        if subject not in names and (window := window_meant(subject, windows)):
            subject = sunny_name(window)
        if subject in names and value.lower() in SWITCH_WORDS:
            given.conditions[subject] = SWITCH_WORDS[value.lower()]
        elif subject in topics:
            if not any(_has(value, field) for field in topics[subject]):
                fields = ", ".join(filter(None, topics[subject]))
                raise InputError(f"{where}: give JSON with one of the fields {fields}")
            given.payloads[subject] = value
        elif subject in names:
            raise InputError(f"{where}: a condition or a mode is true or false")
        else:
            remedy = suggest(subject, [*names, *sorted(topics)])
            raise InputError(f"{where}: no condition has that name or topic; {remedy}")
    return given


def _has(payload: str, field: str | None) -> bool:
    with suppress(NoSuchFieldError):
        pick(payload, field)
        return True
    return False
