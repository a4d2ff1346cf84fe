"""`make app`: the folder that Home Assistant OS installs."""

import re
import shutil
import subprocess
import tomllib

import jsonschema
import pytest
import yaml

from sunbell.cli.app import start
from sunbell.version import __version__
from tests.support.given import ROOT

TEXT, FLAG = {"type": "string"}, {"type": "boolean"}
FOLDERS = ["homeassistant_config", "app_config", "all_app_configs", "local_apps"]
FOLDERS += ["ssl", "backup", "share", "media", "data"]


def table(required, **keys):
    """The Supervisor drops a key that it does not know, so a slip would pass unseen."""
    known = {"properties": keys, "additionalProperties": False}
    return {"type": "object", "required": required, **known}


def list_of(item):
    return {"type": "array", "items": item, "minItems": 1}


# From "App configuration" in Home Assistant's developer docs, and the Supervisor's own checks.
# It has only the keys that sunbell uses: none of them publishes a port, or grants a privilege.
SCHEMA = table(
    ["name", "version", "slug", "description", "arch"],
    name=TEXT,
    version=TEXT,
    slug=TEXT | {"pattern": r"^[-_.A-Za-z0-9]+$"},
    description=TEXT,
    arch=list_of({"enum": ["aarch64", "amd64"]}),
    homeassistant_api=FLAG,
    services=list_of(TEXT | {"pattern": "^(mqtt|mysql):(provide|want|need)$"}),
    map=list_of(table(["type"], type={"enum": FOLDERS}, read_only=FLAG, path=TEXT)),
    ingress=FLAG,
    ingress_port={"type": "integer", "minimum": 0, "maximum": 65535},
    panel_icon=TEXT | {"pattern": "^mdi:"},
    panel_admin=FLAG,
)


@pytest.fixture
def folder(tmp_path):
    if not shutil.which("make"):
        pytest.skip("make is not installed")
    subprocess.run(["make", "-s", "-C", ROOT, "app", f"DIST={tmp_path}"], check=True)
    return tmp_path / "app/sunbell"


def test_the_config_fits_the_supervisor_and_the_start_command(folder):
    config = yaml.safe_load((folder / "config.yaml").read_text())
    jsonschema.validate(config, SCHEMA)
    assert config["version"] == __version__
    _, _, listen, settings_folder, _ = start.__defaults__
    assert listen.endswith(f":{config['ingress_port']}")
    assert [(each["path"], each["read_only"]) for each in config["map"]] == [
        (str(settings_folder), False)
    ]
    # The Supervisor would take any other file of that name for another app.
    assert list(folder.rglob("config.*")) == [folder / "config.yaml"]


def test_the_folder_has_all_that_its_build_reads(folder):
    (copied,) = re.findall(r"^COPY (\S+)", (folder / "Dockerfile").read_text(), re.MULTILINE)
    source = folder / copied
    project = tomllib.loads((source / "pyproject.toml").read_text())
    needed = [project["project"]["readme"], project["tool"]["hatch"]["version"]["path"]]
    assert all((source / name).is_file() for name in [*needed, "daemon/sunbell/cli/app.py"])
    assert not list(folder.rglob("__pycache__"))
