"""`sunbell run --web` where sunbell has never run: the page asks for the settings."""

import signal
import socket
from collections.abc import Callable
from dataclasses import replace

import typer

from sunbell.errors import InputError
from sunbell.service.editing.set_up import SetUp, has_ledger
from sunbell.settings.load.source import SettingsSource, user_settings_path
from sunbell.settings.web import WebSettings


def set_up_if_fresh(source: SettingsSource, now: Callable[[], float]) -> SettingsSource:
    """The source to run on. A home whose file has been lost is never offered to a stranger."""
    fresh = replace(source, path=source.path or user_settings_path())
    given = replace(fresh, content=b"").load(needs_site=False)
    if given.sites or source.as_it_last_ran():
        return source
    if has_ledger(state_dir := given.service.state_dir):
        raise InputError(
            f"there are no settings, but sunbell has run here; put {fresh.path} back, "
            f"write it with `sunbell init`, or remove {state_dir} to set it up in the page"
        )
    set_up = SetUp(fresh, given, now)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: setattr(set_up, "is_cancelled", True))
    signal.signal(signal.SIGHUP, lambda *_: None)
    set_up.serve(_announce)
    if set_up.is_cancelled:
        raise typer.Exit
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    return fresh


def _announce(web: WebSettings) -> None:
    if not web.token:
        print("sunbell has no settings yet. Open its page in Home Assistant.", flush=True)
        return
    host = socket.gethostname().removesuffix(".local") + f".local:{web.listen.port}"
    address = host if web.listen.ip.is_unspecified else web.listen
    print(
        "sunbell has no settings yet. Open this on a phone, with this machine's name or address:\n"
        f"http://{address}/?token={web.token.get_secret_value()}",
        flush=True,
    )
