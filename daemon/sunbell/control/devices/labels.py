"""The labels of a device's events: the key and the details of an order, a step or a stop."""

from sunbell.control.devices.decision import Claim
from sunbell.control.home import SiteDevice
from sunbell.control.orders.states import By, Wanted
from sunbell.plan.events import Label, Payload
from sunbell.settings.devices import DeviceState


def stop_label(device: SiteDevice, ban: Claim | None) -> Label:
    """The label of a stop, which is a hand's unless a protection bans the move."""
    by, source = (ban.by, ban.source) if ban and ban.ban else (By.HAND, None)
    details = {"device": device.name, "state": None, "by": by.value, "source": source}
    return Label(f"{device.level}/", details)


def order_label(device: SiteDevice, wanted: Wanted, is_step: bool = False) -> Label:
    details: Payload = {"state": wanted.state, "by": wanted.by.value, "source": wanted.source}
    if is_step:
        details["step"] = True
    if device.settings.kind == "blind" and not device.wiring.make:  # its payload may use this
        details["tracking"] = wanted.by is By.SUN
    return Label(f"{device.level}/", {"device": device.name, **details})


def after_step(wanted: Wanted | None, levels: DeviceState) -> Wanted:
    """A lamp as a step of its curve or fade leaves it. If nothing claims it, a hand has it on."""
    wanted = wanted or Wanted({}, By.HAND)
    return wanted._replace(state={**wanted.state, "on": True, **levels})
