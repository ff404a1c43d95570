import itertools
import time
from contextlib import ExitStack
from functools import cached_property

import pytest

from regulator.control.controller import Controller
from regulator.formats.journal import Playback
from regulator.formats.line_folder import load_line
from regulator.wire.payloads import command_payload
from simulators.railway.ato import Instruction, Receiver
from tests.support.lines import write_line
from tests.support.servers import Client, Etcd, Mosquitto, Regulator, wait_until


class Rig:
    """The line `test` (stops A to D), and servers that start when first used and end together."""

    COMMANDS = "metro/test/command/+"
    STATUS = "metro/test/status"
    # Monday 2024-02-05 at 08:01:20 UTC, when the trip out0 is due at B.
    DUE_S = 1_707_120_080

    def __init__(self, folder, stack):
        self.folder = folder
        self.line = write_line(folder / "line")
        self.journal = folder / "journal"
        self.enter = stack.enter_context
        self._stack = stack
        self._numbers = itertools.count()

    @cached_property
    def broker(self):
        return self.enter(Mosquitto(self.folder))

    @cached_property
    def etcd(self):
        return self.enter(Etcd(self.folder))

    @cached_property
    def client(self):
        return self.enter(Client(self.broker, qos=1))

    def launch(self, *flags, **options):
        """A daemon that may never be ready."""
        daemon = Regulator(self.folder, "--line", self.line, *flags, **options)
        self._stack.push(daemon)
        return daemon.launch()

    def run(self, *flags, **options):
        self.client.wait_until_connected()
        flags = ("--broker", self.broker.url, "--journal", self.journal, *flags)
        return self.launch(*flags, **options).wait_until_up()

    def report(self, stop="B", at_s=None, status="STOPPED_AT", **fields):
        at_s = time.time() if at_s is None else at_s
        return {"timestamp": at_s, "stop_id": stop, "status": status, "direction_id": 0, **fields}

    def arrive(self, train, stop="B", at_s=None, *, retain=False, **fields):
        report = self.report(stop, at_s, **fields)
        self.client.publish(f"metro/test/position/{train}", report, retain=retain)

    def command_for(self, train, stop="B", at_s=None, **fields):
        self.arrive(train, stop, at_s, **fields)
        return self.client.wait_for(f"metro/test/command/{train}", stop_id=stop)[-1]

    def commands(self, train="+"):
        return self.client.payloads(f"metro/test/command/{train}")

    def obeyed(self, train):
        """The commands that an ATO which follows the three rules has taken, oldest first."""
        receiver, taken = Receiver(), []
        for heard in list(self.client.heard):
            if heard.topic == self.STATUS:
                receiver.note_epoch(heard.payload["epoch"])
            elif heard.topic == f"metro/test/command/{train}":
                instruction = Instruction.from_payload(heard.payload)
                if receiver.accepts(instruction, heard.at_s):
                    taken.append(instruction)
        return taken

    def is_held(self, train):
        return self.obeyed(train)[-1].depart_s > time.time() + 3600

    def hold(self, train):
        self.command_for(train)
        assert self.order("hold", train_id=train)["accepted"]
        wait_until(lambda: self.is_held(train))

    def member(self, name, *flags, **options):
        """One of a pair, with a journal of its own."""
        return self.run(
            "--etcd", self.etcd.address, "--journal", self.folder / name, *flags, **options
        )

    def order(self, action, **fields):
        """Returns the answer."""
        order = {"id": f"order-{next(self._numbers)}", "author": "desk", "action": action} | fields
        answered = len(self.client.payloads("metro/test/ack", id=order["id"]))
        self.client.publish("metro/test/operator", order)
        return self.client.wait_for("metro/test/ack", answered + 1, id=order["id"])[-1]

    def retained_status(self, topic=STATUS):
        with Client(self.broker, [topic]) as newcomer:
            return newcomer.wait_for(topic)[0]

    def replayed(self, line=None):
        line = load_line(line or self.line)
        return [
            command_payload(command, line.timetable.zone, step.epoch)
            for step in Playback(line).steps(self.journal)
            for command in step.outcome.commands
        ]

    def segments(self):
        return sorted((self.journal / "test").iterdir())


@pytest.fixture
def rig(tmp_path):
    with ExitStack() as stack:
        yield Rig(tmp_path, stack)


@pytest.fixture
def controller(rig):
    return Controller(load_line(rig.line))
