"""Durations, dates and time zones as people type them."""

import re
from datetime import date, datetime
from functools import cache, lru_cache
from importlib import resources
from zoneinfo import ZoneInfo

from sunbell.errors import InputError, suggest
from sunbell.settings.values.numbers import tidy

_UNIT_S = {
    **dict.fromkeys(["w", "week", "weeks"], 7 * 86400),
    **dict.fromkeys(["d", "day", "days"], 86400),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 3600),
    **dict.fromkeys(["m", "min", "mins", "minute", "minutes"], 60),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1),
}
_DURATION_PART = re.compile(r"(\d{1,9}(?:[.,]\d{1,9})?) ?([a-z]+) ?", re.ASCII)
# The zone database has these, but as fixed offsets that never go on summer time.
_FIXED_ABBREVIATIONS = {"est", "mst", "hst"}


def parse_duration(value: object) -> float:
    """Seconds, from text such as 1h30m."""
    text = tidy(str(value)).lower()
    if text == "0":
        return 0.0
    if re.fullmatch(r"\d+([.,]\d+)?", text):
        raise InputError(f'add a unit, as in "{text}m" for minutes or "{text}s" for seconds')
    total_s, position = 0.0, 0
    while (part := _DURATION_PART.match(text, position)) and part[2] in _UNIT_S:
        total_s += float(part[1].replace(",", ".")) * _UNIT_S[part[2]]
        position = part.end()
    if not text or position < len(text):
        raise InputError('give a duration such as "30s", "10m", "1h30m" or "7d"')
    return total_s


def parse_duration_within(value: object, least: str, most: str) -> float:
    seconds = parse_duration(value)
    if not parse_duration(least) <= seconds <= parse_duration(most):
        raise InputError(f"give a duration from {least} to {most}")
    return seconds


def describe_duration(seconds: float, decimals: int = 0) -> str:
    """In the form that `parse_duration` reads, with that many decimals of a second at most."""
    left_s, text = round(abs(seconds), decimals), ""
    for unit in "dhm":
        count, left_s = divmod(left_s, _UNIT_S[unit])
        text += f"{count:.0f}{unit}" if count else ""
    return f"{text}{round(left_s, decimals):g}s" if left_s or not text else text


def describe_setting(seconds: float) -> str:
    """A duration that someone wrote, to the millisecond."""
    return describe_duration(seconds, decimals=3)


def parse_clock(value: object) -> float:
    """Seconds since midnight, from 7:00, 07:00:00, 7pm or 24:00."""
    text = tidy(str(value)).lower()
    match = re.fullmatch(r"(\d\d?)(?:[:.](\d\d)(?::(\d\d))?)? ?(?:([ap])\.?m\.?)?", text, re.ASCII)
    if match and (match[2] or match[4]):
        hour, minute, second = (int(part or 0) for part in match.groups()[:3])
        valid = minute < 60 and second < 60 and (not match[4] or 1 <= hour <= 12)
        if match[4]:
            hour = hour % 12 + (12 if match[4] == "p" else 0)
        seconds = hour * 3600 + minute * 60 + second
        if valid and seconds <= 86400:
            return float(seconds)
    raise InputError('give a time of day such as "07:00", "19:30:15" or "7pm"')


def describe_clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{second:02}" if second else "")


def parse_date(value: object) -> date:
    if isinstance(value, date) and not isinstance(value, datetime):
        return value
    text = tidy(str(value))
    if re.match(r"\d{1,2}[-/.]\d{1,2}[-/.]\d{2,4}", text):
        raise InputError("day and month could be either way round; write YYYY-MM-DD")
    if match := re.fullmatch(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})", text, re.ASCII):
        try:
            return date(*map(int, match.groups()))
        except ValueError:
            raise InputError("the calendar has no such date; write YYYY-MM-DD") from None
    raise InputError("write a date as YYYY-MM-DD")


def parse_date_or_time(text: str) -> date | datetime:
    """A date, or an ISO time with or without an offset."""
    day, clock = [*re.split("[T ]", tidy(text).upper(), maxsplit=1), ""][:2]
    if ":" in day:
        raise InputError("give the date too, as in 2027-08-02T10:45")
    parsed = parse_date(day)
    if not clock:
        return parsed
    try:
        padded = re.sub(r"^(\d:)", r"0\1", re.sub(r"^(\d\d?)\.(?=\d\d\b)", r"\1:", clock))
        if re.match(r"\d\d(:?\d\d)?[.,]", padded):  # Python would read a fraction of a second
            raise ValueError
        return datetime.fromisoformat(f"{parsed}T{padded}")
    except ValueError:
        raise InputError(
            "write a time as 2027-08-02T10:45, with Z or +02:00 if not local"
        ) from None


def parse_zone(value: object) -> ZoneInfo:
    return value if isinstance(value, ZoneInfo) else _zone(tidy(str(value)))


@lru_cache(maxsize=1024)
def _zone(text: str) -> ZoneInfo:
    names = resources.files("tzdata").joinpath("zones").read_text().split()
    folded = text.casefold().replace(" ", "_")
    matches = [name for name in names if name.casefold() == folded]
    if matches and folded not in _FIXED_ABBREVIATIONS:
        return ZoneInfo(matches[0])
    if cities := [name for name in names if name.casefold().endswith(f"/{folded}")]:
        raise InputError(f"not a time zone; did you mean {cities[0]}?")
    if re.fullmatch(r"[a-z]{2,5}|(utc|gmt)? ?[+-][\d:]+", text, re.IGNORECASE):
        raise InputError(
            "an abbreviation or offset is ambiguous, and says nothing of summer time; "
            "name the region, as in America/Chicago or Europe/Madrid"
        )
    remedy = suggest(text, names)
    if not remedy.endswith("?"):
        remedy = "use an IANA name such as Europe/Madrid"
    raise InputError(f"not a time zone; {remedy}")


@cache
def machine_zone() -> ZoneInfo:
    import tzlocal

    try:
        return tzlocal.get_localzone()
    except (LookupError, OSError, ValueError):
        raise InputError(
            "this machine's time zone cannot be read; give --tz, or timezone in the settings"
        ) from None
