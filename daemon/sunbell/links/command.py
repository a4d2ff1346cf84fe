"""Runs a program for an event, with no shell."""

import os
import signal
import subprocess
import threading
import time
from contextlib import suppress

from sunbell.ledger.file import Outcome
from sunbell.links.pending import Pending
from sunbell.settings.actions import Run
from sunbell.settings.values.templates import as_json, as_text

# Our own settings may hold passwords, and systemd's variables are for this process alone.
_NOT_INHERITED = ("SUNBELL_", "NOTIFY_SOCKET", "WATCHDOG_", "CREDENTIALS_DIRECTORY")
_POLL_S = 0.1


def run(action: Run, message: Pending, stopping: threading.Event) -> tuple[Outcome, str]:
    values = message.event.payload(message.late_s)
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.upper().startswith(_NOT_INHERITED)
    } | {f"SUNBELL_{key.upper()}": as_text(value) for key, value in values.items()}
    try:
        process = subprocess.Popen(
            [argument.fill(values) for argument in action.run],
            stdin=subprocess.PIPE,
            cwd=action.folder,
            env=environment,
            start_new_session=True,
        )
    except OSError as error:
        return Outcome.FAILED, f"{action}: {error.strerror}"

    deadline, unsent = time.monotonic() + action.timeout_s, f"{as_json(values)}\n".encode()
    with process:
        while process.returncode is None:
            if stopping.is_set() or time.monotonic() > deadline:
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)
                why = "as sunbell stopped" if stopping.is_set() else f"after {action.timeout_s:g} s"
                return Outcome.FAILED, f"{action}: killed {why}"
            with suppress(subprocess.TimeoutExpired):
                process.communicate(unsent or None, _POLL_S)
            unsent = b""
    if process.returncode:
        return Outcome.FAILED, f"{action}: exit status {process.returncode}"
    return Outcome.DELIVERED, ""
