"""What Zigbee2MQTT says of itself on the broker: which devices it has, and how it is set up."""

from sunbell.makes.makes import DEEPEST_BASE_TOPIC
from sunbell.makes.spelling import field, parse
from sunbell.makes.zigbee2mqtt import BASE_TOPIC
from sunbell.setup.found import Heard
from sunbell.setup.payloads import list_of, matching, table_of, text_of

_LISTS = ("info", "devices", "groups")


def topics_under(base: str) -> list[str]:
    return [f"{base}/bridge/{name}" for name in _LISTS]


# The default base topic is named too, for a broker that takes no wildcards.
FILTERS = (
    *topics_under(BASE_TOPIC),
    *(
        f"{'+/' * depth}bridge/{name}"
        for depth in range(1, DEEPEST_BASE_TOPIC + 1)
        for name in (*_LISTS, "state")
    ),
)


def bases_in(heard: Heard) -> list[str]:
    """The base topic of each Zigbee2MQTT that has said anything of itself."""
    matches = matching(heard, "(.+)/bridge/(?:info|devices|state)")
    return list(dict.fromkeys(match[1] for match, _ in matches))


class ZigbeeBridge:
    """It never raises, whatever the messages hold. What they do not say is taken to be in order."""

    def __init__(self, heard: Heard, base: str = BASE_TOPIC) -> None:
        info, device_list, group_list = (heard.get(topic, "") for topic in topics_under(base))
        self.base, self._config = base, table_of(field(parse(info), "config"))
        # Its settings keep a device that has left the network, so its list of devices comes first.
        devices = _listed(device_list, "ieee_address") or self._configured("devices")
        groups = _listed(group_list, "id") or self._configured("groups")
        self.names_by_id = devices | groups
        self.names = set(self.names_by_id.values())
        self.lists_its_devices = bool(devices)
        self.is_heard = bool(devices or self._config)

    @property
    def output(self) -> str:
        """`json`, `attribute` for a topic for each value, or `attribute_and_json`."""
        return text_of(field(self._config, "advanced", "output"))

    def owner_of(self, path: str) -> str | None:
        """The device or group of a topic, which is given without the base. A name may hold `/`."""
        while path and path not in self.names:
            path = path.rpartition("/")[0]
        return path or None

    def how_to_retain(self, name: str) -> str | None:
        """The change after which a device's messages are retained; None if none is needed."""
        options = self._options_of(name)
        if options is None:
            return None
        changes = []
        if field(self._config, "mqtt", "force_disable_retain") is True:
            changes.append("set force_disable_retain: false under mqtt")
        if self.option(name, "retain") is not True:
            for_all = "" if "retain" in options else ", or for all under device_options"
            changes.append(f"set retain: true in the device's own settings{for_all}")
        return ", and ".join(changes) or None

    def option(self, name: str, key: str) -> object:
        """A device's own setting, or else that for all devices."""
        return (self._options_of(name) or {}).get(key, field(self._config, "device_options", key))

    def _options_of(self, name: str) -> dict[str, object] | None:
        devices = map(table_of, table_of(self._config.get("devices")).values())
        return next((device for device in devices if device.get("friendly_name") == name), None)

    def _configured(self, table: str) -> dict[str, str]:
        entries = table_of(self._config.get(table)).items()
        return {
            key: name for key, each in entries if (name := text_of(field(each, "friendly_name")))
        }


def _listed(payload: str, id_key: str) -> dict[str, str]:
    """The names in one of the bridge's lists, by their ids."""
    entries = map(table_of, list_of(parse(payload)))
    return {
        str(key) if isinstance(key := entry.get(id_key), str | int) else name: name
        for entry in entries
        if (name := text_of(entry.get("friendly_name")))
    }
