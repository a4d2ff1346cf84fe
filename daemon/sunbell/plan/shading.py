"""How far a blind may be open, and how its slats must turn, for the Sun in a given direction."""

import numpy as np

from sunbell.settings.windows import Blind, Slats, WindowSettings
from sunbell.sky.observer import Look
from sunbell.sky.units import Floats


def widest_opening(window: WindowSettings, blind: Blind, look: Look) -> tuple[Floats, Floats]:
    """Two fractions of the window's height, from its sill up.

    Light that enters below the first lands within `max_sun_depth_m` of the foot of the window,
    measured level and square to it. Above the second, the overhang's shadow begins.
    """
    height_m, tilt = window.height_m or 0.0, np.radians(window.tilt)
    facing = np.radians(window.plane.facing_deg)
    ahead = look.east * np.sin(facing) + look.north * np.cos(facing)
    rise, out = (
        np.maximum(look.up, 1e-9),
        np.maximum(ahead * np.sin(tilt) + look.up * np.cos(tilt), 1e-9),
    )
    # A ray through the glass s above the sill lands at (s out + sill ahead) / rise.
    allowed_m = (blind.max_sun_depth_m * rise - window.sill_m * ahead) / out
    return np.asarray(allowed_m / height_m), lit_share(window, look)


def lit_share(window: WindowSettings, look: Look) -> Floats:
    """The fraction of its height below the overhang's shadow; negative once that is past it."""
    if not (window.overhang and window.height_m):
        return np.array(1.0)
    _, up, out = window.plane.see(look)
    shadow_m = window.overhang.depth_m * up / np.maximum(out, 1e-9) - window.overhang.gap_m
    return np.asarray(np.minimum(1 - shadow_m / window.height_m, 1))


def cut_off_deg(window: WindowSettings, slats: Slats, look: Look) -> Floats:
    """The least turn from fully open, outer edge down, at which each slat shades the next."""
    profile = window.plane.see(look).profile_rad
    turn = np.arcsin(slats.spacing_mm / slats.width_mm * np.cos(profile)) - profile
    return np.asarray(np.clip(np.degrees(turn), 0, 90))
