"""What every link needs to get in: a way to verify its server, and secrets from systemd."""

import os
import ssl
from pathlib import Path

from sunbell.errors import InputError
from sunbell.settings.files.text import read_bytes


def verifying_context(ca_file: Path | None, key: str) -> ssl.SSLContext:
    """A context that checks certificate and name; `key` names `ca_file` in an error."""
    try:
        if ca_file:
            read_bytes(ca_file)
        context = ssl.create_default_context(cafile=ca_file)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    except OSError:
        raise InputError(f"{key} = {ca_file}: give a certificate in PEM form") from None
    # Python 3.13 turned this on. It refuses most home-made authorities, which 3.11 accepts.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def systemd_credential(name: str) -> Path | None:
    """The file that systemd's `LoadCredential` has handed over under this name, if any."""
    if not (folder := os.environ.get("CREDENTIALS_DIRECTORY")):
        return None
    path = Path(folder, name)
    try:
        return path if path.exists() else None
    except OSError:
        return path  # reading it will say what is wrong
