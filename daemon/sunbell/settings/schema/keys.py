"""Every key of the settings, with its shape and what it means in plain words."""

from typing import get_args

from sunbell.eclipses.syzygies import BODIES
from sunbell.settings.actions import Post, Publish, Run
from sunbell.settings.conditions import Condition, LabelledCondition
from sunbell.settings.curves import BUILT_IN_CURVES
from sunbell.settings.devices import DeviceSettings, Kind
from sunbell.settings.files.horizon_file import Origin
from sunbell.settings.groups import GroupSettings
from sunbell.settings.homeassistant import HomeAssistantSettings
from sunbell.settings.model import ServiceSettings, Settings
from sunbell.settings.modes import ModeSettings
from sunbell.settings.mqtt import MqttSettings
from sunbell.settings.protections import ProtectionSettings
from sunbell.settings.rules import Moment, Restore, RuleSettings
from sunbell.settings.schema.shapes import (
    CLOCK,
    DURATION,
    NUMBER,
    NUMBER_OR_TEXT,
    TEXT,
    TRUE_OR_FALSE,
    WHOLE,
    Schema,
    also,
    closed,
    defined,
    key,
    keyword,
    named,
    one_kind_of,
    one_or_more,
    pair,
    suggested,
    table,
)
from sunbell.settings.site import EclipseAlerts, SiteSettings
from sunbell.settings.sunshine import LUX, WATTS, SunshineSettings
from sunbell.settings.trouble import TroubleSettings
from sunbell.settings.values.days import WEEKDAYS
from sunbell.settings.values.names import EVENT_TYPES, GROUPS
from sunbell.settings.values.numbers import COMPASS
from sunbell.settings.web import WebSettings
from sunbell.settings.windows import Blind, Overhang, Slats, WindowSettings

# Shapes and keys that several tables have

_NAMES = one_or_more(TEXT)
_BODY = also(TEXT, "number", "boolean", "object", "array")
_DATES = one_or_more(TEXT) | {"examples": ["12-24", ["Apr 1..Sep 30"], "2027-08-01..2027-08-15"]}
_SETS_OF_DAYS = ("workday", "day_off", "holiday", "weekend", "weekdays", "mon-fri")
_DAYS = one_or_more(suggested([*_SETS_OF_DAYS, *(day[:3] for day in WEEKDAYS)]))
_CONDITION = defined("condition")
_ACTIONS = defined("actions")
_TIMES = defined("times") | {
    "description": 'Give an event or a clock time, as in "sunset - 20m" or "06:30".',
    "examples": ["sunset - 20m", "06:30", "elevation -3 setting"],
}
_SETTING = defined("setting")

_LABEL = key(TEXT, "What people are shown in place of its name.")
_SITES = key(_NAMES, 'The sites that it is for, or "*" for all. Needed if there are several.')
_QOS = key(WHOLE, "MQTT's quality of service: 0, 1 or 2.")
_RETAIN = key(TRUE_OR_FALSE, "Whether the broker keeps the message for later subscribers.")
_CA_FILE = key(TEXT, "A PEM file with the authority that signed the server's certificate.")
_STATE_FIELD = key(TEXT, "The field of the JSON on state_topic that holds the state.")
_SENSOR = {
    "topic": key(TEXT, "The MQTT topic on which the sensor reports. It may hold ${site}."),
    "entity": key(TEXT, "An entity of Home Assistant, in place of a topic.", "sensor.outside"),
    "field": key(
        TEXT,
        "A dotted path into the message's JSON, or an attribute of the entity. "
        "Without it, the whole message or state is read.",
        "hours.0.clouds",
    ),
}

# What a rule does

_TIMEOUT = key(DURATION, "How long it may take. By default 10s for post, and 30s for run.", "5s")
_PUBLISH = table(
    Publish,
    {
        "publish": key(TEXT, "Publish a message to this MQTT topic.", "porch/set"),
        "payload": key(_BODY, "The message, with fields such as ${time}. By default the event."),
        "qos": _QOS,
        "retain": _RETAIN,
    },
)
_POST = table(
    Post,
    {
        "post": key(TEXT, "Send an HTTP request to this address.", "https://ntfy.example.org/home"),
        "method": key(suggested(["POST", "PUT", "GET"]), "The HTTP method. A GET has no body."),
        "body": key(_BODY, "What is posted, with fields such as ${time}. By default the event."),
        "headers": key(named(also(TEXT, "number", "boolean")), "HTTP headers.", {"Title": "Dusk"}),
        "timeout": _TIMEOUT,
        "retries": key(WHOLE, "How many more times to try if the server is away or busy."),
        "ca_file": _CA_FILE,
    },
)
_RUN = table(
    Run,
    {
        "run": key(
            {"type": "array", "items": also(TEXT, "number"), "minItems": 1},
            "Run a program: its name, and then each argument. There is no shell.",
            ["pinctrl", "set", "17", "dh"],
        ),
        "timeout": _TIMEOUT,
        "folder": key(TEXT, "The folder to run it in. By default that of the settings."),
    },
    optional=["folder"],
)
_ACTION = one_kind_of({"publish": _PUBLISH, "post": _POST, "run": _RUN})

# What a device is set to

_STATE_WORD = keyword(["on", "off", "open", "closed", "in", "out", "true", "false"])
_LEVEL = also(_STATE_WORD, "number", "boolean")
_LIGHT_LEVELS = {
    "brightness": key(WHOLE, "A light's brightness, in per cent.", 40),
    "kelvin": key(WHOLE, "A light's colour temperature: 2200 is warm, and 4000 neutral.", 2700),
}
_STATE_KEYS = {
    "on": key({"type": "boolean"}, "Whether a switch or a light is on."),
    **_LIGHT_LEVELS,
    "position": key(WHOLE, "How far a blind is open: 0 is closed, and 100 open."),
    "tilt": key(WHOLE, "How far a blind's slats are open, from 0 to 100. It needs a position."),
    "extended": key(WHOLE, "How far an awning is out: 0 is in, and 100 out."),
}
_LIMIT_KEYS = {
    "at_least": key(_LEVEL, "A limit: at least this open, out or bright, whatever wins.", 20, "on"),
    "at_most": key(_LEVEL, "A limit: at most this open, out or bright, whatever wins.", 30, "off"),
}


def _word_or_table(keys: dict[str, Schema]) -> Schema:
    return closed(keys) | also(_LEVEL, "object")


# Conditions

_CONDITION_KEYS = {
    **_SENSOR,
    "equals": key(also(TEXT, "number", "boolean"), "It is met while the reading is this."),
    "above": key(NUMBER, "It is met while the reading is over this."),
    "below": key(NUMBER, "It is met while the reading is under this."),
    "release": key(NUMBER, "The reading at which an above or a below that is met lets go."),
    "max_age": key(
        DURATION,
        "An older reading is unknown. For a protection's number it is a day, or 30m for an awning.",
    ),
    "if_unknown": key(
        TRUE_OR_FALSE,
        "Whether an unknown reading meets it. By default it does so only for a protection.",
    ),
    "hold": key(DURATION, "Both on_delay and off_delay at once."),
    "on_delay": key(DURATION, "It becomes met only once the reading has passed for this long."),
    "off_delay": key(DURATION, "It stays met until the reading has failed for this long."),
    "all": key(_CONDITION, "It is met while all of these conditions are.", ["sunny", "warm"]),
    "any": key(_CONDITION, "It is met while any of these conditions is.", ["gale", "rain"]),
    "not": key(_CONDITION, "It is met while this condition is not.", "away"),
}


def _name_or_list_or(condition: Schema) -> Schema:
    return also(condition, "string", "array") | {"items": _CONDITION}


# Rules and protections

_CLAMPS = {
    "not_before": key(CLOCK, "The earliest clock time. On a span, it holds back `from`."),
    "not_after": key(CLOCK, "The latest clock time. On a span, it brings forward `until`."),
    "jitter": key(DURATION, "Up to this much earlier or later, differently each day."),
}
_TIME = suggested(EVENT_TYPES)
_MOMENT = table(
    Moment,
    {
        "at": key(_TIME, "An event or a clock time, with any offset.", "sunrise + 30m", "09:30"),
        "days": key(_DAYS, "The days on which this entry counts. The first that fits is used."),
        **_CLAMPS,
    },
)
_RULE = table(
    RuleSettings,
    {
        "at": key(_TIMES, "When a rule that is a moment fires."),
        "from": key(_TIMES, "When a rule that is a span begins."),
        "until": key(_TIMES, "When a span ends."),
        **_CLAMPS,
        "days": key(_DAYS, "The days on which it acts.", "workday", ["mon-fri", "sun"]),
        "dates": key(_DATES, "The dates on which it acts. The month comes first."),
        "except_dates": key(_DATES, "The dates on which it does not act."),
        "sites": _SITES,
        "only_if": key(
            _CONDITION,
            "It acts only while this condition or mode is met. "
            "A rule with no times lasts for as long as that.",
            "not party",
        ),
        "catch_up": key(DURATION, "How late it may still fire. By default as in [service]."),
        "restore": key(
            keyword(get_args(Restore)),
            "What a span sends at a start: an edge that was missed, "
            "always its present state, or never more than an edge within catch_up.",
        ),
        "enabled": key(TRUE_OR_FALSE, "Whether it is on, until someone switches it."),
        "set": key(
            named(_SETTING),
            "For each device or group, the state that it is given, or a limit.",
            {"porch": "on"},
            {"bedroom": {"at_least": 20}},
        ),
        "fade": key(DURATION, "Its lights go from where they are to their levels over this long."),
        "do": key(_ACTIONS, "What a moment does: publish, post or run, or a list of those."),
        "on_begin": key(_ACTIONS, "What a span does as it begins: publish, post or run."),
        "on_end": key(_ACTIONS, "What a span does as it ends: publish, post or run."),
        "label": _LABEL,
    },
)
_PROTECTION = table(
    ProtectionSettings,
    {
        "when": key(_CONDITION, "It is in force while this condition is met or unknown.", "gale"),
        "set": key(
            named(_SETTING),
            "For each device or group, the state or the limit that it is kept to.",
            {"awning": "in"},
        ),
        "no_closing": key(_NAMES, "The devices that sunbell does not lower or extend meanwhile."),
        "no_moving": key(_NAMES, "The devices that sunbell does not move at all meanwhile."),
    },
)
_MODE = table(
    ModeSettings,
    {"lasts": key(DURATION, "It switches itself off after this long.", "8h"), "label": _LABEL},
)

# Devices

_DEVICE = table(
    DeviceSettings,
    {
        "kind": key(keyword(get_args(Kind)), "What it is: a switch, light, blind or awning."),
        "zigbee2mqtt": key(TEXT, "Its friendly name in Zigbee2MQTT."),
        "tasmota": key(TEXT, "Its Topic in Tasmota."),
        "shelly": key(TEXT, "The MQTT prefix of a Shelly of the second generation or later."),
        "shelly_gen1": key(TEXT, "The id of a Shelly of the first generation, as in its topics."),
        "esphome": key(TEXT, "The topic prefix of its ESPHome node."),
        "zwave": key(TEXT, "Its node in the topics of Z-Wave JS UI.", "hall/lamp"),
        "homeassistant": key(TEXT, "Its cover, light or switch in Home Assistant.", "light.sofa"),
        "channel": key(also(TEXT, "integer"), "Which of its relays, lights or covers is meant."),
        "base_topic": key(
            TEXT, "Zigbee2MQTT's base topic, Z-Wave JS UI's prefix, or Tasmota's FullTopic."
        ),
        "publish": key(TEXT, "For a device of any other make, the MQTT topic for its orders."),
        "payload": key(_BODY, "An order on that topic. By default ${state}, or ${position}."),
        "qos": _QOS,
        "retain": _RETAIN,
        "state_topic": key(TEXT, "Where a device that has `publish` reports its state."),
        "state_field": _STATE_FIELD,
        "label": _LABEL,
        "lacks": key(
            one_or_more(
                keyword(["brightness", "kelvin", "position", "tilt", "questions", "timer"])
            ),
            "What this model cannot do. `sunbell discover` fills it in.",
        ),
        "kelvin_range": key(pair(WHOLE), "A lamp's warmest and coldest white.", [2200, 4000]),
        "curve": key(
            suggested(BUILT_IN_CURVES),
            'The curve that a light follows while it is on: "daylight", or one under [curves]. '
            "It never switches the light on.",
        ),
        "max_on": key(DURATION, "It is switched off after this long, whoever switched it on."),
        "rest": key(
            _word_or_table(_STATE_KEYS),
            "Where it goes when nothing wants it any more. By default off, open or in.",
        ),
        "invert": key(TRUE_OR_FALSE, "For a blind on which 100 is closed, or a reversed relay."),
        "slats_open_at": key(
            WHOLE,
            "The device's tilt at which its slats are open: 100, or about 50 if they shut at "
            "both ends. Home Assistant says it where it knows.",
            50,
        ),
        "extended_is": key(
            WHOLE,
            "The position that an awning's motor reports when it is out: 0 or 100. "
            "Try it, since a wrong value runs it out in a gale.",
            0,
            100,
        ),
        "travel": key(
            DURATION, "The longest that it takes to obey. By default 2m, or 10s if it has no motor."
        ),
        "tolerance": key(WHOLE, "A smaller difference of position or brightness counts as none."),
        "pause": key(DURATION, "How long a hand keeps the Sun off it. By default its window's."),
        "sites": _SITES,
    },
)
_GROUP = table(GroupSettings, {"devices": key(_NAMES, "The devices in it."), "label": _LABEL})
_CURVE_POINT = key(closed(_LIGHT_LEVELS), "The levels at this time of day.", minProperties=1)

# Sites and their windows

_SENDER_KEYS = {
    "publish": key(TEXT, "For a blind without `devices`, the MQTT topic for its orders."),
    "payload": key(_BODY, "An order on that topic. By default ${position}, or ${tilt} for slats."),
    "qos": _QOS,
    "retain": _RETAIN,
    "invert": key(TRUE_OR_FALSE, "For a motor on which 100 is shut."),
}
_SLATS = table(
    Slats,
    {
        "width_mm": key(NUMBER, "The width of one slat, in millimetres.", 80),
        "spacing_mm": key(NUMBER, "From one slat to the next, in millimetres.", 70),
        **_SENDER_KEYS,
    },
)
_BLIND = table(
    Blind,
    {
        "devices": key(_NAMES, "The devices or groups that it moves."),
        "max_sun_depth_m": key(NUMBER, "How far direct light may reach on the floor, in metres."),
        "moves": key(WHOLE, "At most this many moves in a spell of Sun, and then one to rest.", 2),
        "raises": key(TRUE_OR_FALSE, "If false, the Sun may lower the blind but never raises it."),
        "dates": key(_DATES, "The dates on which it shades. The month comes first."),
        "except_dates": key(_DATES, "The dates on which it does not shade."),
        "only_if": key(_CONDITION, "It shades only while this condition is met.", "warm"),
        "slats": key(_SLATS, "For a venetian, whose slats turn just enough to stop direct light."),
        "step": key(WHOLE, "Its positions are multiples of this."),
        "interval": key(DURATION, "It moves no more often than this."),
        "min_position": key(WHOLE, "The Sun never closes it further than this. 0 is closed."),
        "max_position": key(WHOLE, "The Sun never opens it further than this. 100 is open."),
        "rest_position": key(
            WHOLE, "Where it goes once the Sun has left. By default max_position."
        ),
        "enabled": key(TRUE_OR_FALSE, "Whether it follows the Sun, until someone switches that."),
        "pause": key(DURATION, "How long the Sun leaves it alone after a move by hand."),
        **_SENDER_KEYS,
        "state_topic": key(TEXT, "Where a blind without `devices` reports its position."),
        "state_field": _STATE_FIELD,
        "tolerance": key(WHOLE, "A smaller difference of position is no move."),
        "travel": key(DURATION, "A blind that is silent for this long has stopped."),
    },
)
_OVERHANG = table(
    Overhang,
    {
        "depth_m": key(NUMBER, "How far it sticks out, in metres."),
        "gap_m": key(NUMBER, "How far it is above the glass, in metres."),
    },
)
_WINDOW = table(
    WindowSettings,
    {
        "facing": key(
            also(suggested(COMPASS), "number"),
            "The way that it looks out: a point of the compass, or degrees from north.",
            "SW",
            200,
        ),
        "tilt": key(NUMBER, "Its slope in degrees: 90 is a wall, and 0 a flat skylight."),
        "fov_left": key(NUMBER, "Degrees of open view to the left, looking out."),
        "fov_right": key(NUMBER, "Degrees of open view to the right, looking out."),
        "min_elevation": key(NUMBER, "A Sun that is lower than this, in degrees, does not count."),
        "height_m": key(NUMBER, "The glass from bottom to top, in metres. A blind needs it.", 1.4),
        "sill_m": key(NUMBER, "The height of the bottom of the glass above the floor, in metres."),
        "overhang": key(_OVERHANG, "A wide ledge or balcony above it."),
        "blind": key(_BLIND, "How it is shaded."),
    },
)
_SUNSHINE = table(
    SunshineSettings,
    {
        **_SENSOR,
        "unit": key(suggested([LUX, WATTS]), "What the sensor measures in."),
        "scale": key(NUMBER, "Each reading is multiplied by this, if it reads high or low."),
        "max_age": key(DURATION, "After this long with no reading, the sky is taken as clear."),
    },
)
_ECLIPSE_ALERTS = table(
    EclipseAlerts,
    {
        "before": key(
            # One text may hold several, with commas.
            one_or_more(DURATION) | {"pattern": r"^\s*([0-9]|$)"},
            "How long before an eclipse each alert comes. An empty list turns alerts off.",
            default=["7d", "1d", "1h", "5m"],
        ),
        "bodies": key(one_or_more(keyword(BODIES)), "Solar, lunar or both.", default=[*BODIES]),
        "kinds": key(
            one_or_more(keyword(["penumbral", "partial", "annular", "total"])),
            "The kinds of eclipse that have alerts.",
            default=["partial", "annular", "total"],
        ),
        "min_magnitude": key(NUMBER, "An eclipse of a smaller magnitude has no alerts."),
    },
)
_SITE = table(
    SiteSettings,
    {
        "latitude": key(NUMBER_OR_TEXT, "Degrees; north is positive.", 41.39, "41°23'24\"N"),
        "longitude": key(NUMBER_OR_TEXT, "Degrees; east is positive.", -3.7, "3°42'W"),
        "timezone": key(TEXT, "Its IANA time zone. By default the machine's.", "Europe/Madrid"),
        "altitude_m": key(NUMBER, "Metres above sea level. It matters for eclipses."),
        "height_above_horizon_m": key(
            NUMBER, "The metres of a tower or a sea cliff, from which the Sun rises earlier."
        ),
        "events": key(
            one_or_more(keyword([*GROUPS, *EVENT_TYPES])),
            "The events that are published: groups, or single types. Rules may use any other too.",
            default=["sun", "twilight", "eclipses"],
        ),
        "eclipse_alerts": key(_ECLIPSE_ALERTS, "Which eclipses are announced, and how early."),
        "language": key(
            suggested(["en", "es", "ca"]),
            "The language of its messages: a code, or a .toml file with your own translation.",
        ),
        "holidays": key(
            TEXT, "The country or region whose weekend and public holidays count.", "DE", "DE-BY"
        ),
        "days_off": key(
            _DATES,
            "Your own days off: dates, or the names of .ics files.",
            ["12-24", "Aug 1..Aug 15"],
        ),
        "horizon": key(
            also(TEXT, "array") | {"items": pair(NUMBER_OR_TEXT)},
            "The skyline: pairs of azimuth and elevation in degrees, or the name of a file.",
            [[90, 4.0], [270, 7.5]],
        ),
        "horizon_from": key(keyword(get_args(Origin)), "Where the skyline's azimuths count from."),
        "sunshine": key(
            _SUNSHINE, "An outdoor sensor that faces the sky. Blinds then shade only for real Sun."
        ),
        "windows": key(
            named(key(_WINDOW, "A window, which may stand for a whole facade.")),
            "Its windows, each under a name of your own.",
        ),
    },
    optional=["latitude", "longitude"],  # sites_file or the environment may give them
)

# The service and its connections

_MQTT = table(
    MqttSettings,
    {
        "url": key(
            TEXT,
            "The broker's address, with mqtt, mqtts, ws or wss. "
            "Without it, sunbell uses or starts a broker that only this machine can reach.",
            "mqtt://localhost:1883",
        ),
        "username": key(TEXT, "The user name at the broker."),
        "password": key(TEXT, "The password at the broker."),
        "password_file": key(TEXT, "A file that holds the password."),
        "ca_file": _CA_FILE,
        "cert_file": key(TEXT, "A client certificate, as PEM."),
        "key_file": key(TEXT, "The key of that certificate, as PEM with no passphrase."),
        "embedded_port": key(WHOLE, "The port of the broker that is used when there is no url."),
        "prefix": key(TEXT, "The first level of every topic. Each daemon needs its own."),
    },
)
_SERVICE = table(
    ServiceSettings,
    {
        "state_dir": key(
            TEXT, "The ledger's folder. By default systemd's, or else ~/.local/state/sunbell."
        ),
        "catch_up": key(DURATION, "An event that is later than this is skipped."),
        "state_every": key(DURATION, "How often the topic `state` is published."),
        "clock_wait": key(DURATION, "Until this uptime, events wait for a synchronised clock."),
        "device_gap": key(DURATION, "The least time between two orders to devices.", "0.5s"),
    },
)
_HOME_ASSISTANT = table(
    HomeAssistantSettings,
    {
        "discovery_prefix": key(TEXT, "The prefix of Home Assistant's MQTT discovery."),
        "url": key(
            TEXT,
            "Its address, as in a browser. With it, sunbell can use Home Assistant's entities.",
            "http://homeassistant.local",
            "http://homeassistant.local:8123",
        ),
        "token": key(TEXT, "A long-lived token, from your profile in Home Assistant."),
        "token_file": key(TEXT, "A file that holds the token."),
        "ca_file": _CA_FILE,
    },
)
_TROUBLE = table(
    TroubleSettings,
    {
        "do": key(
            _ACTIONS,
            "What sends each notice: publish, post or run, or a list. ${message} has its words.",
            {"post": "https://ntfy.example.org/my-home", "body": "${message}"},
        )
    },
)
_WEB = table(
    WebSettings,
    {
        "listen": key(
            TEXT,
            "An IP address and a port. Any but loopback needs token or allow_anyone.",
            "0.0.0.0:8741",
            default="127.0.0.1:8741",
        ),
        "token": key(TEXT, "A long random text that is needed to see the page. It moves nothing."),
        "allow_anyone": key(TRUE_OR_FALSE, "Shows the page to anyone who can reach it."),
        "allowed_hosts": key(_NAMES, "Other names for this machine, such as a proxy's."),
        "control": key(TRUE_OR_FALSE, "Turns the page's buttons on."),
        "control_token": key(TEXT, "Another long random text, which the buttons need."),
    },
)


def _each(shape: Schema, one: str, whole: str) -> Schema:
    """A table of things that the user names."""
    return key(named(key(shape, one)), whole)


SETTINGS = table(
    Settings,
    {
        "sites_file": key(TEXT, "A table with a site in each row.", "sites.csv"),
        "mqtt": key(_MQTT, "Which MQTT broker to use, and how to get in."),
        "service": key(_SERVICE, "Where the daemon keeps its state, and how it keeps time."),
        "homeassistant": key(
            _HOME_ASSISTANT, "With this table, even an empty one, sunbell shows in Home Assistant."
        ),
        "web": key(_WEB, "With this table, even an empty one, sunbell serves its status page."),
        "trouble": key(_TROUBLE, "How you are told that something is wrong, and that it is over."),
        "sites": _each(_SITE, "A place on Earth.", "The places, as in [sites.home]."),
        "devices": _each(
            _DEVICE,
            "A device: its kind, and its name at its make.",
            "The switches, lights, blinds and awnings, each under a name of your own.",
        ),
        "groups": _each(
            also(_GROUP, "array", "string") | {"items": TEXT},
            "A list of devices, or a table with `devices` and `label`.",
            "Names for several devices at once. One goes wherever a device's name does.",
        ),
        "curves": _each(
            named(_CURVE_POINT),
            'Points in the order of a day, as in "sunset - 1h" = { brightness = 100 }.',
            "How bright and how warm a light is through the day, as in [curves.evening].",
        ),
        "modes": _each(
            _MODE,
            "A mode. It is off at first.",
            "Conditions that people switch on and off, such as a party or a holiday.",
        ),
        "conditions": _each(
            _name_or_list_or(table(LabelledCondition, {**_CONDITION_KEYS, "label": _LABEL})),
            "A test of one sensor's reading, or all, any or not of other conditions.",
            "Tests of sensors, by name, for rules, blinds and protections to depend on.",
        ),
        "protections": _each(
            _PROTECTION,
            "What must happen, or must not, while a condition is met.",
            "What keeps devices and people safe. These outrank hands, rules and the Sun.",
        ),
        "rules": _each(
            _RULE,
            "A moment, with `at`; or a span, with `from` and `until`, or with `only_if` alone.",
            "What happens when, as in [rules.porch].",
        ),
    },
)
DEFINITIONS = {
    "condition": _name_or_list_or(table(Condition, _CONDITION_KEYS)),
    "actions": one_or_more(_ACTION),
    "times": one_or_more(_MOMENT | also(_TIME, "object")),
    "setting": _word_or_table(_STATE_KEYS | _LIMIT_KEYS),
}
