"""The sentences of `sunbell why`, made from the rows that it gives as JSON."""

from datetime import datetime

from sunbell.plan.events import Payload
from sunbell.settings.devices import describe_state
from sunbell.settings.language import Language


def describe_device(row: Payload, now: str, language: Language) -> str:
    """A device's state and its next move, and a line for each claim that lost. `now` is ISO."""
    say, text = language.say, "; ".join(_clauses(row, now, language)) + "."
    if move := row["next"]:
        state, time = describe_state(move["wanted"]), _time(move["time"], now, language)
        text += " " + say("why.next", state=state, time=time, reason=move["reason"])
    for claim in row["lost"]:
        wanted = claim["wanted"]
        code = "not_now" if not wanted else "also" if wanted == row["wanted"] else "lost"
        state = describe_state(wanted) if wanted else ""
        text += "\n  " + say(f"why.{code}", state=state, reason=claim["reason"])
    return text


def describe_trouble(entry: Payload, site_name: str | None, now: str, language: Language) -> str:
    """An entry of `<site>/trouble` as a line, which names the site if it is given."""
    key, since = "why.trouble_at" if site_name else "why.trouble", entry["since"]
    time = _time(since, now, language)
    return language.say(key, site=site_name, time=time, message=entry["message"])


def _clauses(row: Payload, now: str, language: Language) -> list[str]:
    """What the device is or should be and why, and then how sure that is."""
    wanted, reported, status, say = row["wanted"], row["reported"], row["status"], language.say
    if not wanted:
        code = "left_alone"
    elif status in ("confirmed", "unconfirmed"):
        code = "is_since" if row["since"] else "is"
    else:
        code = "should_be"
    state = describe_state(wanted) if wanted else ""
    since = row["since"] and _time(row["since"], now, language)
    clauses = [
        say(f"why.{code}", device=row["device"], state=state, time=since, reason=row["reason"])
    ]
    if status and (wanted or status == "offline"):
        clauses.append(status)
    if reported and status and (not wanted or status != "confirmed"):
        has_slats = "tilt" in (wanted or ())  # a blind with none may report them all the same
        levels = {name: level for name, level in reported.items() if has_slats or name != "tilt"}
        clauses.append(say("why.last_reported", state=describe_state(levels)))
    if not row.get("running", True):
        clauses.append(say("why.not_running"))
    return clauses


def _time(time: str, now: str, language: Language) -> str:
    """The clock time of an ISO time, with its day unless that is today."""
    if time[:10] == now[:10]:
        return time[11:16]
    day = f"{datetime.fromisoformat(time):%a %-d %b}"
    return language.say("why.time_on_day", time=time[11:16], day=day)
