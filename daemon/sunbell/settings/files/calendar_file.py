"""The days that the events of an .ics file cover from midnight to midnight.

`icalendar` parses the file and `recurring_ical_events` follows the repeats. Neither bounds its
work, so they are given only the lines and the events that can give a day off.
"""

import logging
import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo

import recurring_ical_events
from dateutil.rrule import rrulestr
from icalendar import Calendar, Event, vRecur

from sunbell.errors import InputError
from sunbell.settings.files.text import encoding_of, read_bytes
from sunbell.sky.timescales import FIRST_YEAR, LAST_YEAR

_log = logging.getLogger(__name__)

_MOST_LINES = 100_000  # of those that are used; an event has about seven
_MOST_DAYS = 200_000  # a day counts once for each event that covers it
_FIRST_DAY, _END_DAY = date(FIRST_YEAR, 1, 1), date(LAST_YEAR + 1, 1, 1)
_SHORTEST_DAY = timedelta(hours=22)  # that on which the clocks go forward, with room to spare
_ALL_DAY_FLAG = "X-MICROSOFT-CDO-ALLDAYEVENT"
_FOLD = re.compile(r"(?<!\n)\n+[ \t]")
# A name in capitals that lacks its colon is kept, to be refused. In small letters it is prose.
_USED_LINE = re.compile(
    "^(?:BEGIN|END|UID|STATUS|SEQUENCE|RECURRENCE-ID|DTSTART|DTEND|DURATION|RRULE|RDATE|EXRULE"
    rf"|EXDATE|{_ALL_DAY_FLAG})(?:[;:]|(?-i:(?<=[A-Z])) ).*[^:\s]",
    re.IGNORECASE | re.MULTILINE,
)
_ZONES = re.compile(
    r';TZID=(?:"[^"]*"|[^;:]*)|^BEGIN:VTIMEZONE\n(?:.*\n){0,999}?END:VTIMEZONE\n', re.I | re.M
)
_UTC_TIME = re.compile(r"\d{8}T\d{6}Z")
_EMPTY_RULE_PART = re.compile(r";\w+=(?=;|$)|[,;]$", re.MULTILINE)
_SPLIT_IT = "give the days off a calendar of their own, and end its repeats"


def read_days(path: Path, zone: ZoneInfo) -> frozenset[date]:
    """The dates that an event covers wholly. Times in UTC are judged by the clocks of `zone`."""
    content = re.sub(rb"\r?\n[ \t]", b"", read_bytes(path))  # a fold may split a letter
    text = content.decode(encoding_of(content, path))
    days, count = set[date](), 0
    try:
        for covered in _occurrences(_parse(text, zone), zone):
            if (count := count + max(len(covered), 1)) > _MOST_DAYS:
                raise InputError(f"its events come to over {_MOST_DAYS:,} days; {_SPLIT_IT}")
            days.update(map(date.fromordinal, covered))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # the libraries raise many kinds for a broken file
        cause = f"{error!s:.200}"
        raise InputError(f"{path} is no valid calendar: {cause}; export it again") from None
    if not days:
        _log.warning("%s has no event that lasts a whole day, so it gives no day off", path)
    return frozenset(days)


def _parse(text: str, zone: ZoneInfo) -> list[Event]:
    """The events, with their times as written. Only one that starts in UTC keeps any zone."""
    unfolded = _FOLD.sub("", text.lstrip("\ufeff").replace("\r", "\n"))
    lines = _USED_LINE.findall(unfolded)
    if len(lines) > _MOST_LINES:
        raise InputError(f"it has too many events; {_SPLIT_IT}")
    if not lines or lines[0].upper() != "BEGIN:VCALENDAR":
        raise InputError("it does not begin with BEGIN:VCALENDAR; export the calendar as .ics")
    if lines[-1].upper() != "END:VCALENDAR":
        raise InputError("it is cut short before END:VCALENDAR; export the calendar again")

    def as_local(utc: re.Match[str]) -> str:
        return f"{_local(datetime.fromisoformat(utc[0]), zone):%Y%m%dT%H%M%S}"

    text = _EMPTY_RULE_PART.sub("", _ZONES.sub("", "\n".join(lines)))
    parts = [
        part if re.search("(?im)^DTSTART.*Z$", part) else _UTC_TIME.sub(as_local, part)
        for part in re.split("(?im)^(?=BEGIN:VEVENT)", text)
    ]
    calendars = Calendar.from_ical("".join(parts).encode(), multiple=True)
    events = [each for calendar in calendars for each in calendar.walk() if isinstance(each, Event)]
    if len(events) != len(parts) - 1:
        raise InputError("a BEGIN has no END; export the calendar again")
    for event in events:
        if event.errors:
            raise ValueError(event.errors[0][1])
        if event.DTSTART is None:
            raise InputError("an event has no DTSTART; export the calendar again")
        is_whole_day = _is_all_day(event) or not isinstance(event.DTSTART, datetime)
        if is_whole_day and not _length(event):  # some programs end a day on its own date
            event.DURATION = timedelta(days=1)
    return events


def _occurrences(events: list[Event], zone: ZoneInfo) -> Iterator[range]:
    """The days, as ordinals, that each occurrence of each long event covers."""
    by_uid = defaultdict[str | int, list[Event]](list)
    for number, event in enumerate(events):
        by_uid[event.uid or number].append(event)
    for versions in by_uid.values():
        if not any(abs(_length(each)) >= _SHORTEST_DAY for each in versions):
            continue
        is_all_day = any(map(_is_all_day, versions))
        for series in _series(versions):
            for occurrence in recurring_ical_events.of(series).occurrences_between(
                _FIRST_DAY, _END_DAY
            ):
                assert isinstance(occurrence.end, date)
                yield _whole_days(
                    _local(occurrence.start, zone), _local(occurrence.end, zone), is_all_day
                )


def _series(versions: list[Event]) -> Iterator[Calendar]:
    """A calendar for each newest event with one UID, with the edits of its single repeats.

    There may be several, since some programs give different events the same UID.
    """
    edits = [each for each in versions if "RECURRENCE-ID" in each]
    originals = [each for each in versions if "RECURRENCE-ID" not in each]
    newest = max((each.sequence for each in originals), default=0)
    for edit in filter(_is_cancelled, edits):
        edit.DURATION = timedelta()  # it still takes its repeat's place, and covers no day
    for first in [each for each in originals if each.sequence == newest] or edits[:1]:
        if not (originals and _is_cancelled(first)):
            _check(first)
            series = Calendar()
            series.subcomponents = [first, *edits]
            yield series


def _check(event: Event) -> None:
    """Refuse an event that would be misread, or whose repeats would take hours to follow."""
    start, problem = event.decoded("DTSTART"), None
    if _length(event) < timedelta():
        problem = "ends before it begins; swap its dates"
    elif "EXRULE" in event or len(event.rrules) > 1:
        problem = "has an EXRULE or a second RRULE; make it two events"
    elif any(map(_repeats_within_a_day, event.rrules)):
        problem = "repeats more often than daily; correct its RRULE"
    elif any(_never_repeats(rule, start) for rule in event.rrules):
        problem = "repeats on no date; correct its RRULE"
    if problem:
        raise InputError(f"the event of {start:%Y-%m-%d} {problem}")


def _repeats_within_a_day(rule: vRecur) -> bool:
    return (
        rule.get("FREQ") in (["HOURLY"], ["MINUTELY"], ["SECONDLY"])
        or any(len(rule.get(part, ())) > 1 for part in ("BYHOUR", "BYMINUTE", "BYSECOND"))
        or any(interval < 1 for interval in rule.get("INTERVAL", ()))
    )


def _never_repeats(rule: vRecur, start: date) -> bool:
    """Whether it allows no date. dateutil searches up to the year 9999, so this starts near it."""
    endless = vRecur({part: rule[part] for part in rule if part not in ("COUNT", "UNTIL")})
    late_year = 9200 + start.year % 400  # the calendar is the same every 400 years
    late_start = datetime.combine(date(late_year, start.month, start.day), time())
    text = endless.to_ical().decode()  # type: ignore[no-untyped-call]
    return not any(rrulestr(text, dtstart=late_start))


def _length(event: Event) -> timedelta:
    """`Event.duration` would refuse what exporters write, such as both DTEND and DURATION."""
    if event.DTEND is None:
        return event.DURATION or timedelta()
    return _local(event.DTEND, UTC) - _local(event.decoded("DTSTART"), UTC)


def _is_cancelled(event: Event) -> bool:
    return str(event.get("STATUS")).upper() == "CANCELLED"


def _is_all_day(event: Event) -> bool:
    """Whether Outlook calls it so, in which case its times are midnights in some zone."""
    return str(event.get(_ALL_DAY_FLAG)).upper() == "TRUE"


def _local(moment: date, zone: tzinfo) -> datetime:
    """The time with no zone. One at the turn of a day in UTC stands for that date anywhere."""
    if not isinstance(moment, datetime):
        return datetime.combine(moment, time())
    if moment.tzinfo and time() < moment.time() < time(23, 59):
        moment = moment.astimezone(zone)
    return moment.replace(tzinfo=None)


def _whole_days(start: datetime, end: datetime, is_all_day: bool) -> range:
    if is_all_day:
        first, stop = ((each + timedelta(hours=12)).toordinal() for each in (start, end))
    else:
        first = start.toordinal() + (start.time() != time())
        stop = end.toordinal() + (end.time() >= time(23, 59))
    return range(max(first, _FIRST_DAY.toordinal()), min(stop, _END_DAY.toordinal()))
