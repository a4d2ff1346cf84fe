"""The `[trouble]` table: how people are told that something is wrong, and that it is over."""

from typing import Self

from pydantic import model_validator

from sunbell.settings.actions import COMMON_FIELDS, Actions, check_fields
from sunbell.settings.values.fields import Table

NOTICE_FIELDS = (*COMMON_FIELDS, "message", "subject", "kind", "since", "cleared")


class TroubleSettings(Table):
    do: Actions = ()
    """What sends each notice: publish, post or run, or a list. ${message} has its words, as in {
    post = "https://ntfy.example.org/my-home", body = "${message}" }."""

    @model_validator(mode="after")
    def _uses_known_fields(self) -> Self:
        for action in self.do:
            check_fields(action.templates, NOTICE_FIELDS)
        return self
