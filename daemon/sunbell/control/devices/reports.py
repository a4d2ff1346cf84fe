"""A make's report, as inputs for a device's state machine."""

from sunbell.control.home import SiteDevice
from sunbell.control.orders.evidence import Reported
from sunbell.control.orders.states import Input, Wanted
from sunbell.makes.make import Grade, Motion, Presence, Report

_GONE = (Presence.OFFLINE, Presence.BRIDGE_OFFLINE)


def inputs_in(
    report: Report, is_retained: bool, device: SiteDevice, wanted: Wanted | None
) -> list[Input]:
    """The state machine's inputs for a report: any change of presence, and then the levels.

    A retained message is of unknown age, so its levels are only repeated, and it is no restart.
    """
    inputs: list[Input] = []
    if report.presence and (report.presence in _GONE or not is_retained):
        inputs.append(report.presence)
    wiring, told = device.wiring, report.levels
    if told.tilt is not None and wiring.make and wiring.make.HABITS.guesses_slats:
        # Such a make reports a tilt for every blind.
        has_slats = device.has_slats or (wanted and "tilt" in wanted.state)
        told = told if has_slats else told._replace(tilt=None)
    levels = wiring.state_in(told)
    if is_retained:
        repeated = Reported(levels, Grade.REPEATED, in_colour=report.in_colour)
        return [*inputs, repeated] if levels else inputs
    if levels or report.motion is not None or report.fault:
        motion = Motion(-report.motion) if report.motion and wiring.is_reversed else report.motion
        target = wiring.turned(report.target)
        passed_on = report.by_hand, report.fault, report.in_colour
        inputs.append(Reported(levels, report.grade, motion, target, *passed_on))
    return inputs
