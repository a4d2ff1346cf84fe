"""The page's forms over HTTP, as its script uses them. It needs only the standard library.

Run as a program with a port and the set-up's token, it sets a home up and then moves it.
"""

import http.client
import json
import re
import secrets
import sys
import time
from contextlib import closing, suppress

PATIENCE_S = 60


class Form:
    """One dialogue. `reply` is the last that the page gave, and `status` its code."""

    def __init__(self, port, token, form, name="", **more):
        self._port, self._token = port, token
        self.request = {"dialogue": secrets.token_hex(4), "form": form, "name": name, "answers": []}
        self.request |= more
        self.send()

    def send(self, **more):
        headers = {"Content-Type": "application/json", "Authorization": f"Bearer {self._token}"}
        deadline = time.monotonic() + PATIENCE_S
        while True:
            assert time.monotonic() < deadline, "the page does not answer"
            connection = http.client.HTTPConnection("127.0.0.1", self._port, timeout=PATIENCE_S)
            with closing(connection), suppress(OSError, http.client.HTTPException):
                connection.request("POST", "/api/form", json.dumps(self.request | more), headers)
                response = connection.getresponse()
                self.status, self.reply = response.status, json.loads(response.read())
                if "waiting" not in self.reply and self.status != 429:
                    break
            time.sleep(0.1)
        self.request["version"] = self.reply.get("version", self.request.get("version"))
        del self.request["answers"][self.reply.get("step", len(self.request["answers"])) :]
        return self

    def answer(self, given=None):
        """Answer by words of each question. The others keep their defaults."""
        given = dict(given or {})
        assert "fields" in self.reply, self.reply
        screen = []
        for field in self.reply["fields"]:
            words = next((words for words in given if words in field["text"]), None)
            answer = field["answer"] if words is None else given.pop(words)
            screen.append([answer] if isinstance(answer, str) else answer)
        assert not given, self.reply["fields"]
        self.request["answers"].append(screen)
        return self.send()

    def save(self):
        assert "save" in self.reply, self.reply
        return self.send(save=self.reply["save"])

    @property
    def words(self):
        return " ".join(
            re.sub("<[^>]*>", " ", self.reply.get("html") or self.reply["error"]).split()
        )


def control_token_at(port, token):
    """What the first page of a set-up holds for its script."""
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE_S)) as connection:
        connection.request("GET", "/", headers={"Authorization": f"Bearer {token}"})
        return re.search(r'control-token="(\w+)"', connection.getresponse().read().decode())[1]


if __name__ == "__main__":
    port = int(sys.argv[1])
    token = control_token_at(port, sys.argv[2])
    place = {"Latitude": "48.2", "Longitude": "11.6", "zone": "Europe/Berlin"}
    assert Form(port, token, "set_up").answer(place).answer().save().reply == {"saved": True}
    assert Form(port, token, "place").answer({"Latitude": "48.25"}).save().reply == {"saved": True}
