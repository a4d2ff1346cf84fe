"""Carries what is remembered of a device, a rule or a mode over to its new name.

Otherwise a new name would switch a rule on again, or leave a running pump to itself. A part has
been renamed if, in one edit, its key goes and a new key comes that shares a trait with it.
"""

import logging
from collections.abc import Mapping

from sunbell.control.facts import Order, Traits
from sunbell.control.home import Home, Part, SiteBlind, SiteRule
from sunbell.ledger.tables import Tables
from sunbell.sensors.conditions import digest
from sunbell.sensors.site_conditions import SiteMode

_log = logging.getLogger(__name__)

_MOST_PARTS = 5000  # a fleet is spared a fact for every rule


def follow_renames(tables: Tables, home: Home) -> bool:
    """Copy the facts to the new keys, and say whether a rule, a blind or a mode has one."""
    few = home.by_key.items() if len(home.by_key) <= _MOST_PARTS else ()
    traits = {key: its_traits for key, part in few if (its_traits := _traits(part, home))}
    new_keys = _new_keys(tables.traits, traits)
    for old, new in new_keys.items():
        _log.info("%s is taken to be %s under a new name", new, old)
        for table in (tables.switches, tables.skips, tables.modes, tables.heat):
            table.copy_fact(old, new)
        if (order := tables.orders.get(old)) and order.state == "begin":
            tables.orders.remember(new, Order("begin", order.at, sure=False))  # it is owed an end
    names = {
        f"rule {tables.traits[old].name}": f"rule {traits[new].name}"
        for old, new in new_keys.items()
    }
    _follow_devices(tables, home, new_keys, names)
    tables.traits.keep_only(traits)
    for key, its_traits in traits.items():
        tables.traits.remember(key, its_traits)
    return bool(new_keys)


def _traits(part: Part, home: Home) -> Traits | None:
    match part:
        case SiteRule():
            rule = part.settings
            actions = [action.templates for edge in rule.edges for action in rule.actions(edge)]
            does = [rule.set, [[*map(str, templates)] for templates in actions]]
            when = [part.rule.fingerprint, *map(str, rule.only_if)]
            return Traits(part.rule.name, (f"does {digest(does)}", f"when {digest(when)}"))
        case SiteBlind():
            return Traits(part.window.name, (f"moves {digest(part.settings.devices)}",))
        case SiteMode():
            users = sorted(user.key.partition("/")[2] for user in home.users_of_mode[part.key])
            return Traits(part.name, (f"is for {digest(users)}",))
    return None


def _new_keys(before: Mapping[str, Traits], after: Mapping[str, Traits]) -> dict[str, str]:
    """By each key that has gone, the new key that is most like it."""
    gone, new = (
        [key for key in one if key not in other]
        for one, other in ((before, after), (after, before))
    )
    likeness = {
        (old, key): len(shared) + (before[old].name == after[key].name)
        for old in gone
        for key in new
        if (shared := {*before[old].digests} & {*after[key].digests})
    }
    found: dict[str, str] = {}
    for old, key in sorted(likeness, key=lambda pair: -likeness[pair]):
        if old not in found and key not in found.values():
            found[old] = key
    return found


def _follow_devices(
    tables: Tables, home: Home, new_keys: Mapping[str, str], new_names: Mapping[str, str]
) -> None:
    """Move facts to a device's new name, which its wiring shows, and to its rules' new names."""
    before, wirings = (
        dict(tables.devices),
        {device.key: device.wiring.digest for device in home.devices},
    )
    left = {each.wiring: each for key, each in before.items() if each.wiring != wirings.get(key)}
    for key, wiring in wirings.items():
        facts = before.get(key)
        if facts is None or facts.wiring != wiring:
            facts = left.get(wiring, facts)
        if facts is None:
            continue
        if facts.edge and (moment := new_keys.get(facts.edge.moment or "")):
            facts = facts._replace(edge=facts.edge._replace(moment=moment))
        spent = frozenset(new_names.get(name, name) for name in facts.run.spent)
        facts = facts._replace(run=facts.run._replace(spent=spent))
        if facts != before.get(key):
            tables.devices.remember(key, facts)
