"""The Sun's height through today, as coordinates for the page's own SVG."""

from datetime import timedelta
from typing import Any

import numpy as np

from sunbell.draw.canvas import path_data
from sunbell.plan.civil import clock_of, clock_timestamp, local_time, start_of_day
from sunbell.plan.sites import Sites
from sunbell.sky import sun
from sunbell.sky.units import HOUR_S, Floats

WIDTH, HEIGHT, _MARGIN = 360, 140, 14


def arc(site: Sites, now: float) -> dict[str, Any]:
    zone = site[0].zone
    today = local_time(now, zone).date()
    start, end = (start_of_day(today + timedelta(days), zone) for days in (0, 1))
    times = np.append(np.linspace(start, end, 97), now)
    heights = sun.above_horizon_deg(site.observer, times)
    low, high = min(heights.min(), -8), max(heights.max(), 8)

    def y(degrees: Floats | float) -> Floats:
        return np.asarray(_MARGIN + (high - degrees) / (high - low) * (HEIGHT - 2 * _MARGIN))

    def x(time: Floats | float) -> Floats:
        return np.asarray((time - start) / (end - start) * WIDTH)

    points = np.stack([x(times), y(heights)], axis=1)
    hours = {
        f"{hour:02}:00": x(clock_timestamp(today, clock_of(hour * HOUR_S), zone)).round(1).item()
        for hour in (6, 12, 18)
    }
    return {
        "width": WIDTH,
        "height": HEIGHT,
        "path": path_data([points[:-1]]),
        "sun": points[-1].round(1).tolist(),
        "horizon": y(0).round(1).item(),
        "hours": hours,
    }
