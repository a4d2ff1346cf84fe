"""What a rule does: publish, post or run."""

import re
import shutil
from collections.abc import Iterable
from typing import Annotated, Any, Self
from urllib.parse import urlsplit

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from sunbell.errors import InputError, suggest
from sunbell.settings.values import shapes
from sunbell.settings.values.fields import (
    RelativePath,
    Table,
    duration,
    parse_text,
    parse_topic,
    parsed_by,
    whole,
)
from sunbell.settings.values.names import parse_keyword
from sunbell.settings.values.templates import Template, in_line, in_topic, in_url

# Every event has these.
COMMON_FIELDS = ("id", "site", "event_type", "time", "timestamp", "late", "elevation", "azimuth")
_OUR_HEADERS = ("content-length", "transfer-encoding", "connection", "idempotency-key")
# A space, a variable's value or an address: more than a program's name, and perhaps a secret.
_COMMAND_LINE = re.compile(r"[\s=]|://")


def parse_topic_template(value: object) -> Template:
    return Template.parse(parse_topic(value), in_topic)


def parse_sensor_topic(value: object) -> Template:
    """A topic to read, in which a whole level may be `+`."""
    text = parse_text(value)
    levels = ["_" if level == "+" else level for level in text.split("/")]
    if any("+" in level or "#" in level for level in levels):
        raise InputError("of the wildcards, give only +, for a whole level: rtl_433/Bresser/+/wind")
    parse_topic("/".join(levels))
    return Template.parse(text, in_topic)


def parse_url(value: object) -> Template:
    text = parse_text(value)
    template = Template.parse(text, in_url)
    form = "give an http:// or https:// address, with spaces written as %20"
    try:
        url = urlsplit(text)
        (url.hostname or "").encode("idna")
        usable = url.scheme in ("http", "https") and url.hostname and url.port != 0
    except ValueError:
        raise InputError(form) from None
    if not usable or " " in text or not text.isprintable():
        raise InputError(form)
    if "${" in url.netloc:
        raise InputError("a field cannot be part of the host; use it in the path or the query")
    return template


def parse_method(value: object) -> str:
    return parse_keyword(value, ("post", "put", "get")).upper()


def parse_headers(value: object) -> tuple[tuple[str, Template], ...]:
    if not isinstance(value, dict):
        raise InputError('give a table, as in { Title = "Sunset" }')
    for name, text in value.items():
        if not re.fullmatch(r"[\w!#$%&'*+.^`|~-]+", name, re.ASCII) or name.lower() in _OUR_HEADERS:
            raise InputError(
                "a name has a space or colon in it, or is one that sunbell sets itself"
            )
        if isinstance(text, dict | list) or in_line(str(text)) != str(text):
            raise InputError(f"give {name} one line of text")
    return tuple((name, Template.parse(str(text), in_line)) for name, text in value.items())


def parse_arguments(value: object) -> tuple[Template, ...]:
    if not value or not isinstance(value, list):
        raise InputError('give a list, as in ["pinctrl", "set", "17", "dh"]; there is no shell')
    if any(isinstance(item, bool | dict | list) or "\0" in str(item) for item in value):
        raise InputError("give each argument as text")
    arguments = tuple(Template.parse(str(item)) for item in value)
    if arguments[0].fields or not value[0]:
        raise InputError("begin with the program's own name or path; only arguments take fields")
    return arguments


_BODY = shapes.also(shapes.PLAIN_VALUE, "object", "array")
_METHOD = shapes.suggested(["POST", "PUT", "GET"])
_HEADERS = shapes.named(shapes.PLAIN_VALUE)
_ARGUMENTS = {"type": "array", "items": shapes.NUMBER_OR_TEXT, "minItems": 1}
TopicTemplate = Annotated[Template, parsed_by(parse_topic_template)]
SensorTopic = Annotated[Template, parsed_by(parse_sensor_topic)]
Body = Annotated[Template, parsed_by(Template.parse_body, shape=_BODY)]


class Publish(Table):
    publish: TopicTemplate
    """Publish a message to this MQTT topic, such as "porch/set"."""
    payload: Body | None = None
    """The message, with fields such as ${time}. By default the event."""
    qos: Annotated[int, whole(0, 2)] = 1
    """MQTT's quality of service: 0, 1 or 2."""
    retain: bool = False
    """Whether the broker keeps the message for later subscribers."""

    @property
    def templates(self) -> tuple[Template | None, ...]:
        return self.publish, self.payload

    def __str__(self) -> str:
        return f"publish to {self.publish}"


class Call(Publish):
    """A message to an entity of Home Assistant, which calls a service. Only devices send these."""

    def __str__(self) -> str:
        return f"call a service of {self.publish}"


class Post(Table):
    post: Annotated[Template, parsed_by(parse_url)]
    """Send an HTTP request to this address, such as "https://ntfy.example.org/home"."""
    method: Annotated[str, parsed_by(parse_method, shape=_METHOD)] = "POST"
    """The HTTP method. A GET has no body."""
    body: Body | None = None
    """What is posted, with fields such as ${time}. By default the event."""
    headers: Annotated[
        tuple[tuple[str, Template], ...], parsed_by(parse_headers, shape=_HEADERS)
    ] = ()
    """HTTP headers, as in { Title = "Dusk" }."""
    timeout_s: Annotated[float, duration("0.1s", "10m")] = Field(
        10.0, alias="timeout", examples=["5s"]
    )
    """How long it may take. By default 10s for post, and 30s for run."""
    retries: Annotated[int, whole(0, 10)] = 3
    """How many more times to try if the server is away or busy."""
    ca_file: RelativePath | None = None
    """A PEM file with the authority that signed the server's certificate."""

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if self.method == "GET" and self.body:
            raise InputError("a GET has no body; put the fields in the address, after a ?")
        if self.ca_file and urlsplit(self.post.pieces[0]).scheme != "https":
            raise InputError("ca_file needs TLS; begin the address with https://")
        return self

    @property
    def templates(self) -> tuple[Template | None, ...]:
        return self.post, self.body, *(template for _, template in self.headers)

    def __str__(self) -> str:
        """The rest of the address is often a secret."""
        verb = "get from" if self.method == "GET" else f"{self.method.lower()} to"
        return f"{verb} {urlsplit(self.post.pieces[0]).hostname}"


class Run(Table):
    run: Annotated[tuple[Template, ...], parsed_by(parse_arguments, shape=_ARGUMENTS)]
    """Run a program with arguments, as in ["pinctrl", "set", "17", "dh"]. There is no shell."""
    timeout_s: Annotated[float, duration("0.1s", "1d")] = Field(
        30.0, alias="timeout", examples=["5s"]
    )
    """How long it may take. By default 10s for post, and 30s for run."""
    folder: RelativePath
    """The folder to run it in. By default that of the settings."""

    @model_validator(mode="before")
    @classmethod
    def _beside_the_settings(cls, data: Any) -> Any:
        return {"folder": ".", **data} if isinstance(data, dict) else data

    @model_validator(mode="after")
    def _is_split(self) -> Self:
        """The first item is shown in the log and the history, so it must be the program alone."""
        if _COMMAND_LINE.search(str(self.run[0])) and not self.program_is_found():
            raise InputError(
                "the first item of run is no program; there is no shell, so split it into the "
                'program and each argument, as in ["notify", "--title", "Good night"]'
            )
        return self

    def program_is_found(self) -> bool:
        """Whether the program is there and may be run, by its path or on PATH."""
        program = str(self.run[0])
        return shutil.which(self.folder / program if "/" in program else program) is not None

    @property
    def templates(self) -> tuple[Template | None, ...]:
        return self.run

    def __str__(self) -> str:
        return f"run {self.run[0]}"


Action = Publish | Post | Run
KINDS: dict[str, type[Action]] = {"publish": Publish, "post": Post, "run": Run}


def _kind(action: Any) -> str | None:
    kinds = [kind for kind in KINDS if isinstance(action, dict) and kind in action]
    return f"<{kinds[0]}>" if len(kinds) == 1 else None


def one_or_more(value: object) -> object:
    return [value] if isinstance(value, dict) else value


Actions = Annotated[
    tuple[
        Annotated[
            Annotated[Publish, Tag("<publish>")]
            | Annotated[Post, Tag("<post>")]
            | Annotated[Run, Tag("<run>")],
            Discriminator(
                _kind,
                custom_error_type="action",
                custom_error_message="an action is a table with one of publish, post or run",
            ),
        ],
        ...,
    ],
    BeforeValidator(one_or_more),
]


def check_fields(templates: Iterable[Template | None], known: Iterable[str]) -> None:
    names = list(known)
    for template in filter(None, templates):
        for name in template.fields:
            if name not in names:
                raise InputError(f"${{{name[:40]}}} is not a field here; {suggest(name, names)}")
