"""The daemon's answers to the status page. Any thread may ask."""

import time
from collections.abc import Sequence
from typing import Any

from sunbell.control.orders.step import progress
from sunbell.service.commands import Answer, Refusal
from sunbell.service.core import Service
from sunbell.settings.actions import KINDS
from sunbell.settings.rules import RuleSettings

_HISTORY_ROWS = 100
_PATIENCE_S = 2.0


def report(
    service: Service,
    broker_problem: str | None,
    topics: Sequence[str] = (),
    site: str | None = None,
    keys: Sequence[str] = (),
    command: tuple[str, dict[str, Any]] | None = None,
) -> dict[str, Any]:
    """How things stand, once `command` has been carried out. `keys` are those of facts."""
    answer = _carry_out(service, *command) if command else None
    refusal, refused = (None, answer) if isinstance(answer, dict) else (answer, {})
    tally, ledger = service.outbox.tally, service.ledger
    entries = [entry for entry in ledger.recent() if site is None or entry.site in (site, "")]
    return {
        "refusal": refusal and tuple(refusal),
        "refused": {key: tuple(each) for key, each in refused.items()},  # a scene's devices
        "now": service.now(),
        "started": service.watch.started,
        "stalled_s": time.monotonic() - service.stepped_at,
        "broker_problem": broker_problem,
        "homeassistant": None,  # the daemon fills this in, if it has a link
        "clock": str(service.watch.status),
        "clock_usable": service.watch.status.usable,
        "clock_checked_until": service.watch.checked_until,
        "clock_steady_since": service.watch.steady_since,
        "rehearsal_speed": None,  # a rehearsal fills this in
        "ledger_problem": ledger.problem,
        "waiting": len(service.outbox.broker),
        "outcomes": dict(tally.outcomes),
        "device_orders": dict(service.effector.devices.orders_by),
        "device_statuses": dict(service.effector.devices.statuses),
        "trouble": service.trouble.by_site,
        "lateness": (list(tally.late_counts), tally.late_total_s),
        "retained": {topic: service.retained.get(topic) for topic in topics},
        "facts": ledger.facts.copy_of(keys),
        "courses": {key: course for key in keys if (course := ledger.courses.get(key))},
        "history": entries[-_HISTORY_ROWS:],
        "mishaps": [entry for entry in ledger.mishaps() if site and entry.site in (site, "")],
        "progress": {
            key: progress(controlled.memory.machine, controlled.profile)
            for key in keys
            if (controlled := service.controller.devices.by_key.get(key))
        },
        # Only their kinds, since an action may hold a secret.
        "actions": {
            name: [kind for kind, model in KINDS.items() if _has_action(rule, model)]
            for name, rule in service.settings.rules.items()
            if site
        },
    }


def _has_action(rule: RuleSettings, model: type) -> bool:
    return any(isinstance(action, model) for action in (*rule.do, *rule.on_begin, *rule.on_end))


def _carry_out(service: Service, key: str, changes: dict[str, Any]) -> Answer:
    """The page's process reads from the network, so the daemon trusts it no further than this."""
    if not (service.settings.web and service.settings.web.takes_commands):
        return Refusal(403, "Control is off.")
    answer = service.commands.ask(key, changes)
    try:
        return answer.result(_PATIENCE_S)
    except TimeoutError:
        # Better refused than carried out when nobody expects it any more.
        return (
            Refusal(503, "The daemon is busy; try again.") if answer.cancel() else answer.result()
        )
