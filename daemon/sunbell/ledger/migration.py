"""Brings a ledger of an older format up to today's. Nothing else knows those formats.

Releases 0.1.0, 0.2.0 and 0.3.0 wrote formats 1, 2 and 3. Each step here makes the next format.
"""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

from sunbell.control.facts import DeviceFacts, Hand, RuleEdge
from sunbell.control.home import Home, SiteDevice, SiteRule
from sunbell.control.orders.states import By, Wanted
from sunbell.control.outputs import outputs_of
from sunbell.ledger.stored import GARBLED, to_json
from sunbell.plan.sites import Sites
from sunbell.sensors import conditions
from sunbell.sensors.conditions import Reading, Test, Verdict
from sunbell.settings.model import Settings
from sunbell.sky.units import DAY_S
from sunbell.text import well_formed

_Facts = defaultdict[str, dict[str, Any]]  # JSON values, by kind and key; None if garbled

_TABLES_TO_FORMAT_2 = (
    "CREATE TABLE decisions (sequence INTEGER PRIMARY KEY, "
    "device TEXT NOT NULL, at REAL NOT NULL, account TEXT NOT NULL)",
    "ALTER TABLE deliveries ADD COLUMN owed_until REAL",
    # No event stays owed for longer than an alert does.
    "UPDATE deliveries SET owed_until = due + 30*86400 * (event_type IN ('eclipse_alert', 'rule'))",
)
_TABLES_TO_FORMAT_4 = (
    "ALTER TABLE deliveries ADD COLUMN asked TEXT NOT NULL DEFAULT ''",
    # It was only in the reason: "set to closed. Refused...", and "confirmed; closed: rule night".
    "UPDATE deliveries SET asked = substr(reason, 1, instr(reason || '. ', '. ') - 1) "
    "WHERE output = 'page'",
    "UPDATE deliveries SET asked = substr(reason, instr(reason, '; ') + 2) "
    "WHERE output = 'device' AND outcome != 'withheld' AND instr(reason, '; ')",
    "UPDATE deliveries SET asked = substr(asked, 1, instr(asked, ':') - 1) "
    "WHERE output = 'device' AND instr(asked, ':')",
)
_MAIN_LEVELS = {"on", "position", "extended"}
# What format 2 kept, by position, of the state that a device was being brought to.
_AIM = (
    *("state", "by", "source", "since", "made_at", "owed"),
    *("must_send", "tries", "tried_at", "given_up", "rounds", "move_id"),
)


def migrate(database: sqlite3.Connection, settings: Settings | None) -> None:
    """Change the tables and the facts, in the caller's transaction.

    Formats 1 and 2 left some things to be worked out from the settings, such as a running delay.
    Without the settings, those are lost.
    """
    (version,) = database.execute("PRAGMA user_version").fetchone()
    facts: _Facts = defaultdict(dict)
    for kind, key, text in database.execute("SELECT kind, key, CAST(value AS BLOB) FROM facts"):
        facts[kind][key] = text
    for of_a_kind in facts.values():
        _convert(of_a_kind, _parsed)
    if version < 2:
        _to_format_2(facts, database)
    if version < 3:
        _to_format_3(facts)
    if version < 4:
        for statement in _TABLES_TO_FORMAT_4:
            database.execute(statement)
        _to_format_4(facts, settings)
    database.execute("DELETE FROM facts")
    rows = ((kind, key, to_json(fact)) for kind in facts for key, fact in facts[kind].items())
    database.executemany("INSERT INTO facts VALUES (?, ?, ?)", rows)


def _convert(facts: dict[str, Any], convert: Callable[[Any], Any]) -> None:
    """Convert each value in place. A garbled one becomes None, and so costs only itself."""
    for key, value in facts.items():
        try:
            facts[key] = convert(value)
        except GARBLED:
            facts[key] = None


def _parsed(text: bytes) -> Any:
    """A stored value, without the half characters that 0.2.0 could leave in it."""
    return json.loads(well_formed(json.dumps(json.loads(text), ensure_ascii=False)))


# Format 1 to 2


def _to_format_2(facts: _Facts, database: sqlite3.Connection) -> None:
    for statement in _TABLES_TO_FORMAT_2:
        database.execute(statement)
    # A command stayed owed while it ran.
    query = "SELECT event_id, output FROM deliveries WHERE output LIKE 'run%' AND outcome != ?"
    started = set(database.execute(query, ["skipped"]))
    facts["order"] = facts.pop("latch", {})
    _convert(facts["order"], lambda latch: _order(latch, started))
    _convert(facts["pause"], lambda pause: {"since": pause[0], "until": pause[1]})
    facts["onsets"] = _onsets(facts.pop("since", {}), facts.pop("actions", {}), facts["retained"])


def _order(latch: dict[str, Any], started: Collection[tuple[str, str]]) -> dict[str, Any]:
    state = None if latch["state"] in ("unknown", "moved by another") else latch["state"]
    order = {"state": state, "at": latch.get("time", 0.0), "outputs": None}
    if owed := [name for name in latch.get("owed", ()) if (latch["event"][0], name) not in started]:
        event_id, event_type, *rest = latch["event"]
        order |= {"owed": owed, "event": [event_id, event_type, latch["time"], *rest]}
    return order


def _onsets(
    since: dict[str, Any], actions: dict[str, Any], topics: Collection[str]
) -> dict[str, Any]:
    """Format 1 had one time for each site, and one for each event type or rule at any site."""
    _convert(since, lambda time: [float(time), None])
    _convert(actions, lambda action: [float(action[1]), action[0]])
    shared = {name: each for name, each in since.items() if each and not name.startswith("site ")}
    shared |= {f"actions {rule}": each for rule, each in actions.items() if each}
    windows, alike, onsets = defaultdict(list), defaultdict(list), {}
    for levels in (topic.split("/") for topic in topics):
        if levels[-2:-1] == ["window"] and len(levels) > 3:
            windows[levels[-3]].append(f"window {levels[-1]}")
    for name, onset in since.items():
        if onset and (site := name.removeprefix("site ")) != name:
            alike[onset[0], *windows[site]].append(site)
    for (time, *own_windows), sites in alike.items():
        sources = {name: [max(each, time), digest] for name, (each, digest) in shared.items()}
        sources |= {name: [time, None] for name in own_windows}
        onsets[sites[0]] = {"sites": sites, "sources": sources}
    return onsets


# Format 2 to 3


def _to_format_3(facts: _Facts) -> None:
    for key, reading in facts["reading"].items():
        with suppress(*GARBLED):
            facts["past"][key] = reading["streaks"]
            if reading.get("renewed"):
                facts["behind"][key] = True
    _convert(facts["reading"], _last_reading)
    _convert(facts["device"], _device)
    # A device's own facts now say all that its order did.
    orders = facts["order"].items()
    facts["order"] = {key: order for key, order in orders if key.split("/")[1:2] != ["device"]}


def _last_reading(stored: dict[str, Any]) -> dict[str, Any]:
    _, heard_at, value, doubted_at = stored["streaks"][-1]
    reading = {"value": value, "heard_at": heard_at, "doubted_at": doubted_at}
    return reading | {"retained_digest": stored.get("retained_digest")}


def _device(stored: dict[str, Any]) -> dict[str, Any]:
    reported = stored.get("reported")
    status = "offline" if stored.get("offline") else "confirmed" if reported else "unconfirmed"
    facts = {"wiring": stored.get("wiring", ""), "reported": reported, "status": status}
    if turn := stored.get("turn"):
        facts["edge"] = dict(zip(("moment", "at", "day_ends"), turn, strict=False))
    # Version 0.2.0 could take a report of a lesser level alone for a hand.
    if (hand := stored.get("hand")) and hand[0].keys() & _MAIN_LEVELS:
        facts["hand"] = {"state": hand[0], "at": hand[1]}
    aim = dict(zip(_AIM, stored.get("aim") or (), strict=False))
    if not (aim and aim["state"].keys() & _MAIN_LEVELS):
        return facts
    wanted = {name: aim[name] for name in ("state", "by", "source")}
    if aim["by"] == "protection":
        wanted["demands"] = [aim["source"], f"{aim['source']} is met"]
    elif aim["by"] == "rule" and aim["made_at"] is not None:
        wanted["demands"] = [f"fired at {aim['made_at']}"]
    if aim["owed"] and status != "offline":
        facts["status"] = "unresponsive" if aim["given_up"] else "pending"
    progress = {"since": aim["since"], "is_owed": aim["owed"], "move_id": aim["move_id"]}
    return facts | {"wanted": wanted} | progress


# Format 3 to 4. Formats 2 and 3 may still hold what the formats before them left to the settings.


def _to_format_4(facts: _Facts, settings: Settings | None) -> None:
    answers, pasts = facts.pop("verdict", {}), facts.pop("past", {})
    pauses, of_blinds = facts.pop("pause", {}), {}
    for key in [key for key in facts["order"] if key.split("/")[1:2] == ["window"]]:
        of_blinds[key] = facts["order"].pop(key)
    if settings is None:
        return
    home, last_ran_at = Home(Sites.of(settings)), facts["alive"].get("at") or 0.0
    for device in (device for device in home.devices if device.key not in facts["device"]):
        for key in (blind.key for blind in device.blinds if blind.key in of_blinds):
            with suppress(*GARBLED):
                known = _as_a_device(device, of_blinds[key], pauses.get(key))
                if facts["enabled"].get(key) is False:  # it stays where it was switched off
                    known = DeviceFacts(known.wiring)
                # The rules that now set it have published all that was due until then.
                facts["device"][device.key] = known._replace(edge=RuleEdge(None, last_ran_at))
    for source, by_key in home.tests.items():
        tests, stored = by_key.values(), facts["reading"].get(source.key)
        with suppress(*GARBLED):
            if stored:
                facts["reading"][source.key] = _reading(stored, pasts.get(source.key), tests)
            elif answered := _answered(answers, source.topic, tests):
                facts["reading"][source.key] = _reading(*answered, tests)
    for key, order in facts["order"].items():
        part = home.by_key.get(key.removesuffix(" hooks"))
        with suppress(*GARBLED):  # format 1 named an owed output by its place
            if order.get("owed") and order.get("outputs", ()) is None:
                actions = part.actions(order["state"]) if isinstance(part, SiteRule) else ()
                digests = {output.name: output.digest for output in outputs_of(actions).all()}
                order["owed"] = [digests[name] for name in order["owed"] if name in digests]
    sites = {site.level: site for site in home.sites}
    for level, onsets in facts["onsets"].items():
        for rule in sites[level].rules if level in sites else ():
            with suppress(*GARBLED):  # format 1 kept no digest of a rule's days
                added = onsets["sources"][f"rule {rule.level} {rule.fingerprint}"]
                added[1] = added[1] or rule.days_digest(sites[level].settings.calendar)


def _as_a_device(
    device: SiteDevice, order: dict[str, Any], pause: dict[str, float] | None
) -> DeviceFacts:
    """The facts of the device that has been made of a blind which published for itself."""
    facts, move = DeviceFacts(device.wiring.digest), order["state"]
    if move is None:  # a hand or a rule has moved it
        return facts._replace(hand=Hand(None, pause["until"] - device.pause_s)) if pause else facts
    state = {"position": device.wiring.turned(move["position"])}
    if "slat_angle" in move:
        state["tilt"] = round(100 - move["slat_angle"] / 0.9)
    wanted = Wanted(state, By.SUN, move["window"]) if move["tracking"] else Wanted(state, By.REST)
    return facts._replace(wanted=wanted, since=order["at"], is_owed=bool(order.get("owed")))


def _answered(
    answers: dict[str, Any], topic: str, tests: Collection[Test]
) -> tuple[dict[str, Any], list[Any]] | None:
    """A reading and its past, from format 1. That kept no value, but only each test's answers."""
    known = {}
    for test in tests:
        condition = test.condition
        timing = condition.max_age_s, condition.hold_s, bool(condition.if_unknown)
        if answer := answers.get(f"{topic} {_words(test)} {timing}"):
            known[_words(test)] = answer
    if not known:
        return None
    newest = max(known.values(), key=lambda answer: answer["heard_at"])
    at = newest["heard_at"]
    steady, last = ({test: known[test][key] for test in known} for key in ("steady", "verdict"))
    reading = {"value": last, "heard_at": at, "retained_digest": newest["digest"]}
    return reading, [[at - DAY_S, at, steady], [at, at, last]]


def _words(test: Test) -> str:
    """What format 1 called a test."""
    condition = test.condition
    limits = {"above": condition.above, "below": condition.below}.items()
    words = " and ".join(f"{side} {limit:g}" for side, limit in limits if limit is not None)
    return f"{condition.field or 'the message'} is {words or condition.equals}"


def _reading(stored: dict[str, Any], past: list[Any] | None, tests: Collection[Test]) -> Reading:
    """The reading with its verdicts, and with no answers in place of its value."""
    reading = Reading(**stored)
    if past:
        reading = reading._replace(verdicts=_replayed(past, tests).verdicts)
    if not isinstance(stored["value"], dict):
        return reading
    # Have the retained message read again for its value, unless that would hide its age.
    digest = reading.retained_digest if any(test.max_age_s for test in tests) else None
    return reading._replace(value=None, retained_digest=digest)


def _replayed(past: list[Any], tests: Collection[Test]) -> Reading:
    """The reading after these values, each with the times at which it was first and last heard.

    In place of a value, {} is the time before any message, and any other table format 1's answers.
    """
    reading = None
    for since, heard_at, value, *_ in past:
        if value == {} and len(past) > 1:
            continue
        if isinstance(value, dict):
            verdicts = {test.key: _verdict(test, reading, value, since) for test in tests}
            reading = Reading(None, since, verdicts)
        elif reading:
            reading = conditions.after_message(tests, reading, value, since)
        else:
            reading = conditions.first_reading(tests, value, since, is_retained=past[0][2] != {})
        reading = reading._replace(heard_at=heard_at)
    return reading or Reading(None, 0.0)


def _verdict(test: Test, before: Reading | None, answers: dict[str, Any], at: float) -> Verdict:
    answer = answers.get(_words(test))
    passes = test.if_unknown if answer is None else answer
    if before is None:
        return Verdict(passes, at, passes, at, is_guess=answer is None)
    return test.verdict_at(before, at, at)._replace(passes=passes, passes_since=at)
