"""Why a broker cannot be used, in words that say what to do."""

import socket
import ssl

from paho.mqtt.reasoncodes import ReasonCode

from sunbell.settings.mqtt import BrokerUrl

_BAD_LOGIN, _NOT_AUTHORISED = 134, 135
UNSUPPORTED_VERSION, NO_RETAIN, QOS_TOO_HIGH = 132, 154, 155
NO_ANSWER = "it does not answer"
_CLIENT_CERTIFICATE = "it refused our client certificate, or wants one; check mqtt.cert_file"


class BrokerError(Exception):
    """The message is for the user."""


def refusal(reason: ReasonCode) -> str:
    if reason.value in (_BAD_LOGIN, _NOT_AUTHORISED):
        return "it refused the user name or password; check mqtt.username and mqtt.password"
    return f"it refused the connection ({reason})"


def failure(error: OSError) -> str:
    """The cause and the remedy of an error while the link was being made."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"its certificate is not trusted ({error.verify_message}); "
            "check mqtt.ca_file, the host in mqtt.url and this machine's date"
        )
    if isinstance(error, ssl.SSLError) and "ALERT" in str(error.reason):
        return _CLIENT_CERTIFICATE
    if isinstance(error, ssl.SSLError | ConnectionResetError):
        return "the handshake failed; check that the scheme in mqtt.url fits the port"
    if isinstance(error, socket.gaierror):
        return "its host name is not known; check mqtt.url"
    if isinstance(error, TimeoutError):
        return NO_ANSWER
    return f"{(error.strerror or str(error)).lower()}; check mqtt.url, and that it is running"


def hang_up(url: BrokerUrl) -> str:
    """The likely cause when a broker closes the link with no answer, as under TLS 1.3."""
    if url.tls:
        return _CLIENT_CERTIFICATE
    return "it hung up; check that the scheme in mqtt.url fits the port"
