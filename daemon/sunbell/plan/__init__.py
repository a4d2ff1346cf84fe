"""What happens when: pure functions of the settings and a time, with no clock, network or disk."""
