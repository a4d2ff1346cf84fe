"""The daemon's figures for Prometheus."""

from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from sunbell.control.orders.states import Status
from sunbell.links.tally import LATE_BOUNDS_S
from sunbell.plan.sites import Sites
from sunbell.sky import sun
from sunbell.trouble.cases import TroubleKind

_MOST_SITES = 100  # a series for each site of a fleet would swamp Prometheus


def metrics_text(report: dict[str, Any], sites: Sites) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Figures(report, sites))
    return generate_latest(registry)


class _Figures(Collector):
    def __init__(self, report: dict[str, Any], sites: Sites) -> None:
        self._report, self._sites = report, sites

    def collect(self) -> Iterator[Metric]:
        report, sites = self._report, self._sites
        gauges = {
            "healthy": ("1 while events can go out", not report["problems"]),
            "broker_connected": ("1 while connected", report["broker_problem"] is None),
            "clock_synchronised": ("1 if the kernel says so", report["clock"] == "synchronised"),
            "ledger_writable": ("1 if the last write worked", report["ledger_problem"] is None),
            "scheduler_idle_seconds": ("Since the scheduler last ran", report["stalled_s"]),
            "start_time_seconds": ("When the daemon started", report["started"]),
            "outbox_messages": ("Waiting for the broker", report["waiting"]),
            "sites": ("In the settings", len(sites)),
        }
        if link := report["homeassistant"]:
            gauges["homeassistant_connected"] = ("1 while connected", link["problem"] is None)
        for name, (meaning, value) in gauges.items():
            yield GaugeMetricFamily(f"sunbell_{name}", meaning, float(value))
        deliveries = CounterMetricFamily("sunbell_deliveries", "By outcome", labels=["outcome"])
        for outcome, count in report["outcomes"].items():
            deliveries.add_metric([outcome], count)
        yield deliveries
        orders = CounterMetricFamily("sunbell_device_orders", "By who decided", labels=["by"])
        for by, count in report["device_orders"].items():
            orders.add_metric([by], count)
        yield orders
        devices = GaugeMetricFamily("sunbell_devices", "By status", labels=["status"])
        statuses = list(report["device_statuses"].values())
        for status in map(str, Status) if statuses else ():
            devices.add_metric([status], statuses.count(status))
        yield devices
        trouble = GaugeMetricFamily("sunbell_trouble", "Entries at all sites", labels=["kind"])
        kinds = [entry["kind"] for entries in report["trouble"].values() for entry in entries]
        for kind in map(str, TroubleKind):
            trouble.add_metric([kind], kinds.count(kind))
        yield trouble
        counts, total_s = report["lateness"]
        buckets = list(zip(map(floatToGoString, LATE_BOUNDS_S), accumulate(counts), strict=True))
        yield HistogramMetricFamily("sunbell_late_seconds", "From due to sent", buckets, total_s)
        if len(sites) <= _MOST_SITES and report["clock_usable"]:
            height = GaugeMetricFamily(
                "sunbell_sun_elevation_degrees", "Unrefracted", labels=["site"]
            )
            degrees = sun.look(sites.observer, report["now"]).elevation_deg
            for site, elevation in zip(sites, degrees.tolist(), strict=True):
                height.add_metric([site.name], round(elevation, 3))
            yield height
