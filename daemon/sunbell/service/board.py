"""Keeps the retained topics of every site up to date."""

from collections.abc import Callable

import numpy as np

from sunbell.outputs.mqtt.messages import to_json
from sunbell.plan.sites import Sites
from sunbell.plan.topics import Topics
from sunbell.settings.model import Settings

# A fleet is refreshed in slices, with its events going out in between.
_SITES_AT_ONCE = 100


class Board:
    def __init__(self, settings: Settings, sites: Sites, show: Callable[[str, str], None]) -> None:
        self._prefix = settings.mqtt.prefix
        self._sites = sites
        self._show = show
        self._readers = Topics(settings.service.state_every_s).readers
        self._good_until = np.full((len(self._readers), len(sites)), -np.inf)
        self.next_due = -np.inf

    def refresh(self, now: float) -> None:
        """Work out again the stalest topics."""
        for reader, good_until in zip(self._readers, self._good_until, strict=True):
            stale = np.flatnonzero(good_until <= now)
            if not stale.size:
                continue
            rows = stale[np.argsort(good_until[stale], kind="stable")[:_SITES_AT_ONCE]].tolist()
            for row, reading in zip(rows, reader(self._sites.take(rows), now), strict=True):
                good_until[row] = reading.good_until
                for topic, payload in reading.payloads.items():
                    self._show(f"{self._prefix}/{self._sites[row].level}/{topic}", to_json(payload))
        self.next_due = float(self._good_until.min())
