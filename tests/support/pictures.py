from xml.etree import ElementTree


def drawn(cli, line):
    """The picture's root element."""
    result = cli(f"draw {line} -o -")
    assert (result.status, result.err) == (0, "")
    assert "nan" not in result.out
    return ElementTree.fromstring(result.out)


def texts(picture):
    return [element.text for element in picture.findall(".//{*}text")]
