"""Trying Home Assistant from a command, and comparing its entities with the settings."""

import logging
from collections.abc import Iterator

from sunbell.control.home import Home, SiteDevice
from sunbell.errors import InputError, suggest
from sunbell.makes.entities import UNAVAILABLE, Entity, entity_of
from sunbell.makes.homeassistant import CoverFeature, slat_scale_in
from sunbell.settings.homeassistant import HomeAssistantSettings
from sunbell.setup.payloads import has_bit, list_of, text_of
from sunbell.text import visible

_log = logging.getLogger(__name__)


def try_homeassistant(settings: HomeAssistantSettings, home: Home) -> str:
    """Log in once, and say how it went. An entity that is not there is an InputError."""
    from sunbell.links.homeassistant.survey import survey

    version, entities = survey(settings)
    by_id = {entity.id: entity for entity in entities}
    devices = [device for device in home.devices if device.settings.homeassistant]
    sources = [source for source in (*home.tests, *home.buttons) if source.is_entity]
    used = {each.wiring.address.name for each in devices} | {entity_of(s.topic) for s in sources}
    if missing := sorted(used - by_id.keys()):
        raise InputError("\n".join(_no_such_entity(name, by_id) for name in missing))
    for name in sorted(name for name in used if by_id[name].state == UNAVAILABLE):
        _log.warning("%s is unavailable in Home Assistant", name)
    for source in sources:
        entity = by_id[entity_of(source.topic)]
        attribute = (source.field or "").partition(".")[0]
        if attribute and attribute not in entity.attributes and entity.state != UNAVAILABLE:
            remedy = visible(suggest(attribute, entity.attributes))
            _log.warning("%s has no attribute %s at present; %s", entity.id, attribute, remedy)
    for scene in home.scenes.values():
        if (button := scene.settings.button) and button.entity and button.path == "event_type":
            kinds = list(map(text_of, list_of(by_id[button.entity].attributes.get("event_types"))))
            if kinds and not any(map(button.is_meant_by, kinds)):
                remedy = visible(suggest(str(button.equals), kinds))
                _log.warning("%s has no event %s; %s", button.entity, button.equals, remedy)
    for device in devices:
        for warning in _warnings(device, by_id[device.wiring.address.name]):
            _log.warning("devices.%s: %s", device.name, warning)
    return visible(f"Home Assistant {version} at {settings.url} accepts the token")


def _no_such_entity(name: str, by_id: dict[str, Entity]) -> str:
    alike = [other for other in by_id if other.partition(".")[0] == name.partition(".")[0]]
    remedy = suggest(name, alike) if alike else "`sunbell discover` lists those that it has"
    return visible(f"Home Assistant has no entity {name}; {remedy}")


def _warnings(device: SiteDevice, entity: Entity) -> Iterator[str]:
    has_position = has_bit(entity.attributes.get("supported_features"), CoverFeature.POSITION)
    if device.settings.is_cover and not has_position and "position" not in device.settings.lacks:
        yield f'{entity.id} only opens and closes; add lacks = ["position"]'
    scale, open_at = slat_scale_in(entity.attributes), device.settings.slats_open_at
    # It says 100 wherever it does not know.
    if scale and scale.open != 100 and open_at not in (None, scale.open):
        yield f"{entity.id} says that its slats are open at {scale.open}; check slats_open_at"
    if entity.attributes.get("assumed_state") and device.protections:
        yield f"{entity.id} never reports, so nothing can confirm that its protection has worked"
