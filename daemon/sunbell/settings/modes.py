"""A mode: a condition that people switch on and off, such as a party or a holiday."""

from typing import Annotated

from pydantic import Field

from sunbell.settings.values.fields import Table, Text, duration


class ModeSettings(Table):
    """A mode. It is off at first."""

    lasts_s: Annotated[float, duration("1s", "366d")] | None = Field(None, alias="lasts")
    """It switches itself off after this long, such as "8h"."""
    label: Text | None = None
    """What people are shown in place of its name."""
