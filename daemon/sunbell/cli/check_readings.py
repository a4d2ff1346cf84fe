"""What `sunbell check --readings` says: what each device would have done, and of the sensor."""

import logging
from dataclasses import replace

from sunbell.cli.given import parse_given
from sunbell.cli.listing import clock_text
from sunbell.cli.readings import PastWeather
from sunbell.cli.summary import labelled
from sunbell.control.ahead.year import Figures, device_figures
from sunbell.control.home import Home, SiteDevice
from sunbell.plan.civil import iso, local_time, most_in_a_day
from sunbell.plan.sites import Sites
from sunbell.settings.devices import describe_state
from sunbell.sky.units import HOUR_S

_log = logging.getLogger(__name__)


def show_weather(sites: Sites, weather: PastWeather) -> None:
    zone = sites[0].zone
    first, last = (clock_text(iso(each, zone), True) for each in (weather.first, weather.last))
    counts = ", ".join(f"{count:,} of {name}" for name, count in weather.counts.items())
    labelled("Weather", [f"readings from {first} to {last}: {counts}"])
    if weather.lacking:
        names = ", ".join(weather.lacking)
        labelled("", [f"none for {names}; to try a condition, head a column with its name"])
    start, end = weather.whole_days(zone)
    days = (local_time(end, zone).date() - local_time(start, zone).date()).days
    scenario = replace(weather.scenario, given=parse_given(None, sites))
    figures = device_figures(sites, scenario, start, end)
    for warning in weather.sensor_warnings():
        _log.warning("%s", warning)
    labelled("Tried", [_in_words(each, figures[each.key], days) for each in Home(sites).devices])


def _in_words(device: SiteDevice, figures: Figures, days: int) -> str:
    times, state = figures.move_times, "on"
    if device.settings.is_cover:
        state = "not at rest" if "tilt" in device.rest else f"not {describe_state(device.rest)}"
    line = f"{device.name}: {len(times) / days:.1f} moves a day, "
    line += (
        f"{most_in_a_day(times, device.site.zone)} at most; {state} for {_hours(figures.active_s)}"
    )
    return line + (f", {_hours(figures.shading_s)} of that for the Sun" if device.blinds else "")


def _hours(seconds: float) -> str:
    return f"{seconds / HOUR_S:,.{0 if seconds >= 100 * HOUR_S else 1}f} h"
