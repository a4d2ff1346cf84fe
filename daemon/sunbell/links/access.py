"""How sunbell verifies a server, be it the broker or a webhook's."""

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
