"""The manual's steps, for a `System` to run."""

import re

from tests.support.manual import code_blocks

SETTINGS = "/etc/sunbell/sunbell.toml"
LOGIN = "-u home -P 'a secret'"


def steps(page, heading):
    """A section's shell blocks. There is no network for apt, and Mosquitto is there already."""
    blocks = code_blocks(page, heading, "sh")
    return [block.replace("sudo apt install mosquitto\n", "") for block in blocks]


def install(system):
    return system(*steps("reference/raspberry-pi.md", "Install"))


def open_mosquitto_to_devices(system):
    make_user, restart = steps("guide/install.md", "Let devices connect")
    system(re.sub(r"(mosquitto_passwd) (.*)", r"\1 -b \2 'a secret'", make_user))
    (listener,) = code_blocks("guide/install.md", "Let devices connect", "conf")
    system.write("/etc/mosquitto/conf.d/home.conf", listener)
    system(restart)


def first_on(system, topic, login=""):
    return system(f"mosquitto_sub -h 127.0.0.1 -C 1 -W 60 -t {topic} {login}")
