"""The forms for a rule: its times, days, devices and values."""

from copy import deepcopy
from typing import Any, NamedTuple

from sunbell.errors import InputError
from sunbell.explain.plain.names import called, capital
from sunbell.settings.devices import DeviceSettings, describe_state, parse_state
from sunbell.settings.limits import Limit, describe_limit, parse_setting
from sunbell.settings.values.days import WEEKDAYS, parse_days
from sunbell.setup.forms.allowed import ACTION_KEYS
from sunbell.setup.forms.draft import Draft, Tables, put
from sunbell.setup.forms.moments import time_slots
from sunbell.setup.found import Found
from sunbell.setup.interview import NO_AWNINGS
from sunbell.setup.questions import Choice, Question, line_of_text, many_of, one_of
from sunbell.setup.starter import BEDTIME, EARLIEST_OPENING


class _Task(NamedTuple):
    title: str
    label: str
    kinds: tuple[str, ...]
    value: object
    keys: Tables


_LAMPS, _BLINDS = ("light", "switch"), ("blind",)
_MORNING = {"at": "sunrise", "not_before": EARLIEST_OPENING}
_WAKING = {"from": "06:15", "until": "07:15", "days": "workday", "fade": "30m"}
_TASKS = (
    _Task(
        "Switch lights on for the evening",
        "Evening",
        _LAMPS,
        "on",
        {"from": "sunset - 20m", "until": BEDTIME},
    ),
    _Task(
        "Close blinds for the night",
        "Night",
        _BLINDS,
        "closed",
        {"from": "civil_dusk", "until": _MORNING},
    ),
    _Task("Close blinds at bedtime", "Bedtime", _BLINDS, "closed", {"at": "19:30"}),
    _Task("Open blinds in the morning", "Morning", _BLINDS, "open", {"at": "07:30"}),
    _Task(
        "Wake up to a light that fades in",
        "Wake-up light",
        ("light",),
        {"brightness": 100},
        _WAKING,
    ),
    _Task("Run something for a while", "Timer", _LAMPS, "on", {"from": "06:00", "until": "06:20"}),
)
_VALUES: dict[str, tuple[object, ...]] = {
    "switch": ("on", "off"),
    "light": ("on", *({"brightness": level} for level in (100, 75, 50, 25, 10)), "off"),
    "blind": ("closed", 10, 25, 50, 75, "open"),
    "awning": ("in", 25, 50, 75, "out"),
}
_DAYS = {day[:3]: day[:3].title() for day in WEEKDAYS}
_DAYS |= {"workday": "Workdays", "day_off": "Days off", "holiday": "Holidays"}
_UNSHOWN = {"only_if": "a condition", "dates": "dates", "except_dates": "dates", "fade": "a fade"}
_UNSHOWN |= {"jitter": "a random shift"}
_TAKE_OUT = Choice("out of the rule", "Take it out of this rule")


def add_rule(draft: Draft) -> None:
    tasks = {Choice(task.label, task.title): task for task in _TASKS}
    task = draft.asker.ask(one_of("What should happen?", tasks))
    if not (choices := draft.choices(*task.kinds)):
        raise InputError("no device was found for that; pair it with its bridge, and try again")
    if task.kinds == _BLINDS:
        draft.asker.say(NO_AWNINGS)
    devices = draft.asker.ask(many_of("Which devices?", choices, may_be_none=False))
    values = {draft.add_device(found): task.value for found in devices}
    entry = {**deepcopy(task.keys), "set": values, **draft.only_here}
    _ask_rule(draft, entry, task.label, may_add=False)
    label = entry.pop("label", task.label)
    name = draft.add("rules", label, entry)
    put(entry, "label", label, was=called(name))


def change_rule(draft: Draft, name: str) -> None:
    entry = _entry(draft, name)
    _ask_rule(draft, entry, called(name, entry.get("label")), may_add=True)


def remove_rule(draft: Draft, name: str) -> None:
    _entry(draft, name)
    del draft.tables["rules"][name]


def _entry(draft: Draft, name: str) -> Tables:
    entry: Tables = draft.entry("rules", name)
    if entry.keys() & ACTION_KEYS:
        raise InputError(
            "a rule that sends a message or runs a command is changed only in the file"
        )
    return entry


def _ask_rule(draft: Draft, entry: Tables, title: str, may_add: bool) -> None:
    if unshown := dict.fromkeys(words for key, words in _UNSHOWN.items() if key in entry):
        draft.asker.say(f"It also has {' and '.join(unshown)}, which this form leaves alone.")
    slots, values = list(time_slots(entry)), entry.get("set", {})
    days = parse_days(entry["days"]).words if "days" in entry else []
    questions: dict[object, Question[Any]] = dict(enumerate(slot.question for slot in slots))
    questions["days"] = many_of(
        "Only on these days (with none, every day)",
        {Choice(*pair): pair[0] for pair in _DAYS.items()},
        days,
    )
    for name, value in values.items():
        questions["set", name] = _value_question(draft, name, value)
    if may_add:
        others = {Choice(each.name, each.label): each for each in _addable(draft, values)}
        questions["more"] = many_of("Add devices to it", others)
    questions["label"] = line_of_text("Its name", title)
    answers = draft.asker.by_key(questions)

    for place, (table, key, _) in enumerate(slots):
        table[key] = answers[place]
    put(entry, "days", answers["days"] or None, was=_in_order(days) or None)
    put(entry, "label", answers["label"] or None, was=questions["label"].default[0])
    chosen = {name: answers["set", name] for name in values}
    added = {each.name: _value_question(draft, each.name, None) for each in answers.get("more", ())}
    chosen |= draft.asker.by_key(added) if added else {}
    chosen = {name: value for name, value in chosen.items() if value is not None}
    if values and not chosen:
        raise InputError("that would leave it no device; remove the rule instead")
    put(entry, "set", chosen, was=values)


def _in_order(days: list[str]) -> list[str]:
    return [day for day in _DAYS if day in days]


def _addable(draft: Draft, values: Tables) -> list[Found]:
    """An awning goes out by a rule only if something brings it in."""
    protections = draft.settings.protections.values()
    protected = {name for protection in protections for name in protection.set}
    return [
        device
        for device in draft.known_devices()
        if device.name not in values and (device.kind != "awning" or device.name in protected)
    ]


def _value_question(draft: Draft, name: str, written: object) -> Question[object]:
    """What a rule sets a device or a group to. A value of its own is one more choice."""
    group, entries = draft.settings.groups.get(name), draft.tables.get("devices", {})
    first = group.devices[0] if group else name
    device = draft.settings.devices.get(first) or DeviceSettings.model_validate(entries[first])
    values = {
        _in_words(device, value): value
        for value in _VALUES[device.kind]
        if _is_reachable(device, value)
    }
    if written is not None:
        values[_in_words(device, written)] = written
    choices: dict[Choice, object] = {Choice(words, words): value for words, value in values.items()}
    default = next(iter(values)) if written is None else _in_words(device, written)
    title = draft.title(name) if group else called(name, device.label)
    return one_of(title, choices | {_TAKE_OUT: None}, default)


def _is_reachable(device: DeviceSettings, value: object) -> bool:
    if isinstance(value, dict):
        return "brightness" in device.light_ranges and not device.invert
    state = parse_state(device.kind, value)
    return device.reachable(state) == state


def _in_words(device: DeviceSettings, value: object) -> str:
    setting = parse_setting(device, value)
    return capital(
        describe_limit(setting) if isinstance(setting, Limit) else describe_state(setting)
    )
