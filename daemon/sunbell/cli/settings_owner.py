"""Gives a settings file and its folder to the service while `web.edit` is on, and else to root.

The unit runs this as root at each start and reload. A file that cannot be read stays as it is.
"""

import os
import pwd
import stat
import sys
from contextlib import suppress
from pathlib import Path

from sunbell.errors import InputError
from sunbell.settings.files.toml_file import read_toml
from sunbell.settings.values.names import SWITCH_WORDS, fold

_ROOT = 0


def hand_over(path: Path, user: str) -> None:
    service, web = pwd.getpwnam(user), read_toml(path).get("web")
    may_edit = isinstance(web, dict) and SWITCH_WORDS.get(fold(web.get("edit")), False)
    for each in (path.parent, path):  # a file is replaced by renaming another in its folder
        # The service may have had the folder, so a link there could lead to any file of root's.
        descriptor = os.open(each, os.O_RDONLY | os.O_NOFOLLOW)
        status = os.fstat(descriptor)
        is_file = stat.S_ISREG(status.st_mode)
        if may_edit and not (is_file and status.st_nlink > 1):
            os.fchown(descriptor, service.pw_uid, -1)
        elif status.st_uid == service.pw_uid:
            os.fchown(descriptor, _ROOT, service.pw_gid)
            os.fchmod(descriptor, 0o640 if is_file else 0o755)
        os.close(descriptor)


if __name__ == "__main__":
    with suppress(InputError, OSError):
        hand_over(Path(sys.argv[1]), sys.argv[2])
