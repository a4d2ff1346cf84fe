"""Getting an order carried out by one device, as a state machine with no input or output.

`step.py` is the way in, and `table.py` says what happens in each case.
Every time in here is seconds of uptime, which no step of the clock disturbs.
"""
