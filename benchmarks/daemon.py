"""Position to command through Mosquitto, beside a bare aiomqtt echo; and a standby's takeover.

The daemon has its journal on and its default strategy. Every timed message starts a call, which
is its worst case. The echo parses each message and publishes one of a command's size at QoS 1.
Give `dispatch` to turn that on, or `blockage` to add a 20-minute blockage every 40 minutes.
"""

import asyncio
import json
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from statistics import median, quantiles
from typing import Any

import aiomqtt
import psutil

from regulator.control.controller import Controller, Outcome
from regulator.control.messages import Flow, Message, Position
from regulator.control.orders import Order
from regulator.formats.line_folder import load_line
from regulator.line.model import Line
from regulator.wire.topics import build_topic
from simulators.railway.engine import run_railway
from simulators.scenario.draw import draw_day
from simulators.scenario.file import Scenario, load_scenario
from tests.support.servers import Client, Etcd, Mosquitto, Regulator, Server, burst, wait_until

_LATENCY_CALLS = 1500
_PAUSE_S = 0.002
_THROUGHPUT_ROUNDS = 5
_TAKEOVERS = 5
_COMMAND_BYTES = 800

Report = tuple[str, Message]


_BLOCKAGES = Scenario(
    format=1,
    incidents=[
        {"kind": "blockage", "at": f"{minutes // 60}:{minutes % 60:02}", "duration_s": 1200}
        for minutes in range(300, 780, 40)
    ],
    operator={"accepts": False},
)


def line_of(variant: str) -> Line:
    return load_line("line5").with_dispatch() if variant else load_line("line5")


def simulated_day(variant: str = "") -> list[Report]:
    """All that Line 5's feed says on a quiet day, with the trains obeying their commands."""
    reports: list[Report] = []

    scenario = _BLOCKAGES if variant == "blockage" else load_scenario("quiet-day")
    day = draw_day(line_of(variant), scenario, seed=1)
    controller = Controller(day.line, "fuzzy")

    def regulate(subject_id: str, message: Message, now_s: float) -> Outcome:
        reports.append((subject_id, message))
        return controller.handle(subject_id, message, now_s)

    run_railway(day, regulate)
    return reports


def on_the_wire(report: Report, prefix: str = "metro") -> tuple[str, dict[str, Any]]:
    subject_id, message = report
    kind = {Flow: "flow", Position: "position", Order: "operator"}[type(message)]
    payload = {name: value for name, value in asdict(message).items() if value is not None}
    return build_topic(prefix, "line5", kind, subject_id), payload


def calls_of(reports: list[Report], variant: str = "") -> list[Report]:
    """The orders, and the reports that each get a command even with all the others left out."""
    while True:
        controller, now_s, calls = Controller(line_of(variant)), 0.0, []
        for subject_id, message in reports:
            is_order = isinstance(message, Order)
            now_s = now_s if is_order else max(now_s, message.timestamp)
            if controller.handle(subject_id, message, now_s).situation or is_order:
                calls.append((subject_id, message))
        if len(calls) == len(reports):
            return calls
        reports = calls


async def echo(port: int) -> None:
    no_delay = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
    async with aiomqtt.Client("127.0.0.1", port, socket_options=no_delay) as client:
        await client.subscribe("echo/+/position/+")
        print("ready", flush=True)
        async for message in client.messages:
            reply = json.loads(message.payload) | {"why": "." * _COMMAND_BYTES}
            topic = message.topic.value.replace("/position/", "/command/")
            await client.publish(topic, json.dumps(reply), qos=1)


class Echo(Server):
    def __init__(self, folder: Path, broker: Mosquitto) -> None:
        super().__init__(folder, [sys.executable, "-m", "benchmarks.daemon", broker.port])

    def is_up(self) -> bool:
        return "ready" in self.log


class Stopwatch(Client):
    """Notes when each command comes, and spends no time reading it."""

    def __init__(self, broker: Mosquitto) -> None:
        super().__init__(broker, ["+/+/command/+"])
        self.times_s: list[float] = []
        self.came = threading.Event()
        self._awaited = ""  # the train whose command is being timed

    def _record(self, _client: object, _userdata: object, message: Any) -> None:
        # Dispatch also revises other trains' commands, and those answer no report.
        if self._awaited in ("", message.topic.rpartition("/")[2]) and not self.came.is_set():
            self.times_s.append(time.time())
            if self._awaited:
                self.came.set()

    def round_trip_s(self, topic: str, payload: dict[str, Any]) -> float:
        data = json.dumps(payload).encode()
        self._awaited = topic.rpartition("/")[2]
        self.came.clear()
        started_s = time.time()
        self.publish(topic, data, qos=0, wait=False)
        assert self.came.wait(10), f"no answer to {topic}"
        time.sleep(_PAUSE_S)
        return self.times_s[-1] - started_s

    def rate_per_s(self, broker: Mosquitto, messages: list[tuple[str, dict[str, Any]]]) -> float:
        self._awaited = ""
        self.came.clear()
        self.times_s.clear()
        started_s = burst(broker, messages)
        wait_until(lambda: len(self.times_s) == len(messages), "every answer")
        return len(messages) / (self.times_s[-1] - started_s)


def measure_speed(folder: Path, variant: str) -> None:
    calls = calls_of(simulated_day(variant), variant)
    with Mosquitto(folder) as broker, Stopwatch(broker) as watch, Echo(folder, broker) as peer:
        flags = ("--broker", broker.url, "--clock", "event", "--journal", folder / "journal")
        with Regulator(
            folder, "--line", "line5", *flags, *["--dispatch"] * bool(variant)
        ) as daemon:
            trips_s: dict[str, list[float]] = {"metro": [], "echo": []}
            for call in calls[:_LATENCY_CALLS]:
                if isinstance(call[1], Order):
                    watch.publish(*on_the_wire(call))
                    continue
                for prefix, times_s in trips_s.items():
                    times_s.append(watch.round_trip_s(*on_the_wire(call, prefix)))
            for prefix, name in (("metro", "daemon"), ("echo", "echo")):
                slow_ms = 1000 * quantiles(trips_s[prefix], n=100)[-1]
                median_ms = 1000 * median(trips_s[prefix])
                print(f"{name}: median {median_ms:.2f} ms, 99th percentile {slow_ms:.2f} ms")
            latency = median(trips_s["metro"]) / median(trips_s["echo"])
            print(f"latency: {latency:.2f} times the echo's (target: {1.6 if variant else 1.5})")
            if variant:
                offered = daemon.metric("regulator_recommendations_total", event="offered")
                revised = daemon.metric("regulator_revisions_total")
                print(f"{revised:.0f} revisions, and {offered:.0f} short turns recommended")
            else:
                measure_throughput(calls[_LATENCY_CALLS:], watch, broker, daemon, peer)


def measure_throughput(
    calls: list[Report], watch: Stopwatch, broker: Mosquitto, daemon: Server, peer: Server
) -> None:
    rates: dict[str, list[float]] = {"metro": [], "echo": []}
    before_s = _cpu_s(daemon), _cpu_s(peer)
    size = len(calls) // _THROUGHPUT_ROUNDS
    for start in range(0, len(calls) - size + 1, size):
        for prefix, rates_per_s in rates.items():
            batch = [on_the_wire(call, prefix) for call in calls[start : start + size]]
            rates_per_s.append(watch.rate_per_s(broker, batch))
    cpu_ratio = (_cpu_s(daemon) - before_s[0]) / (_cpu_s(peer) - before_s[1])
    ours, theirs = median(rates["metro"]), median(rates["echo"])
    print(f"throughput: {ours:,.0f} a second, {ours / theirs:.0%} of the echo's (target: 60%)")
    print(
        f"CPU for each command: {cpu_ratio:.2f} times the echo's, which a busy machine sways less"
    )


def _cpu_s(server: Server) -> float:
    times = psutil.Process(server.process.pid).cpu_times()
    return times.user + times.system


@contextmanager
def _pair(folder: Path) -> Iterator[tuple[Client, Regulator, Regulator]]:
    with Mosquitto(folder) as broker, Etcd(folder) as etcd, Client(broker) as client:
        flags = ("--line", "line5", "--broker", broker.url, "--etcd", etcd.address)
        with Regulator(folder, *flags) as leader, Regulator(folder, *flags) as standby:
            yield client, leader, standby


def measure_takeover(folder: Path) -> None:
    gaps_s = []
    with _pair(folder) as (client, leader, standby):
        for number in range(_TAKEOVERS):
            leader.kill()
            killed_s = time.time()
            report = Position(killed_s, "moema-0", "STOPPED_AT")
            client.publish(*on_the_wire((f"T{number}", report)))
            client.wait_for(f"metro/line5/command/T{number}")
            gaps_s.append(client.messages(f"metro/line5/command/T{number}")[0].at_s - killed_s)
            leader, standby = standby, leader.start()
    print(
        f"takeover: median {median(gaps_s):.2f} s, worst of {_TAKEOVERS} {max(gaps_s):.2f} s, from "
        "kill -9 to the command for a train that stopped just after it (target: at most 4 s)"
    )


if __name__ == "__main__":
    word = "".join(sys.argv[1:])
    if word.isdecimal():
        asyncio.run(echo(int(word)))
    with tempfile.TemporaryDirectory() as scratch:
        measure_speed(Path(scratch), word)
        if not word:
            measure_takeover(Path(scratch))
