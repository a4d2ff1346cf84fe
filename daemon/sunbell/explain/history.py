"""The `reason` of a row of history, and its outcome as `sunbell history` and the log say it."""

from sunbell.control.facts import DeviceFacts
from sunbell.control.orders.states import By, Status
from sunbell.plan.events import Event
from sunbell.plan.sites import Site
from sunbell.settings.devices import DeviceState, describe_state
from sunbell.settings.values.times import describe_duration

LATE_S = 1.0  # under this, a delivery counts as on time
SKIPPED_ON_REQUEST = "it was skipped on request"


def describe_event(event: Event) -> str:
    """Why an event was sent, where its id does not say: "closed: rule night". It may be empty."""
    details, site, parts = event.details, event.site, []
    if "device" in details:
        parts.append(_order(details["state"], details["by"], details["source"], site))
    if "cleared" in details:  # a notice
        parts.append(details["message"])
    if "cause" in details:
        code = "condition" if details["cause"] == "condition" else "restore"
        parts.append(site.settings.words.say(f"history.{code}"))
    return "; ".join([*parts, event.note] if event.note else parts)


def describe_move(facts: DeviceFacts, status: Status, attempt: int, cause: str, site: Site) -> str:
    """How a device has answered its order, and what that was: "confirmed; closed: rule night"."""
    wanted, say = facts.wanted, site.settings.words.say
    assert wanted is not None
    if facts.fault:
        progress = say("history.fault", fault=facts.fault)
    elif status is Status.PENDING:
        progress = say("history.pending")
    else:
        progress = (
            say("history.after_tries", status=status, tries=attempt) if attempt > 1 else status
        )
    order = _order(wanted.state, wanted.by, wanted.source, site)
    return f"{progress}; {order}; {cause}" if cause else f"{progress}; {order}"


def describe_outcome(outcome: str, late_s: float | None, reason: str) -> str:
    """A row's outcome, how late it was, and its reason in brackets."""
    late = f" {describe_duration(late_s)} late" if late_s and late_s > LATE_S else ""
    return f"{outcome}{late}" + (f" ({reason})" if reason else "")


def _order(state: DeviceState | None, by: str, source: str | None, site: Site) -> str:
    say = site.settings.words.say
    who = say("history.by_hand" if by == By.HAND else f"reason.{by}", source=source)
    return f"{describe_state(state) if state else say('history.stop')}: {who}"
