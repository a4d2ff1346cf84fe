"""A site's discovery message."""

import hashlib
import re
from collections.abc import Iterable
from typing import Any

from sunbell.links.discovery.entities import Component, components
from sunbell.plan.sites import Site
from sunbell.version import __version__


def identifier(*names: str) -> str:
    """Home Assistant takes only ASCII in ids, so a hash keeps 東京 and 大阪 apart.

    Users' dashboards hang on these, so the result must never change.
    """
    digest = hashlib.blake2s("/".join(names).encode(), digest_size=5).hexdigest()
    return f"{re.sub('[^a-z0-9]+', '_', names[-1].lower())}_{digest}"


def device_id(prefix: str, site: Site) -> str:
    return f"sunbell_{identifier(prefix, site.level)}"


def device_config(prefix: str, site: Site, conditions: Iterable[str]) -> dict[str, Any]:
    device = device_id(prefix, site)
    by_id: dict[str, Component] = {}
    for key, component in components(prefix, site, conditions):
        own_id = key if re.fullmatch("[a-z0-9_]+", key) else identifier(key)
        if component["platform"] != "device_automation":
            component |= {
                "unique_id": f"{device}_{own_id}",
                "availability_topic": f"{prefix}/status",
            }
        by_id[own_id] = component
    return {
        "device": {
            "identifiers": [device],
            "name": f"Sunbell {site.name}",
            "manufacturer": "sunbell",
            "model": "Site",
            "sw_version": __version__,
        },
        "origin": {"name": "sunbell", "sw_version": __version__},
        "components": by_id,
    }
