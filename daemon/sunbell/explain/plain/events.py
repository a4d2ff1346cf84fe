"""Times, states and events in the page's words: the filters of its templates."""

from datetime import date, datetime

from sunbell.ledger.history import LATE_S
from sunbell.plan.civil import iso
from sunbell.plan.events import Payload, event_name
from sunbell.plan.sites import Site
from sunbell.settings.devices import DeviceState, describe_state
from sunbell.settings.values.numbers import COMPASS
from sunbell.web.names import Names, called, capital, window_called

OWN_OUTPUTS = ("mqtt", "device", "page", "")  # the others are a rule's actions
_WINDOW_WORDS = {"window_sun_begin": "The Sun reaches {}", "window_sun_end": "The Sun leaves {}"}
_EDGES = {"at": "", "begin": " begins", "end": " ends"}
_FINE_LEVELS = ("tilt", "kelvin")
_VERBS = {"open": "open", "closed": "close", "in": "come in", "out": "go out"}
_VERBS |= {"on": "come on", "off": "go off"}
_OUTCOMES = {"delivered": "done", "withheld": "held back", "unconfirmed": "not confirmed"}
_UNITS_S = {"day": 86400, "hour": 3600, "minute": 60, "second": 1}


def date_at(timestamp: float, site: Site) -> str:
    return iso(timestamp, site.zone)[:10]


def clock(time: str | None, seconds: bool = False) -> str:
    """Times come in the site's zone already, whatever the browser's."""
    return time[11 : 19 if seconds else 16] if time else "none"


def day(time: str, year: bool = False) -> str:
    moment = datetime.fromisoformat(time)
    return f"{moment:%a} {moment.day} {moment:%b}" + (f" {moment.year}" if year else "")


def moment(time: str, today: str) -> str:
    """A clock time, with its day unless that is today."""
    days = (date.fromisoformat(time[:10]) - date.fromisoformat(today)).days
    when = {0: "", 1: " tomorrow"}.get(days, f" on {day(time)}")
    return clock(time) + when


def state(levels: DeviceState, has_slats: bool = True) -> str:
    """A blind with no slats may report them all the same."""
    return describe_state({key: own for key, own in levels.items() if has_slats or key != "tilt"})


def brief_state(levels: DeviceState) -> str:
    """Only how open, out or bright it is."""
    if levels.get("on") and "brightness" in levels:
        return f"on, {levels['brightness']}%"
    return describe_state({key: own for key, own in levels.items() if key not in _FINE_LEVELS})


def will(levels: DeviceState, before: DeviceState | None) -> str:
    """What a device does to get from `before` to these levels, to follow its name."""
    words = brief_state(levels)
    if levels.get("on") and not (before and before.get("on")):
        words = "on"
    elif levels == {"on": True}:
        return "will stay on"
    elif levels.get("on"):
        words = f"{levels['brightness']}%" if "brightness" in levels else "another setting"
    return f"will {_VERBS.get(words) or f'go to {words}'}"


def duration(seconds: float) -> str:
    """A time in its two largest units: "8 hours", "1 hour 30 minutes"."""
    left, parts = round(seconds), list[str]()
    for unit, size_s in _UNITS_S.items():
        count, left = divmod(left, size_s)
        if count or parts:
            parts.append(f"{count} {unit}{'s' * (count != 1)}" if count else "")
    return " ".join(parts[:2]).strip() or "0 seconds"


def ago(seconds: float) -> str:
    """In its largest unit alone, so that the words are at rest."""
    size_s = next((size_s for size_s in _UNITS_S.values() if seconds >= size_s), 1)
    return "just now" if seconds < 60 else f"{duration(seconds // size_s * size_s)} ago"


def outcome(row: Payload) -> str:
    """A row of history in a word or two. Its `reason` has the detail."""
    result = str(_OUTCOMES.get(row["outcome"], row["outcome"]))
    if row["output"] == "device" and "; " in row["reason"]:  # "confirmed; closed: rule night"
        return capital(f"{row['reason'].split('; ')[1].partition(':')[0]}: {result}")
    if (row["event_type"], row["outcome"]) == ("trouble", "delivered"):
        return capital(row["reason"])
    if row["output"] == "page":  # "set to closed. Refused. Protection ..."
        asked, _, refusal = row["reason"].partition(". ")
        return capital(asked) + ": refused" * bool(refusal)
    late = f", {duration(row['late'])} late" if (row["late"] or 0) > LATE_S else ""
    return capital(result) + late


def title(event: Payload | str, names: Names | None = None) -> str:
    if isinstance(event, str):
        return called(event)
    if names and "device" in event:
        return f"{names.of('device', event['device'])}: {brief_state(event['state'])}"
    if names and "rule" in event:
        return names.of("rule", event["rule"]) + _EDGES[event["edge"]]
    window = window_called(event.get("window", ""))
    if event["event_type"] in _WINDOW_WORDS:
        return _WINDOW_WORDS[event["event_type"]].format(window)
    return called(event_name(event, in_words=True))


def compass(azimuth_deg: float) -> str:
    return COMPASS[round(azimuth_deg / 22.5) % 16]


def history_title(row: Payload, names: Names) -> str:
    """The ledger keeps only an event's id, which has the name of its rule, device or window."""
    parts = row["id"].split("/")
    if row["event_type"] == "rule":
        return title({"rule": parts[2], "edge": parts[4]}, names)
    if row["event_type"] == "device":
        return names.of("device", parts[2])
    if row["event_type"] == "trouble":
        return "Notice"
    if row["event_type"] == "command":
        return f"{names.of_any(parts[2])}, from the page"
    if row["event_type"].startswith("window"):
        return title({"event_type": row["event_type"], "window": parts[2]})
    return title(row["event_type"])


FILTERS = (
    *(clock, day, moment, duration, ago, state, brief_state, will, outcome),
    *(capital, called, window_called, title, compass, history_title),
)
