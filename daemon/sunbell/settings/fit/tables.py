"""Whether the sites, devices and conditions that one table names are there in another."""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from sunbell.errors import suggest
from sunbell.settings.conditions import Condition
from sunbell.settings.fit.conditions import condition_misfits
from sunbell.settings.fit.devices import Devices, device_misfits
from sunbell.settings.fit.groups import group_misfits
from sunbell.settings.fit.lights import light_misfits
from sunbell.settings.fit.scenes import scene_misfits
from sunbell.settings.groups import GroupSettings
from sunbell.settings.protections import ProtectionSettings
from sunbell.settings.rules import RuleSettings
from sunbell.settings.scenes import SceneSettings
from sunbell.settings.values.moments import Anchor
from sunbell.settings.values.names import SKYLINE_TYPES, dotted, topic_level
from sunbell.settings.windows import Blind


class Features(NamedTuple):
    """What a site has that a rule may count from. Even a site with a mistake in it tells these."""

    has_skyline: bool
    windows: Collection[str]


def misfits(
    sites: Mapping[str, Features],
    rules: Mapping[str, RuleSettings],
    blinds: Mapping[tuple[str, str], Blind],
    devices: Devices,
    conditions: Mapping[str, Condition | None],
    protections: Mapping[str, ProtectionSettings],
    groups: Mapping[str, GroupSettings | None],
    modes: Collection[str],
    curves: Collection[str],
    scenes: Mapping[str, SceneSettings],
) -> Iterator[str]:
    """A sentence for each mistake. `blinds` is by site and window."""
    yield from _rule_misfits(rules, sites)
    # Here a group is only a name that exists. Its members are checked next.
    yield from device_misfits(
        {**devices, **dict.fromkeys(groups)}, rules, blinds, protections, sites
    )
    yield from group_misfits(groups, devices, rules, blinds, protections, sites)
    yield from light_misfits(devices, curves, rules, groups)
    yield from scene_misfits(scenes, devices, groups, modes)
    uses = {dotted(("rules", name, "only_if")): rule.only_if for name, rule in rules.items()}
    uses |= {
        dotted(("protections", name, "when")): (protection.when,)
        for name, protection in protections.items()
    }
    for (site, window), blind in blinds.items():
        uses[dotted(("sites", site, "windows", window, "blind", "only_if"))] = blind.only_if
    for name in modes:
        if name in conditions:
            yield f"{dotted(('modes', name))}: a condition has that name too; rename one"
    windows = {window: None for site in sites.values() for window in site.windows}
    yield from condition_misfits({**dict.fromkeys(modes), **conditions}, uses, windows)


def _rule_misfits(
    rules: Mapping[str, RuleSettings], sites: Mapping[str, Features]
) -> Iterator[str]:
    """A sentence for each site, skyline or window that a rule needs and does not find."""
    for name, rule in rules.items():
        if rule.sites is None and len(sites) > 1:
            yield f'rules.{name}.sites is missing; with several sites, list them or give "*"'
        unknown = [site for site in rule.sites or () if site != "*" and site not in sites]
        for site in unknown:
            yield f"rules.{name}.sites: there is no site {site!r}; {suggest(site, sites)}"
        if unknown:
            continue
        everywhere = "*" in (rule.sites or "*")
        its_sites = sites.values() if everywhere else [sites[site] for site in rule.sites or ()]
        for _, moment in rule.moments():
            if its_sites and (lack := _lack(moment.at.anchor, its_sites)):
                yield f"rules.{name}: {lack}"


def _lack(anchor: Anchor, sites: Collection[Features]) -> str | None:
    """What an anchor needs that none of the sites has."""
    if anchor.name in SKYLINE_TYPES and not any(site.has_skyline for site in sites):
        return f"{anchor.name} needs a skyline; add horizon to the site"
    if anchor.window:
        windows = {topic_level(name).casefold() for site in sites for name in site.windows}
        if anchor.window not in windows:
            return f"there is no window {anchor.window!r}; {suggest(anchor.window, windows)}"
    return None
