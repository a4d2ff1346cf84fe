"""A named condition's retained topic, and a window's `sunny` on its own."""

import json
from contextlib import suppress

from sunbell.control.present import Present
from sunbell.plan.civil import iso
from sunbell.plan.events import Payload
from sunbell.sensors.conditions import Judgement
from sunbell.sensors.site_conditions import NamedCondition
from sunbell.sensors.sunny import SunnyTest
from sunbell.settings.conditions import amount_in

_FRESH_S = 600.0  # the light on a window changes with no reading, too


def condition_topic(named: NamedCondition, present: Present) -> tuple[Payload | None, float]:
    """The payload, or None while it may be on its way; and when to evaluate it again."""
    answer = present.ask(named.condition)
    if answer.met is None:
        return None, answer.until
    readings = filter(None, map(present.reading, named.condition.sources()))
    last = max(readings, key=lambda reading: reading.heard_at, default=None)
    text = last.value if last and named.condition.source else None
    return {
        "met": answer.met if answer.is_known else None,
        "value": _typed(text) if isinstance(text, str) else None,
        "heard_at": last and iso(last.heard_at, named.site.zone),
    }, answer.until


def sunny_fields(named: NamedCondition, present: Present) -> tuple[Payload, float]:
    """What a window's `sunny` adds to its topic, and when to evaluate it again."""
    answer, test = present.ask(named.condition), named.condition.test
    assert isinstance(test, SunnyTest)
    if answer.basis is None or not isinstance(judgement := answer.basis.judgement, Judgement):
        return {"sunny": answer.met, "direct_w_m2": None, "sky": None}, answer.until
    on_glass_w_m2 = test.on_glass_w_m2(
        answer.basis.reading if judgement.is_known else None, present.now
    )
    fields = {
        "sunny": answer.met,
        "direct_w_m2": int(round(on_glass_w_m2, -1)),
        "sky": "measured" if judgement.is_known else "assumed_clear",
    }
    return fields, min(answer.until, (present.now // _FRESH_S + 1) * _FRESH_S)


def _typed(text: str) -> object:
    if (amount := amount_in(text)) is not None:
        return int(amount) if amount.is_integer() else amount
    with suppress(ValueError, RecursionError):
        if isinstance(value := json.loads(text), bool):
            return value
    return text[:255]
