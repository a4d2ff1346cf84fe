"""Runs Home Assistant core, headless and on loopback, in its own virtual environment.

Arguments: its folder, the broker's port, a free port. Each line on stdin is a JSON request,
and gets a line of JSON on stdout.
"""

import asyncio
import json
import logging
import runpy
import sys
from datetime import timedelta
from pathlib import Path

from homeassistant import auth, bootstrap, config_entries, core, loader
from homeassistant.components import device_automation, http
from homeassistant.helpers import device_registry, entity_registry
from homeassistant.setup import async_setup_component

VIRTUAL = runpy.run_path(str(Path(__file__).with_name("virtual.py")))
NO_VALUE = ("unavailable", "unknown")


async def loopback(_):
    return "127.0.0.1"


class Requests:
    def __init__(self, hass):
        self.hass, self.fired, self.virtual, self.orders = hass, [], {}, []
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
        return {d.name: d.id for d in device_registry.async_get(self.hass).devices}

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

    async def _resident(self):
        """A user who is no administrator, as the first user always is."""
        users = {user.name: user for user in await self.hass.auth.async_get_users()}
        if "Resident" in users:
            return users["Resident"]
        await self.hass.auth.async_create_user("Owner")
        return await self.hass.auth.async_create_user("Resident", group_ids=["system-users"])

    async def token(self):
        """A long-lived access token of the resident."""
        user = await self._resident()
        self.refresh_token = await self.hass.auth.async_create_refresh_token(
            user,
            client_name=f"sunbell {len(user.refresh_tokens)}",
            token_type="long_lived_access_token",
            access_token_expiration=timedelta(days=3650),
        )
        return self.hass.auth.async_create_access_token(self.refresh_token)

    async def supervisor_token(self):
        """The Supervisor is a system user in the administrators' group."""
        user = await self.hass.auth.async_create_system_user(
            "Supervisor", group_ids=["system-admin"]
        )
        refresh_token = await self.hass.auth.async_create_refresh_token(user)
        return self.hass.auth.async_create_access_token(refresh_token)

    async def add_user(self, name, group, is_active=True):
        user = await self.hass.auth.async_create_user(name, group_ids=[group])
        if not is_active:
            await self.hass.auth.async_deactivate_user(user)
        return user.id

    async def users(self):
        return {user.name: user.id for user in await self.hass.auth.async_get_users()}

    async def configure(self, general):
        """As on the page of its general settings."""
        await self.hass.config.async_update(**general)

    async def revoke(self):
        self.hass.auth.async_remove_refresh_token(self.refresh_token)

    async def deactivate(self):
        await self.hass.auth.async_deactivate_user(await self._resident())

    async def call_as_resident(self, service, entity, data):
        """As its app does."""
        user = await self._resident()
        context, data = core.Context(user_id=user.id), {"entity_id": entity, **data}
        await self.hass.services.async_call(entity.split(".")[0], service, data, True, context)

    async def add(self, entity_id, traits):
        """Add a virtual device's entity. It is unavailable until it is shown."""
        domain = entity_id.split(".")[0]
        self.virtual[entity_id] = entity = VIRTUAL["KINDS"][domain](
            entity_id, self.orders, **traits
        )
        await self.hass.data["entity_components"][domain].async_add_entities([entity])

    async def add_light_group(self, name, members):
        """As its own helper makes one."""
        flows = self.hass.config_entries.flow
        flow = await flows.async_init("group", context={"source": "user"})
        await flows.async_configure(flow["flow_id"], {"next_step_id": "light"})
        await flows.async_configure(flow["flow_id"], {"name": name, "entities": members})
        await self.hass.async_block_till_done()

    async def put_in_device(self, entity_id, identifier, mac, child=None):
        """With `child`, in a part of that device, as each channel of a Shelly is."""
        registry = device_registry.async_get(self.hass)
        entry = self.hass.config_entries.async_entries("mqtt")[0].entry_id
        device = registry.async_get_or_create(
            config_entry_id=entry, identifiers={("virtual", identifier)}, connections={("mac", mac)}
        )
        if child:
            device = registry.async_get_or_create_child(
                config_entry_id=entry, identifiers={("virtual", child)}, parent_device_id=device.id
            )
        entity_registry.async_get(self.hass).async_update_entity(entity_id, device_id=device.id)

    async def show_in_unit(self, entity_id, unit):
        """As in the entity's settings. Home Assistant then converts its values."""
        registry = entity_registry.async_get(self.hass)
        registry.async_update_entity_options(entity_id, "sensor", {"unit_of_measurement": unit})
        await self.hass.async_block_till_done()

    async def show(self, entity_id, levels):
        self.virtual[entity_id].show(levels)

    async def take_orders(self):
        await self.hass.async_block_till_done()
        taken, self.orders[:] = list(self.orders), []
        return taken

    async def forget_who_asked(self):
        """What five seconds do to the context of a call."""
        for entity in self.virtual.values():
            entity._context = entity._context_set = None

    async def lacking(self, entity_ids):
        """Those that have no value yet."""
        states = {name: self.hass.states.get(name) for name in entity_ids}
        return [name for name, own in states.items() if not own or own.state in NO_VALUE]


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
    # An address in its settings is only on trial, and then it would listen on every interface.
    Path(folder, ".storage/http").unlink(missing_ok=True)  # it holds the last run's port
    for default in (http.config._DEFAULT_CONFIG, http.config._DEFAULT_CONFIG_LEGACY_PORT):
        default.update(server_host=["127.0.0.1"], server_port=int(http_port))
    for entry in hass.config_entries.async_entries("mqtt"):  # of an earlier run in this folder
        hass.config_entries.async_update_entry(entry, data=entry.data | {"port": int(broker_port)})
    for domain in ("homeassistant", "http", "websocket_api", "config", *VIRTUAL["KINDS"], "mqtt"):
        assert await async_setup_component(hass, domain, {}), domain
    if not hass.config_entries.async_entries("mqtt"):
        flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
        no_tls = {"set_client_cert": False, "set_ca_cert": "off"}
        answers = {"broker": "127.0.0.1", "port": int(broker_port), "other_settings": no_tls}
        await hass.config_entries.flow.async_configure(flow["flow_id"], answers)
    requests = Requests(hass)
    await hass.async_start()
    while line := await asyncio.to_thread(sys.stdin.readline):
        name, *arguments = json.loads(line)
        print(json.dumps(await getattr(requests, name)(*arguments), default=str), flush=True)
    await hass.async_stop()


asyncio.run(main(*sys.argv[1:]))
