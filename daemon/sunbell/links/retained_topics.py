"""Keeps the retained topics up to date, and clears those that the settings no longer have."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial

import numpy as np

from sunbell.ledger.ledger import Ledger
from sunbell.links.mqtt.retained import Retained
from sunbell.plan.events import Payload
from sunbell.plan.sites import Sites
from sunbell.plan.topics.readers import Snapshot, Topics
from sunbell.settings.model import Settings
from sunbell.settings.values.templates import as_json

# A fleet is refreshed in slices, with its events going out in between.
_SITES_AT_ONCE = 100
_Slices = list[tuple[int, int, Snapshot]]  # each with the index of its reader, and its site's row


class RetainedTopics:
    """The topics of one set of settings. It is made anew when they change or the clock steps."""

    def __init__(
        self, settings: Settings, sites: Sites, retained: Retained, ledger: Ledger
    ) -> None:
        self.next_due = -math.inf
        self._prefix = settings.mqtt.prefix
        self._sites = sites
        self._retained = retained
        self._ours = ledger.facts.retained
        self._coming: Future[_Slices] | None = None
        self._readers = Topics(settings.service.state_every_s).readers
        self._good_until = np.full((len(self._readers), len(sites)), -np.inf)
        self._amendments: dict[str, Payload] = {}
        self._amended: dict[str, Payload] = {}
        self._left_over = set(self._ours)
        self._claim(f"{self._prefix}/status")

    def show(self, topic: str, payload: str) -> None:
        """Set a topic under the prefix."""
        self._retained.set(self._claim(f"{self._prefix}/{topic}"), payload)

    def amend(self, topic: str, fields: Payload) -> None:
        """Add to a topic what the plan cannot know."""
        self._amendments[topic] = self._amendments.get(topic, {}) | fields
        if topic in self._amended:
            self._show_planned(topic, self._amended[topic])

    def refresh(
        self, now: float, in_background: Callable[[Callable[[], _Slices]], Future[_Slices]]
    ) -> None:
        """Start working out the stalest topics by `in_background`. `collect` then shows them."""
        stalest = []
        for good_until in self._good_until:
            stale = np.flatnonzero(good_until <= now)
            stalest.append(stale[np.argsort(good_until[stale], kind="stable")[:_SITES_AT_ONCE]])
        self._coming = in_background(
            partial(self._work_out, [rows.tolist() for rows in stalest], now)
        )
        self.next_due = math.inf

    def collect(self) -> None:
        if not (self._coming and self._coming.done()):
            return
        for reader, row, snapshot in self._coming.result():
            self._good_until[reader, row] = snapshot.good_until
            for topic, payload in snapshot.payloads.items():
                self._show_planned(f"{self._sites[row].level}/{topic}", payload)
        self._coming, self.next_due = None, float(self._good_until.min())
        if self.next_due > -math.inf:  # every topic has now been shown
            while self._left_over:
                self._retained.set(self._left_over.pop(), "")

    def confirm(self, topic: str) -> None:
        """Forget a topic that the broker has cleared."""
        self._ours.remember(topic, None)

    def _work_out(self, stalest: list[list[int]], now: float) -> _Slices:
        return [
            (index, row, snapshot)
            for index, (reader, rows) in enumerate(zip(self._readers, stalest, strict=True))
            if rows
            for row, snapshot in zip(rows, reader(self._sites.take(rows), now), strict=True)
        ]

    def _show_planned(self, topic: str, payload: Payload) -> None:
        if topic in self._amendments:
            self._amended[topic] = payload
        self.show(topic, as_json(payload | self._amendments.get(topic, {})))

    def _claim(self, topic: str) -> str:
        self._left_over.discard(topic)
        self._ours.remember(topic, True)
        return topic
