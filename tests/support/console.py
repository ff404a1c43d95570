"""A broker and a daemon whose console is under test, and requests to it without a browser."""

import json
from contextlib import closing
from http.client import HTTPConnection

from regulator.console.credentials import set_password
from regulator.wire.topics import build_topic
from tests.support.lines import write_line
from tests.support.servers import PATIENCE_S, Client, Mosquitto, Regulator

# Monday 2024-02-05 at 08:01:20 UTC, when the trip out0 is due at B.
DUE_S = 1_707_120_080
MARKUP = "=1<b>&amp;%{y}</b>"
NAME, PASSWORD = "controller-1", "platform edge 7"
_STOPS = [
    ("stop_id", "stop_name", "stop_lat", "stop_lon"),
    *((stop, MARKUP if stop == "B" else stop, n * 0.009, 10) for n, stop in enumerate("ABCD")),
]


class Served:
    """Serves the line `test`, by default one whose station B has markup for a name."""

    def __init__(self, stack, folder, *flags, line=None, takes_orders=False):
        self.broker = stack.enter_context(Mosquitto(folder))
        self.client = stack.enter_context(Client(self.broker))
        line = line or write_line(folder / "line", stops=_STOPS)
        self.flags = ("--line", line, "--broker", self.broker.url, "--clock", "event", *flags)
        if takes_orders:
            self.operators_file = folder / "operators.toml"
            set_password(self.operators_file, NAME, PASSWORD)
            self.flags += ("--operators-file", self.operators_file)
        self.daemon = stack.enter_context(Regulator(folder, *self.flags))

    def stop_at_b(self, train_id, late_s, trip_id="out0"):
        report = {"timestamp": DUE_S + late_s, "stop_id": "B", "status": "STOPPED_AT"}
        topic = build_topic("metro", "test", "position", train_id)
        self.client.publish(topic, report | {"trip_id": trip_id, "direction_id": 0})


def request(daemon, path, body=None, headers=()):
    """GET, or POST the body. Returns the status and the text."""
    text = body if isinstance(body, str | None) else json.dumps(body)
    headers = {"Content-Type": "application/json"} | dict(headers)
    with closing(HTTPConnection("127.0.0.1", daemon.port, PATIENCE_S)) as connection:
        connection.request("GET" if body is None else "POST", path, text, headers)
        reply = connection.getresponse()
        return reply.status, reply.read().decode()
