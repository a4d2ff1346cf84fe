"""Solar and lunar eclipses, found by search in the Sun and Moon table. Pure functions."""
