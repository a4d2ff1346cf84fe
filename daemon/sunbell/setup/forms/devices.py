"""The forms for devices: adding, naming, grouping and removing them."""

from typing import Any

from sunbell.errors import InputError
from sunbell.explain.plain.names import called
from sunbell.settings.values.numbers import parse_whole
from sunbell.setup.forms.allowed import ACTION_KEYS, guarded
from sunbell.setup.forms.draft import Draft, names_in, put
from sunbell.setup.interview import tell_of_devices
from sunbell.setup.questions import Choice, Question, line_of_text, many_of, typed


def add_devices(draft: Draft) -> None:
    if not (found := tell_of_devices(draft.asker, draft.offers)):
        raise InputError("no new device was found; pair it with its bridge, and try again")
    choices = {Choice(each.name, each.label, each.kind): each for each in found}
    for device in draft.asker.ask(many_of("Which should be added?", choices, may_be_none=False)):
        draft.add_device(device)


def change_device(draft: Draft, name: str) -> None:
    entry, device = draft.entry("devices", name), draft.settings.devices[name]
    fixed = guarded(draft.tables, draft.settings)
    groups = [group for group in draft.tables.get("groups", {}) if ("groups", group) not in fixed]
    if len(groups) < len(draft.tables.get("groups", {})):
        draft.asker.say("A group that a protection names is not listed, and stays as it is.")
    was_in = [group for group in groups if name in draft.settings.groups[group].devices]
    questions: dict[str, Question[Any]] = {
        "label": line_of_text("Its name", draft.title(name)),
        "groups": many_of(
            "Its room, and any other groups",
            {Choice(group, draft.title(group)): group for group in groups},
            was_in,
        ),
        "room": line_of_text("A new room for it", ""),
    }
    if device.kind == "blind" and device.has_position:
        text = "For a roller shutter: how far open it is, in per cent, as its foot meets the sill"
        questions["sill_at"] = typed(text, _parse_sill, str(device.sill_at or ""))
    values = draft.asker.by_key(questions)

    put(entry, "label", values["label"] or None, was=questions["label"].default[0])
    if "sill_at" in values:
        put(entry, "sill_at", values["sill_at"], was=device.sill_at or None)
    for group in set(was_in) ^ set(values["groups"]):
        _set_membership(draft, group, name, is_member=group not in was_in)
    if room := values["room"]:
        draft.add("groups", room, {"devices": [name], "label": room})


def _parse_sill(answer: str) -> int | None:
    return parse_whole(answer.removesuffix("%"), 0, 90) or None if answer else None


def _set_membership(draft: Draft, group: str, device: str, is_member: bool) -> None:
    """A group that loses its last device goes, and so does its name wherever it is used."""
    groups = draft.tables["groups"]
    table, key = (groups[group], "devices") if isinstance(groups[group], dict) else (groups, group)
    table[key] = [each for each in names_in(table[key]) if each != device] + [device] * is_member
    if not table[key]:
        del groups[group]
        _forget(draft, group)


def remove_device(draft: Draft, name: str) -> None:
    draft.entry("devices", name)
    del draft.tables["devices"][name]
    for group in list(draft.tables.get("groups", {})):
        if name in draft.settings.groups[group].devices:
            _set_membership(draft, group, name, is_member=False)
    _forget(draft, name)
    draft.asker.say("sunbell leaves it as it is, and no longer moves it.")


def _forget(draft: Draft, name: str) -> None:
    """Take a device or a group out of rules and windows. A rule with nothing left to do goes."""
    for scene, entry in draft.tables.get("scenes", {}).items():
        if name in entry.get("set", {}):
            raise InputError(f"the scene {called(scene)} sets it, and is changed only in the file")
    rules = draft.tables.get("rules", {})
    for rule_name, rule in list(rules.items()):
        if name in rule.get("set", {}):
            del rule["set"][name]
            if not (rule["set"] or rule.keys() & ACTION_KEYS):
                del rules[rule_name]
    for site in draft.tables.get("sites", {}).values():
        for window in site.get("windows", {}).values():
            if name in (moved := names_in(window.get("blind", {}).get("devices", []))):
                window["blind"]["devices"] = [each for each in moved if each != name]
                if not window["blind"]["devices"]:
                    del window["blind"]
