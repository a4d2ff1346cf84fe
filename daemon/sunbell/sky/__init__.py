"""Where the Sun and Moon are. Pure functions on numpy arrays.

A `timestamp` is POSIX seconds (UTC). `tt` and `ut1` count seconds from 1970-01-01 00:00 in
those scales. Vectors are in the last axis of an array.
"""
