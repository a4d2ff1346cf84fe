"""The manual's flow, in the real Node-RED."""

import json
import signal
from pathlib import Path

import pytest

from tests.peers.node import npm_package
from tests.support.manual import code_blocks
from tests.support.noon import Noons
from tests.support.running import Process

pytestmark = pytest.mark.slow

# No editor, so it listens on no port, and it calls nobody but the broker.
SETTINGS = """
module.exports = {
  httpAdminRoot: false, httpNodeRoot: false, credentialSecret: false, flowFile: "flows.json",
  telemetry: { enabled: false, updateNotification: false },
};
"""
PORCH = '[rules.porch]\nfrom = "solar_noon - 1h"\nuntil = "solar_noon + 1h"\n'


def manuals_flow(broker):
    """On this broker, with each debug node publishing to seen/NAME what it would show."""
    (text,) = code_blocks("reference/home-assistant.md", "Node-RED", "json")
    nodes = json.loads(text)
    (link,) = (node for node in nodes if node["type"] == "mqtt-broker")
    link.update(broker="127.0.0.1", port=broker.port)
    for node in nodes:
        if node["type"] == "debug":
            node.update(type="mqtt out", broker=link["id"], topic=f"seen/{node['name']}", qos="1")
        if node is not link:
            node["z"] = "tab"  # as importing does
    return [{"id": "tab", "type": "tab"}, *nodes]


def test_the_flow_gets_the_present_state_and_sorts_events(broker, cli, listen, cleanup):
    program = npm_package("node-red", "4") / "red.js"
    Path("settings.js").write_text(SETTINGS)
    Path("flows.json").write_text(json.dumps(manuals_flow(broker)))
    heard = listen(broker)
    Noons(broker, PORCH, home=1800)
    daemon = cli.spawn("run")
    heard.wait("sunbell/home/rule/porch/active", lambda message: message.text == "ON")

    here = Path.cwd()
    arguments = [program, "--userDir", here, "--settings", here / "settings.js"]
    cleanup.enter_context(Process(arguments, "node")).says("Connected to broker")
    assert heard.wait("seen/porch").text == "ON"

    Noons(broker, PORCH, home=10)
    daemon.popen.send_signal(signal.SIGHUP)
    assert heard.wait("seen/noon").json == heard.wait("sunbell/home/event/solar_noon").json
    assert not heard.on("seen/sunset")
