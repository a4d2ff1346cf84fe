"""Picks values out of messages, and warns once of a source that gives none."""

import logging
from contextlib import suppress

from sunbell.sensors.news import LONGEST_PAYLOAD_BYTES, Heard
from sunbell.sensors.site_conditions import Source
from sunbell.settings.conditions import NO_VALUE, NoSuchFieldError, amount_in, pick, unit_in

_log = logging.getLogger(__name__)

_LONGEST_UNIT = 20


def unit_of(source: Source, message: Heard, value: str | None) -> str | None:
    """The unit that comes with a value: as in "5 km/h", or as Home Assistant gives it."""
    unit = message.unit or (value and unit_in(value))
    if not unit and source.is_entity and source.field:
        with suppress(NoSuchFieldError):
            unit = pick(message.payload, f"{source.field}_unit")
    return unit[:_LONGEST_UNIT] if unit and unit not in NO_VALUE else None


class Fields:
    def __init__(self) -> None:
        self._told: set[tuple[Source, bool]] = set()  # and whether the field was there

    def pick(self, source: Source, message: Heard, is_number: bool, known: bool) -> str | None:
        """The value, or NoSuchFieldError. That is no news for a field that is `known` to come."""
        if message.cut:
            problem = f"a message is over {LONGEST_PAYLOAD_BYTES:,} bytes, and is not read"
            self._warn(source, False, problem, message)
            raise NoSuchFieldError
        try:
            value = pick(message.payload, source.field)
        except NoSuchFieldError:
            if not known:
                self._warn(source, False, f"no message has had the field {source.field}", message)
            raise
        if is_number and value and value.casefold() not in NO_VALUE and amount_in(value) is None:
            problem = f"{source.field or 'the message'} is not plainly a number, so it is unknown"
            self._warn(source, True, problem, message)
        return value

    def warn_of_missing_amount(self, source: Source, message: Heard) -> None:
        problem = f"{source.field or 'the message'} is a code for no reading"
        self._warn(source, True, problem, message)

    def _warn(self, source: Source, found: bool, problem: str, message: Heard) -> None:
        if (source, found) not in self._told:
            self._told.add((source, found))
            _log.warning("%s: %s; this came: %r", source.topic, problem, message.payload[:100])
