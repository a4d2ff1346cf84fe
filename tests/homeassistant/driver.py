"""Runs Home Assistant core, headless and on loopback, in its own virtual environment.

Arguments: its folder, the broker's port, a free port. Each line on stdin is a JSON request, and
gets a line of JSON on stdout.
"""

import asyncio
import json
import logging
import sys
from pathlib import Path

from homeassistant import auth, bootstrap, config_entries, core, loader
from homeassistant.components import device_automation, http
from homeassistant.helpers import device_registry, entity_registry
from homeassistant.setup import async_setup_component


async def loopback(_):
    return "127.0.0.1"


class Requests:
    def __init__(self, hass):
        self.hass, self.fired = hass, []
        hass.bus.async_listen("fired", core.callback(lambda e: self.fired.append(dict(e.data))))

    async def states(self):
        return {
            state.entity_id: {"state": state.state, **state.attributes}
            for state in self.hass.states.async_all()
        }

    async def entities(self):
        """Also those that are disabled."""
        return {
            e.entity_id: e.unique_id for e in entity_registry.async_get(self.hass).entities.values()
        }

    async def devices(self):
        return {d.name: d.id for d in device_registry.async_get(self.hass).devices.values()}

    async def triggers(self, device):
        """What the automation editor offers."""
        kind = device_automation.DeviceAutomationType.TRIGGER
        found = await device_automation.async_get_device_automations(self.hass, kind, [device])
        return [trigger for trigger in found[device] if trigger["domain"] == "mqtt"]

    async def automate(self, automations):
        return await async_setup_component(self.hass, "automation", {"automation": automations})

    async def events(self):
        await self.hass.async_block_till_done()
        return self.fired

    async def call(self, domain, service, entity):
        await self.hass.services.async_call(domain, service, {"entity_id": entity}, blocking=True)

    async def enable_all(self):
        registry = entity_registry.async_get(self.hass)
        for entity_id in list(registry.entities):
            registry.async_update_entity(entity_id, disabled_by=None)


async def main(folder, broker_port, http_port):
    logging.basicConfig(filename=Path(folder, "log"), level=logging.WARNING)
    Path(folder, "configuration.yaml").touch()
    http.async_get_source_ip = loopback  # it would look for the route to the internet
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.auth = await auth.auth_manager_from_config(hass, [], [])
    web = {"server_host": ["127.0.0.1"], "server_port": int(http_port)}
    for domain, config in {"homeassistant": {}, "http": {"http": web}, "mqtt": {}}.items():
        assert await async_setup_component(hass, domain, config), domain
    if not hass.config_entries.async_entries("mqtt"):
        flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
        answers = {"broker": "127.0.0.1", "port": int(broker_port)}
        await hass.config_entries.flow.async_configure(flow["flow_id"], answers)
    requests = Requests(hass)
    await hass.async_start()
    while line := await asyncio.to_thread(sys.stdin.readline):
        name, *arguments = json.loads(line)
        print(json.dumps(await getattr(requests, name)(*arguments), default=str), flush=True)
    await hass.async_stop()


asyncio.run(main(*sys.argv[1:]))
