from xml.etree import ElementTree

import numpy as np


def drawn(cli, line):
    """The picture's root element."""
    result = cli(f"draw {line} -o -")
    assert (result.status, result.err) == (0, "")
    assert "nan" not in result.out
    return ElementTree.fromstring(result.out)


def texts(picture):
    return [element.text for element in picture.findall(".//{*}text")]


def polylines(path):
    return [
        np.array([pair.split(",") for pair in part.rstrip("Z").split()], dtype=float)
        for part in path.get("d").split("M")[1:]
    ]
