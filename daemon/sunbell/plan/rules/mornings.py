"""Overnight spans whose `days` count the evening, and were probably meant for the morning."""

from sunbell.plan.rules.anchors import NOON_S, SMALL_HOURS_S, Sky, is_daily, nominal_s
from sunbell.plan.rules.pairing import pair
from sunbell.plan.sites import Rule, Sites
from sunbell.settings.rules import Moment
from sunbell.settings.values.days import WEEKDAYS, Days, parse_days
from sunbell.settings.values.names import quoted
from sunbell.settings.values.times import describe_clock, describe_setting
from sunbell.sky.units import DAY_S

# Someone who writes "fri-sat" or "sun-thu" is already thinking of the evenings.
_DAYTIME_SETS = {parse_days(word): word for word in ("weekend", "weekdays")}


def morning_warning(site: Sites, rule: Rule, now: float) -> str | None:
    """What such a rule does, and the fix; None for any other."""
    settings, days = rule.settings, rule.settings.days
    if not (days and settings.begin and settings.until) or any(
        m.days for m in (*settings.begin, *settings.until)
    ):
        return None
    if not (days in _DAYTIME_SETS or days.kinds) or not _ends_next_morning(site, rule, now):
        return None
    mornings = f"the mornings after {days}"
    if days in _DAYTIME_SETS:
        mornings = ", ".join(WEEKDAYS[(day + 1) % 7][:3].title() for day in sorted(days.weekdays))
    return (
        f"days count the evening on which it begins, so it ends on {mornings}; if you mean the "
        f"mornings, remove days and write until = {_with_days(settings.until[0], days)}; "
        f"if the evenings, from = {_with_days(settings.begin[0], days)}"
    )


def _ends_next_morning(site: Sites, rule: Rule, now: float) -> bool:
    begin, until = rule.moments["begin"][0].at, rule.moments["end"][0].at
    if is_daily(until.anchor) and not SMALL_HOURS_S <= nominal_s(until.anchor) <= NOON_S:
        return False
    if is_daily(begin.anchor) and nominal_s(begin.anchor) <= NOON_S:
        return False
    sky = Sky(site, now, now + 3 * DAY_S)
    begins = sky.find(begin.anchor)
    paired, ends = pair(sky, begin, until, begins)
    return bool(paired.any() and (ends.days == begins.days[paired] + 1).all())


def _with_days(moment: Moment, days: Days) -> str:
    """The moment as a TOML table."""
    keys: dict[str, object] = {"at": str(moment.at)}
    clamps = {"not_before": moment.not_before, "not_after": moment.not_after}
    keys |= {key: describe_clock(s) for key, s in clamps.items() if s is not None}
    if moment.jitter_s:
        keys["jitter"] = describe_setting(moment.jitter_s)
    keys["days"] = _DAYTIME_SETS.get(days) or (days.words if days.words[1:] else days.words[0])
    return "{ " + ", ".join(f"{key} = {quoted(value)}" for key, value in keys.items()) + " }"
