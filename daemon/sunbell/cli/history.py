"""`sunbell history`"""

import math
from collections.abc import Iterator
from typing import Annotated

import typer

from sunbell.cli import completion, listing
from sunbell.cli.listing import Format, FormatOption, clock_text
from sunbell.cli.options import Place, Until, takes_place
from sunbell.explain.history import describe_outcome
from sunbell.ledger.file import Outcome
from sunbell.ledger.history import recent_history
from sunbell.ledger.lock import ask_daemon_to_write
from sunbell.plan.events import Payload
from sunbell.plan.listings.period import instant
from sunbell.settings.values.names import topic_level
from sunbell.settings.values.times import machine_zone


@takes_place
def history(
    place: Place,
    subject: Annotated[
        str | None,
        typer.Argument(
            metavar="NAME",
            help="Only this device, rule, window or event type.",
            autocompletion=completion.subjects,
        ),
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="WHEN", help="A date or an ISO time.")
    ] = None,
    until: Until = None,
    limit: Annotated[int, typer.Option(min=1, max=10**9, metavar="N", help="The last N.")] = 100,
    outcome: Annotated[
        Outcome | None, typer.Option(case_sensitive=False, help="Only these.")
    ] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """What was delivered, late or skipped, and why.

    Example: sunbell history porch --from 2027-06-01
    """
    settings = place.source().load_as_running(needs_site=False)
    site = next(iter(settings.sites)) if place.site else None
    zone = next((each.timezone for each in settings.sites.values()), None) or machine_zone()
    period = instant("--from", start, zone, -math.inf), instant("--until", until, zone, math.inf)
    name = subject and topic_level(subject)
    ask_daemon_to_write(settings.service.state_dir)
    rows = recent_history(settings, limit, site=site, outcome=outcome, name=name, period=period)
    such = "" if (subject, start, until, outcome) == (None,) * 4 else " of that kind"
    nothing = f"Nothing{such} is recorded in {settings.service.state_dir}."
    listing.write(_moves(rows) if form is Format.TABLE else rows, form, _table_row, nothing=nothing)


def _moves(rows: list[Payload]) -> Iterator[Payload]:
    """One row for the outputs of an event that fared alike, and for all the tries of a move."""
    by_event: dict[str, list[Payload]] = {}
    for row in rows:
        name = "/".join(row["id"].split("/")[:4]) if row["event_type"] == "device" else row["id"]
        by_event.setdefault(name, []).append(row)
    for of_event in by_event.values():
        # What the device has said outweighs what the broker has.
        if told := [row for row in of_event if row["output"] == "device"]:
            of_event = [
                *told,
                *(row for row in of_event if row["outcome"] == "failed" and row not in told),
            ]
        by_words: dict[str, list[Payload]] = {}
        for row in of_event:
            by_words.setdefault(_table_row(row)["Outcome"], []).append(row)
        for alike in by_words.values():
            yield alike[0] | {"output": ", ".join(dict.fromkeys(row["output"] for row in alike))}


def _table_row(row: Payload) -> dict[str, str]:
    return {
        "Due": clock_text(row["time"], with_date=True),
        "Event": row["id"],
        "Output": row["output"],
        "Outcome": describe_outcome(row["outcome"], row["late"], row["reason"]),
    }
