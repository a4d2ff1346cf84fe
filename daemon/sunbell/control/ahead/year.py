"""What each device does over a period, in figures."""

from dataclasses import dataclass, field

from sunbell.control.ahead.planning import HomePlan, Scenario
from sunbell.control.ahead.simulate import Evaluation
from sunbell.control.devices.decision import Claim
from sunbell.control.home import Home, SiteRule
from sunbell.control.orders.states import By
from sunbell.plan.sites import Sites
from sunbell.settings.devices import DeviceState
from sunbell.settings.limits import is_limit


@dataclass
class Overlap:
    """One claim wins over another for this long in all."""

    winner: Claim
    loser: Claim
    length_s: float = 0.0


@dataclass
class Figures:
    order_times: list[float] = field(default_factory=list)
    move_times: list[float] = field(default_factory=list)  # less the orders that only repeat one
    active_s: float = 0.0  # on, or for a cover away from its rest
    shading_s: float = 0.0  # the part of that which was for the Sun
    overlaps: dict[object, Overlap] = field(default_factory=dict)
    _last_order: DeviceState | None = None

    def add(self, evaluation: Evaluation, until: float) -> None:
        winner, device, length_s = (
            evaluation.decision.winner,
            evaluation.device,
            until - evaluation.time,
        )
        if evaluation.order:
            self.order_times.append(evaluation.time)
            self.move_times += [evaluation.time] * (evaluation.order.state != self._last_order)
            self._last_order = evaluation.order.state
        if not (winner and winner.state):
            return
        if winner.state != device.rest if device.settings.is_cover else winner.state.get("on"):
            self.active_s += length_s
            self.shading_s += length_s * (winner.by is By.SUN)
        for loser in evaluation.decision.losers:
            is_another = (loser.by, loser.source) != (winner.by, winner.source)
            if loser.state and is_another and not loser.demands:  # a moment loses by design
                cause = winner.reason if winner.by is By.REST else None
                pair = winner.by, winner.source, cause, loser.by, loser.source
                self.overlaps.setdefault(pair, Overlap(winner, loser)).length_s += length_s


def device_figures(
    sites: Sites, scenario: Scenario, start: float, end: float
) -> dict[str, Figures]:
    """The figures of each device, by its key."""
    home = HomePlan(sites, scenario)
    figures = {key: Figures() for key in home.twins}
    for evaluation, until in home.spells(start, end):
        figures[evaluation.device.key].add(evaluation, until)
    return {twin.key: figures[key] for key, twins in home.twins.items() for twin in twins}


def is_left_out(rule: SiteRule) -> bool:
    """Whether it only sets limits, by a sensor. A year of rain would say nothing of a blind."""
    has_sensor = rule.condition is not None and any(rule.condition.sources())
    return has_sensor and all(map(is_limit, rule.settings.set.values()))


def device_years(sites: Sites, start: float, end: float) -> dict[str, Figures]:
    """Each device's figures if every condition is met, less the rules that `is_left_out`."""
    limits = (rule for device in Home(sites).devices for rule, _ in device.limits)
    switches = {rule.key: False for rule in limits if is_left_out(rule)}
    return device_figures(sites, Scenario(switches=switches), start, end)
