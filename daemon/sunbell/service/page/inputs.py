"""The environment and the settings that the status page's process is given.

That process reads requests from the network, so it gets no secret but its own tokens. What is not
named here is left out, so a new kind of secret stays out too.
"""

import os

from sunbell.settings.devices import DeviceSettings
from sunbell.settings.model import Settings
from sunbell.settings.mqtt import BrokerUrl, MqttSettings
from sunbell.settings.rules import RuleSettings
from sunbell.settings.values.templates import Template

_INHERITED = (
    # Where Python finds its modules and libraries, and where it may write.
    *("PATH", "HOME", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "PYTHONHOME", "PYTHONPATH"),
    *("PYTHONPLATLIBDIR", "PYTHONUSERBASE", "PYTHONNOUSERSITE"),
    *("PYTHONDONTWRITEBYTECODE", "PYTHONPYCACHEPREFIX"),
    # The time zone and the encoding.
    *("TZ", "TZDIR", "PYTHONTZPATH", "LANG", "LC_ALL", "LC_CTYPE", "PYTHONUTF8"),
    # Limits on threads.
    *("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"),
)


def page_environment() -> dict[str, str]:
    inherited = {name: os.environ[name] for name in _INHERITED if name in os.environ}
    # Otherwise glibc gives each thread a heap, and each keeps what its largest request took.
    return inherited | {"MALLOC_ARENA_MAX": "1"}


def page_settings(settings: Settings) -> Settings:
    """Settings that give the same plan, but can neither log in nor carry out an action."""
    broker = settings.mqtt.broker
    return Settings.model_construct(
        mqtt=MqttSettings.model_construct(
            url=BrokerUrl(broker.scheme, broker.host, broker.port), prefix=settings.mqtt.prefix
        ),
        service=settings.service,
        web=settings.web,
        sites=settings.sites,
        devices={name: _without_payloads(device) for name, device in settings.devices.items()},
        curves=settings.curves,
        groups=settings.groups,
        modes=settings.modes,
        scenes={
            name: scene.model_copy(update={"button": None})
            for name, scene in settings.scenes.items()
        },
        conditions=settings.conditions,
        protections=settings.protections,
        rules={name: _without_actions(rule) for name, rule in settings.rules.items()},
    )


def _without_payloads(device: DeviceSettings) -> DeviceSettings:
    """The device with only the fields of its payload, which say what levels it takes."""
    fields = " ".join(f"${{{name}}}" for name in device.payload.fields) if device.payload else ""
    payload = Template.parse(fields) if device.payload else None
    return device.model_copy(update={"payload": payload, "tilt_payload": None})


def _without_actions(rule: RuleSettings) -> RuleSettings:
    return rule.model_copy(update={"do": (), "on_begin": (), "on_end": ()})
