"""What an edit from the page may change. It goes by the parsed tables, whichever form made them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sunbell.errors import InputError
from sunbell.explain.plain.names import called
from sunbell.settings.conditions import Condition
from sunbell.settings.model import Settings
from sunbell.settings.protections import ProtectionSettings
from sunbell.settings.sunshine import window_meant
from sunbell.settings.values.names import dotted
from sunbell.setup.found import BLANK, CONDITION, Found
from sunbell.setup.starter import SOURCE_KEYS

_Tables = Mapping[str, Any]
_Location = tuple[str, ...]

ACTION_KEYS = frozenset({"do", "on_begin", "on_end"})
_NAMED_TABLES = ("sites", "devices", "groups", "conditions", "protections", "rules")
_PLACE_KEYS = ("latitude", "longitude", "timezone")
_HARMLESS_KEYS = ("label", "sill_at")  # of a device: no protection goes by these
_RULE_KEYS = {"at", "from", "until", "not_before", "not_after", "days", "set", "label"}
_WINDOW_KEYS = {"facing", "height_m", "horizon", "blind"}
_BLIND_KEYS = {"devices", "keep_cool", "dates"}


def check_edit(old: _Tables, new: _Tables, settings: Settings, found: Sequence[Found]) -> None:
    """Raise InputError unless each difference is allowed. `settings` are those of `old`."""
    fixed = guarded(old, settings)
    for location, before, after in _changed_entries(old, new):
        keys = _changed_keys(before, after) if before and after else None
        if location in fixed and not (
            location[0] == "devices" and keys and keys <= {*_HARMLESS_KEYS}
        ):
            raise InputError(
                f"a protection depends on {called(location[-1])}, so it is changed only in the file"
            )
        if not _is_allowed(location, before, after, found):
            raise InputError(
                f"that would change {dotted(location)}, which is done only in the file"
            )


def guarded(tables: _Tables, settings: Settings) -> set[_Location]:
    """The entries that protections depend on, but for conditions, of which none can be changed."""
    fixed: set[_Location] = set()
    for entry in tables.get("protections", {}).values():
        fixed |= {("groups", name) for name in _written_names(entry)}
    for protection in settings.protections.values():
        fixed |= {("devices", name) for name in protection.devices}
        for name in _names_under(protection.when, settings):
            for site_name, site in settings.sites.items():
                if window := window_meant(name, site.windows):
                    fixed |= {("sites", site_name), ("sites", site_name, "windows", window)}
    return fixed


def _written_names(protection: _Tables) -> tuple[str, ...]:
    """The devices and groups that it names. Once the settings are loaded, it has only devices."""
    return ProtectionSettings.model_validate(protection).devices


def _names_under(condition: Condition, settings: Settings) -> Iterator[str]:
    for name in condition.names():
        yield name
        if name in settings.conditions:
            yield from _names_under(settings.conditions[name], settings)


def _changed_entries(old: _Tables, new: _Tables) -> Iterator[tuple[_Location, Any, Any]]:
    """Each entry that differs, before and after. A site's windows are entries of their own."""
    before, after = dict(_entries(old)), dict(_entries(new))
    for location in before | after:
        if before.get(location) != after.get(location):
            yield location, before.get(location), after.get(location)


def _entries(tables: _Tables) -> Iterator[tuple[_Location, Any]]:
    for table, entries in tables.items():
        if not isinstance(entries, dict) or table not in _NAMED_TABLES:
            yield (table,), entries
            continue
        for name, entry in entries.items():
            if table == "sites":
                windows = entry.get("windows", {}).items()
                yield from (((table, name, "windows", key), each) for key, each in windows)
                entry = {key: entry[key] for key in entry if key != "windows"} or None
            yield (table, name), entry


def _changed_keys(before: Any, after: Any) -> set[str]:
    old, new = (each if isinstance(each, dict) else {} for each in (before, after))
    return {key for key in old | new if old.get(key) != new.get(key)}


def _is_allowed(location: _Location, before: Any, after: Any, found: Sequence[Found]) -> bool:
    """`before` is None for an entry that is added, and `after` for one that is removed."""
    keys = _changed_keys(before, after)
    match location:
        case ("sites", _):
            return bool(before and after) and keys <= {*_PLACE_KEYS}
        case ("sites", _, "windows", _):
            return _is_window_allowed(before or {}, after, found)
        case ("devices", _) if before is None:
            address = {key: after[key] for key in keys - {"kind", "extended_is", "label", "sites"}}
            return any(
                each.kind != CONDITION and not each.reason and each.keys == address
                for each in found
            )
        case ("devices", _):
            return after is None or keys <= {*_HARMLESS_KEYS, "kind", "extended_is"}
        case ("groups", _):
            return True
        case ("rules", _):
            has_actions = any(ACTION_KEYS & {*each} for each in (before, after) if each)
            return not has_actions and (not (before and after) or keys <= _RULE_KEYS)
        case ("conditions", _):
            return before is None and _is_discovered(
                after, found, ("label", "release", "off_delay")
            )
        case ("protections", _) if before is None:
            brings_in = {*after.get("set", {}).values()} <= {"in"}
            return (
                isinstance(after["when"], str)
                and keys <= {"when", "set", "no_closing"}
                and brings_in
            )
    return False


def _is_window_allowed(before: _Tables, after: _Tables | None, found: Sequence[Found]) -> bool:
    keys = _changed_keys(before, after)
    horizons = (before.get("horizon"), (after or {}).get("horizon"))
    if "horizon" in keys and any(isinstance(each, str) for each in horizons):
        return False  # a path
    if after is None or "blind" not in after:
        return after is None or keys <= _WINDOW_KEYS
    old, new = (each.get("blind", {}).get("keep_cool") for each in (before, after))
    source = {key: new[key] for key in SOURCE_KEYS if key in new} if isinstance(new, dict) else {}
    is_source_known = not source or _changed_keys(old, new).isdisjoint(SOURCE_KEYS)
    return (
        keys <= _WINDOW_KEYS
        and _changed_keys(before.get("blind"), after["blind"]) <= _BLIND_KEYS
        and (is_source_known or _is_discovered(source, found, ("above", "release")))
    )


def _is_discovered(entry: _Tables, found: Sequence[Found], free_keys: tuple[str, ...]) -> bool:
    """Whether it is a sensor that was found, but for these keys and any that was left blank."""
    return any(
        all(key in free_keys or sensor.keys.get(key) is BLANK for key in differing)
        for sensor in found
        if sensor.kind == CONDITION
        for differing in [_changed_keys(dict(sensor.keys), dict(entry))]
    )
