"""The deciders, run ahead of time: for the plan, `why` and `check`."""
