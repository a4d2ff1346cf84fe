"""What the page tells a family: no topic, no field and no "not met". The daemon imports none."""
