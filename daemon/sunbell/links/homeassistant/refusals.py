"""Why Home Assistant has refused a login, in words with a remedy."""

import re

from sunbell.links.homeassistant.access import HOW_TO_GET_A_TOKEN

_PEOPLE = "under Settings, People in Home Assistant"
# A user who is made inactive loses every token, and it then says only that this one is wrong.
_INVALID = f"it refused the token; see that its user is active, and {HOW_TO_GET_A_TOKEN}"
_LOCAL_ONLY = (
    "the token's user may log in only from the local network; "
    f"give its local address as homeassistant.url, or lift that limit {_PEOPLE}"
)
_NO_ADDRESS = (
    "the token's user may log in only from the local network, and it cannot tell where sunbell is; "
    f"go past any proxy, or lift that limit {_PEOPLE}"
)
_REASONS = {
    "Invalid access token or password": _INVALID,
    "User is not active": f"the token's user is not active; activate that user {_PEOPLE}",
    "User is local only": _LOCAL_ONLY,
    "User cannot authenticate remotely": _LOCAL_ONLY,
    "Invalid remote IP": _NO_ADDRESS,
    "No request available to validate local access": _NO_ADDRESS,
}


def refusal_in_words(message: object, token: str) -> str:
    """The reason and the remedy for the `message` of an `auth_invalid`."""
    text = message if isinstance(message, str) else ""
    if text in _REASONS:
        return _REASONS[text]
    # Only plain words are passed on, since a complaint about a message may quote its token.
    is_plain = re.fullmatch(r"[A-Za-z ,.']{1,100}", text) and token not in text
    quote = f', saying "{text}"' if is_plain else ""
    return f"it refused the login{quote}; look in Home Assistant's log"
