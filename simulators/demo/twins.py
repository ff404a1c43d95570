"""One day run twice, in step: regulated over MQTT, and under the fixed table with no dispatch."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from regulator.console.history import History, LineView
from regulator.control.controller import Controller, Outcome
from regulator.control.messages import Message, Position
from regulator.control.modes import Mode
from regulator.control.orders import Order
from regulator.control.strategies.baselines import Fixed
from regulator.errors import InputError
from regulator.line.network import Platform
from simulators.demo.mqtt_link import MqttLink, Payload
from simulators.railway.ato import Instruction
from simulators.railway.engine import Railway
from simulators.railway.run import TrainRun
from simulators.scenario.day import Day, Disturbance

Kind = Literal["door_fault", "crowd", "blockage"]

DOOR_FAULT_S = 90.0
BLOCKAGE_S = 1200.0
CROWD_PASSENGERS = 1500
# It gathers between two trains: over a minute, starting this long before the second is due.
_CROWD_LEAD_S = 90.0
_CROWD_S = 60.0
_COUNT_EVERY_S = 5.0
# The first fault strikes near the start of a trip, which leaves most of the line to recover in.
_EARLY_STOPS = range(1, 5)


class Told(NamedTuple):
    level: int
    dwell_s: float
    nd_byte: int


@dataclass(frozen=True, slots=True)
class Incident:
    """A disturbance, and the first train to meet it on each of the two railways."""

    kind: Kind
    at_s: float
    index: int  # of the stop, on that train's trip
    regulated: TrainRun
    fixed: TrainRun


class Twins:
    """`fixed_view` is what the console needs to draw the fixed table's railway."""

    def __init__(self, day: Day, start_s: float, link: MqttLink) -> None:
        self.day = day
        self.start_s = start_s
        self.incidents: list[Incident] = []
        self.told: dict[tuple[str, str], Told] = {}  # by trip and stop, as heard over MQTT
        # How much less time people have spent waiting and riding on the regulated railway.
        self.passenger_h_saved = 0.0
        self._counted_s = start_s
        self.command_count = 0
        self._link = link
        self._backlog: list[tuple[str, Position]] | None = []
        plain = replace(day.line, dispatch=None)
        self.fixed_view = LineView("Fixed table", Controller(plain, Fixed.name), History())
        silence = Order("filling", "demo", "mode", expires_at=start_s, mode=Mode.OFF)
        self._regulate_fixed("", silence, day.origin_s)
        self.fixed = Railway(replace(day, line=plain), self._regulate_fixed)
        self.regulated = Railway(day, self._send)
        link.on_command = self._obey

    @property
    def now_s(self) -> float:
        return self.regulated.events.now_s

    @property
    def is_over(self) -> bool:
        return all(run.is_finished for run in reversed(self.regulated.runs))

    async def fill(self) -> None:
        """Run both on their stored tables up to the start, so that they set out level."""
        for railway in (self.regulated, self.fixed):
            railway.events.run_until(self.start_s)
        backlog, self._backlog = self._backlog, None
        await self._link.catch_up(backlog or [])

    def advance(self, until_s: float) -> None:
        """As far as that, or as the commands that are still on their way allow."""
        events = self.regulated.events
        while events.next_s <= min(until_s, self._link.horizon_s()):
            events.run_until(events.next_s)
        events.run_until(min(until_s, self._link.horizon_s()))
        self.fixed.events.run_until(events.now_s)
        if (elapsed_s := self.now_s - self._counted_s) >= _COUNT_EVERY_S:
            fewer = _count_passengers(self.fixed) - _count_passengers(self.regulated)
            self.passenger_h_saved += fewer * elapsed_s / 3600
            self._counted_s = self.now_s

    def early_platform(self) -> Platform:
        """The one that a train near the start of its trip will reach soonest."""
        # One that is nearly there may have arrived already on the other railway.
        running = (run for run in self.regulated.runs if run.due_s > self.now_s + 30)
        if not (early := [run for run in running if run.index in _EARLY_STOPS]):
            raise InputError("No train is near the start of its trip.")
        run = min(early, key=lambda run: run.due_s)
        return run.platforms[run.index]

    def inject(self, kind: Kind, platform: Platform) -> Incident:
        """The same trip meets it on both railways: the next that has reached it on neither."""
        incident = self._next_to_reach(kind, platform)
        due_s = self.due_s(incident.regulated, incident.index)
        if kind == "door_fault":
            disturbance = Disturbance(kind, platform, due_s, DOOR_FAULT_S)
        elif kind == "blockage":
            disturbance = Disturbance(kind, platform, self.now_s, BLOCKAGE_S)
        else:
            start_s = due_s - _CROWD_LEAD_S
            disturbance = Disturbance(kind, platform, start_s, _CROWD_S, CROWD_PASSENGERS)
        for railway in (self.regulated, self.fixed):
            railway.disturb(disturbance)
        self.incidents.append(incident)
        return incident

    def _next_to_reach(self, kind: Kind, platform: Platform) -> Incident:
        # A short turn adds a trip to the regulated railway, and takes others away.
        fixed_runs = {run.working: run for run in self.fixed.runs}
        for regulated in self.regulated.runs:
            if (fixed := fixed_runs.get(regulated.working)) is None:
                continue
            reached = max(len(regulated.calls), len(fixed.calls))
            if platform in regulated.platforms[reached:-1]:
                index = regulated.platforms.index(platform)
                if kind != "crowd" or self.due_s(regulated, index) > self.now_s + _CROWD_LEAD_S:
                    return Incident(kind, self.now_s, index, regulated, fixed)
        raise InputError("No more trains leave that platform today.")

    def due_s(self, run: TrainRun, index: int) -> float:
        return self.day.origin_s + run.working.trip.arrivals_s[index]

    def _regulate_fixed(self, subject_id: str, message: Message, now_s: float) -> Outcome:
        controller = self.fixed_view.controller
        outcome = controller.handle(subject_id, message, now_s)
        self.fixed_view.history.record(controller, outcome)
        return outcome

    def _send(self, subject_id: str, message: Message, _now_s: float) -> Outcome:
        """Publish a report. Its commands come back later, through `_obey`."""
        assert not isinstance(message, Order)  # the story gives the orders
        if self._backlog is None:
            self._link.report(subject_id, message)
        # The broker keeps order only within a subscription, so old flows could overtake these.
        elif isinstance(message, Position):
            self._backlog.append((subject_id, message))
        return Outcome()

    def _obey(self, train_id: str, payload: Payload) -> None:
        told = Told(payload["level"], payload["dwell_s"], payload["nd_byte"])
        self.told[payload["trip_id"], payload["stop_id"]] = told
        self.command_count += 1
        railway = self.regulated
        railway.receiver.note_epoch(self._link.epoch)
        railway.feed.carry(railway.receive, train_id, Instruction.from_payload(payload))


def _count_passengers(railway: Railway) -> float:
    """Everyone who is on a platform or on a train."""
    network, now_s = railway.day.line.network, railway.events.now_s
    platforms = filter(network.way_from, network.patterns_at)
    waiting = sum(railway.passengers.gather(platform, now_s) for platform in platforms)
    return waiting + sum(run.load for run in railway.runs)
