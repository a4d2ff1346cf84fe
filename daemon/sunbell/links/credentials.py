"""The secrets that systemd's `LoadCredential` hands over."""

import os
from pathlib import Path


def systemd_credential(name: str) -> Path | None:
    """The file of this credential, if there is one."""
    if not (folder := os.environ.get("CREDENTIALS_DIRECTORY")):
        return None
    path = Path(folder, name)
    try:
        return path if path.exists() else None
    except OSError:
        return path  # reading it will say what is wrong
