"""Counts of deliveries since the start."""

import math
from bisect import bisect_left

from sunbell.ledger.file import Entry, Outcome

LATE_BOUNDS_S = (0.01, 0.1, 1.0, 10.0, 60.0, 600.0, math.inf)


class Tally:
    def __init__(self) -> None:
        self.outcomes = dict.fromkeys(map(str, Outcome), 0)
        self.late_counts = [0] * len(LATE_BOUNDS_S)
        self.late_total_s = 0.0

    def add(self, entry: Entry) -> None:
        self.outcomes[entry.outcome] += 1
        if entry.late_s is not None:
            self.late_counts[bisect_left(LATE_BOUNDS_S, entry.late_s)] += 1
            self.late_total_s += entry.late_s
