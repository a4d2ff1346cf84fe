"""Whether each group is made of devices, and what is asked of it fits every one of them."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from sunbell.settings.devices import unknown_device
from sunbell.settings.fit.devices import Devices, device_misfits
from sunbell.settings.groups import Groups, GroupSettings, Share, shares
from sunbell.settings.protections import ProtectionSettings
from sunbell.settings.rules import RuleSettings
from sunbell.settings.values.names import dotted
from sunbell.settings.windows import Blind


def group_misfits(
    groups: Mapping[str, GroupSettings | None],
    devices: Devices,
    rules: Mapping[str, RuleSettings],
    blinds: Mapping[tuple[str, str], Blind],
    protections: Mapping[str, ProtectionSettings],
    sites: Collection[str],
) -> Iterator[str]:
    """A sentence for each mistake. The tables are as written, and a faulty group is None."""
    sound = {}
    for name, group in groups.items():
        mistakes = list(_own_mistakes(name, group, groups, devices))
        yield from mistakes
        if group and not mistakes:
            sound[name] = group
    for name, rule in rules.items():
        yield from disagreements(dotted(("rules", name, "set")), rule.set, sound)
    for name, protection in protections.items():
        yield from disagreements(dotted(("protections", name)), protection.demands, sound)

    # The checks of devices, on only what each group is given.
    of_rules = _by_group({name: rule.set for name, rule in rules.items()}, sound)
    of_blinds = _by_group(
        {key: dict.fromkeys(blind.devices) for key, blind in blinds.items()}, sound
    )
    of_protections = _by_group({name: each.demands for name, each in protections.items()}, sound)
    for name, group in sound.items():
        members = {member: devices[member] for member in group.devices}
        told_already = set(device_misfits(members, {}, {}, {}, sites))
        for text in device_misfits(
            members,
            {key: rules[key].setting(values) for key, values in of_rules[name].items()},
            {
                key: blinds[key].model_copy(update={"devices": tuple(values)})
                for key, values in of_blinds[name].items()
            },
            {key: protections[key].demanding(each) for key, each in of_protections[name].items()},
            sites,
        ):
            if text not in told_already:
                yield f"{text} (it is named there by its group, {name})"


def _own_mistakes(
    name: str, group: GroupSettings | None, groups: Collection[str], devices: Devices
) -> Iterator[str]:
    key = dotted(("groups", name))
    if name in devices:
        yield f"{key}: a device has that name too; rename one"
    for member in group.devices if group else ():
        if member in groups and member not in devices:
            yield f"{key}: {member} is a group, and a group holds only devices; list those here"
        elif member not in devices:
            yield f"{key}: {unknown_device(member, devices)}"


def disagreements(key: str, values: Mapping[str, Any], groups: Groups) -> Iterator[str]:
    """A sentence for each device of which two groups ask different things."""
    firsts: dict[str, Share] = {}
    for share in shares(values, groups):
        first = firsts.setdefault(share.device, share)
        if first.value != share.value:
            yield (
                f"{key}: groups {first.group} and {share.group} both hold {share.device}, and ask "
                f"different things of it; name {share.device} there too, with what it should do"
            )


def _by_group(
    tables: Mapping[Any, Mapping[str, Any]], groups: Groups
) -> dict[str, dict[Any, dict[str, Any]]]:
    """By group, and then by the key of a table: the values that its members get there."""
    found: dict[str, dict[Any, dict[str, Any]]] = defaultdict(lambda: defaultdict(dict))
    for key, values in tables.items():
        for device, value, group in shares(values, groups):
            if group is not None:
                found[group][key][device] = value
    return found
