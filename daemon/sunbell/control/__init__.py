"""What each span and device should be, why, and what to do about it.

Everything here is a pure function of the settings, the plan, the facts and the time.
"""
