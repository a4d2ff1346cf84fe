"""`python -m sunbell.cli.app`, which starts sunbell as an app of Home Assistant OS.

What it finds there goes into the flags of the settings, and so is never written to their file.
"""

import ipaddress
import logging
import os
import signal
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from sunbell.cli.main import main
from sunbell.cli.run import run_from
from sunbell.errors import InputError
from sunbell.links.homeassistant.supervisor import Supervisor
from sunbell.settings.homeassistant import parse_server_url
from sunbell.settings.load.source import SettingsSource
from sunbell.settings.mqtt import BrokerUrl
from sunbell.settings.web import WebSettings, parse_address

_log = logging.getLogger("sunbell.cli.app")

_BROKER = ("mqtt", "url")
_BY_THE_APP = "Home Assistant's app"  # in place of a flag's name
_LONGEST_WAIT_AT_START_S = 30.0
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 1.0, 60.0

_Flags = dict[tuple[str, ...], tuple[str, object]]

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.command()
def start(
    supervisor_url: Annotated[str, typer.Option("--supervisor")] = "http://supervisor",
    ingress: Annotated[str, typer.Option(help="The page's only peer.")] = "172.30.32.2",
    listen: Annotated[str, typer.Option(help="Where ingress finds the page.")] = "0.0.0.0:8099",
    config: Annotated[Path, typer.Option(help="The folder of sunbell.toml.")] = Path("/config"),
    data: Annotated[Path, typer.Option(help="The ledger's folder.")] = Path("/data"),
) -> None:
    """Run the home inside Home Assistant OS."""
    # It is taken out of the environment, which a rule's commands inherit.
    if not (token := os.environ.pop("SUPERVISOR_TOKEN", "").strip()):
        raise InputError("there is no SUPERVISOR_TOKEN; outside Home Assistant, use `sunbell run`")
    supervisor = Supervisor(parse_server_url(supervisor_url), token)
    web = WebSettings.behind_ingress(_ip(ingress), listen=parse_address(listen), edit=True)
    # The copy of the last settings that ran is looked for here, and not by the flags.
    os.environ["STATE_DIRECTORY"] = state_dir = str(data.absolute())
    mark = data / "had-a-broker"  # an empty file
    found: dict[tuple[str, ...], object] = {
        ("homeassistant", "url"): supervisor.link,
        ("homeassistant", "token"): token,
        ("homeassistant", "token_file"): None,  # a file that has moved here may still name these
        ("homeassistant", "ca_file"): None,
        ("service", "state_dir"): state_dir,
        ("web",): web,  # in place of the whole table
        _BROKER: _broker_at_start(supervisor, mark),
    }
    flags: _Flags = {key: (_BY_THE_APP, value) for key, value in found.items()}
    signal.signal(signal.SIGHUP, lambda *_: None)  # until there is a daemon to reload
    threading.Thread(target=_follow_broker, args=(supervisor, flags, mark), daemon=True).start()
    run_from(SettingsSource(config / "sunbell.toml", flags, weak_flags=frozenset({_BROKER})))


def _ip(text: str) -> str:
    try:
        return str(ipaddress.ip_address(text))
    except ValueError:
        raise InputError(f"--ingress = {text!r}: give an IP address") from None


def _broker_at_start(supervisor: Supervisor, mark: Path) -> BrokerUrl | None:
    """Wait for a busy Supervisor, and for a broker that was there at the last start.

    Orders would otherwise go to the embedded broker, where no device is. The wait is short, since
    that broker may be gone for good, and the file may name its own.
    """
    deadline = time.monotonic() + _LONGEST_WAIT_AT_START_S
    while True:
        try:
            if (broker := supervisor.broker()) or not mark.exists():
                return broker
            problem = "Home Assistant no longer offers a broker"
        except InputError as error:
            problem = str(error)
        if time.monotonic() > deadline:
            _log.warning("%s; starting anyway, and asking again", problem)
            with suppress(OSError):
                mark.unlink()
            return None
        time.sleep(_FIRST_PAUSE_S)


def _follow_broker(supervisor: Supervisor, flags: _Flags, mark: Path) -> None:
    """Reload when a broker is installed, comes up late or changes its login.

    One that is withdrawn is kept, since it may only be restarting.
    """
    pause_s = _FIRST_PAUSE_S
    while True:
        with suppress(OSError):
            if flags[_BROKER][1] and not mark.exists():
                mark.touch()
        time.sleep(pause_s)
        pause_s = min(1.5 * pause_s, _LONGEST_PAUSE_S)
        with suppress(InputError):
            if (broker := supervisor.broker()) and broker != flags[_BROKER][1]:
                _log.info("Home Assistant now offers the broker %s", broker)
                flags[_BROKER] = (_BY_THE_APP, broker)
                os.kill(os.getpid(), signal.SIGHUP)


if __name__ == "__main__":
    main(app)
