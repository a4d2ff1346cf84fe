"""A year of each device in figures, from the real decider."""

from collections import defaultdict
from dataclasses import dataclass, field

from sunbell.home.ahead.preview import Look, Preview
from sunbell.home.devices.words import gist
from sunbell.home.facts import Facts
from sunbell.home.parts import Parts, SiteDevice, SiteRule
from sunbell.home.present import Because
from sunbell.plan.sites import Sites
from sunbell.settings.limits import is_limit


@dataclass
class DeviceYear:
    move_times: list[float] = field(default_factory=list)
    away_from_rest_s: float = 0.0
    on_s: float = 0.0
    # By the reasons of the winner and of the loser.
    overlaps_s: dict[tuple[str, str], float] = field(default_factory=lambda: defaultdict(float))

    def add(self, look: Look, until: float) -> None:
        winner, length_s = look.decision.winner, until - look.time
        if look.order:
            self.move_times.append(look.time)
        if winner and winner.state:
            self.on_s += length_s * bool(winner.state.get("on"))
            self.away_from_rest_s += length_s * (winner.state != look.device.rest)
            for loser in look.decision.losers:
                is_another = (loser.by, loser.source) != (winner.by, winner.source)
                if loser.state and is_another and not loser.demands:  # a moment loses by design
                    is_cut_off = winner.reason is Because.MAX_ON
                    who = "max_on" if is_cut_off else gist(winner._replace(limit=None))
                    self.overlaps_s[who, gist(loser)] += length_s


def is_left_out(rule: SiteRule) -> bool:
    """Whether it only sets limits, by a sensor. A year of rain would say nothing of a blind."""
    has_sensor = rule.condition is not None and any(rule.condition.sources())
    return has_sensor and all(map(is_limit, rule.rule.settings.set.values()))


def device_years(sites: Sites, start: float, end: float) -> dict[SiteDevice, DeviceYear]:
    """Each condition counts as met, but for those of `is_left_out`."""
    limits = (rule for device in Parts(sites).devices for rule, _ in device.limits)
    switches = {rule.key: False for rule in limits if is_left_out(rule)}
    preview = Preview(sites, Facts(switches=switches), steps=False)
    years = {device: DeviceYear() for device in preview.twins}
    for look, until in preview.distinct_looks(start, end):
        years[look.device].add(look, until)
    return {twin: year for device, year in years.items() for twin in preview.twins[device]}
