"""A client of the HTTP API that shares no code with it."""

import contextlib
import http.client
import json
from urllib.parse import urlsplit

from vcard import Instance, Options


class Client:
    """Keeps its connection. `ask` gives status and answer; calling the client gives the answer of a success."""

    def __init__(self, url, token, instance=None):
        self.url, self.token, self.instance = url, token, instance
        self.port = urlsplit(url).port
        self.connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)

    def send(self, method, path, body=None, headers=None):
        content = body if body is None or isinstance(body, bytes) else json.dumps(body)
        fields = {"Authorization": f"Bearer {self.token}", **(headers or {})}
        self.connection.request(method, path, content, {name: value for name, value in fields.items() if value})
        return self.connection.getresponse()

    def ask(self, method, path, body=None, headers=None):
        response = self.send(method, path, body, headers)
        assert response.getheader("Content-Type") == "application/json"
        answer = json.loads(response.read())
        assert response.status == 200 or (list(answer) == ["error"] and "\n" not in answer["error"]), answer
        return response.status, answer

    def __call__(self, method, path, body=None):
        status, answer = self.ask(method, path, body)
        assert status == 200, answer
        return answer

    def transmit(self, slot, apdu):
        return self("POST", f"/api/slots/{slot}/transmit", {"apdu": apdu})["response"]

    def another(self):
        return contextlib.closing(Client(self.url, self.token, self.instance))

    def close(self):
        self.connection.close()


@contextlib.contextmanager
def served(*cards, **options):
    """A client of an instance in this process."""
    with Instance(Options(cards=cards, web=True, **options)) as instance:
        web = instance.service("web")
        with contextlib.closing(Client(web.url, web.token, instance)) as client:
            yield client


def events(response):
    """The server-sent events in a response, as name and data."""
    fields = {}
    for line in response:
        name, _, value = line.decode().rstrip("\n").partition(": ")
        if line.strip():
            fields[name] = value
        elif "event" in fields:
            yield fields["event"], json.loads(fields["data"])
            fields = {}
