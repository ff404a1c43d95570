"""The simulated trains' MQTT connection: their only link with the regulator."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from itertools import count
from typing import Any

import orjson

from regulator.control.messages import Flow, Position
from regulator.control.modes import Mode
from regulator.control.orders import Action
from regulator.daemon.mqtt.client import Connection
from regulator.line.model import Line
from regulator.wire.topics import DEFAULT_PREFIX, build_topic, parse_topic

TICK_S = 0.01
# Simulated time may run this far past an unanswered arrival, which is within the shortest dwell.
_LEAD_S = 6.0
# Some arrivals get no command. Counted in ticks, the wait for one stretches on a slow machine.
_PATIENCE_TICKS = 150

Payload = dict[str, Any]


@dataclass(slots=True)
class _Awaited:
    arrival_s: float
    ticks: int = 0


class MqttLink:
    """`on_command` is given the train's id and the payload of each command that is heard."""

    def __init__(self, line: Line, connection: Connection) -> None:
        self.on_command: Callable[[str, Payload], None] = lambda *_: None
        self.epoch = 0
        self.mode: str | None = None  # None until the regulator is online
        self._line = line
        self._connection = connection
        self._last_call: dict[str, tuple[str | None, str]] = {}
        self._awaited: dict[str, _Awaited] = {}
        self._order_numbers = count(1)

    async def tune_in(self) -> None:
        self._connection.receive = self._hear
        await self._connection.subscribe(
            [(self._topic("status"), 0), (self._topic("command") + "/+", 0)]
        )

    async def tick(self) -> None:
        """Raises `MqttError` if the broker has gone."""
        await self._connection.watch(TICK_S)
        for train_id, awaited in list(self._awaited.items()):
            awaited.ticks += 1
            if awaited.ticks > _PATIENCE_TICKS:
                del self._awaited[train_id]

    def horizon_s(self) -> float:
        """How far simulated time may run without leaving a command behind."""
        return min((each.arrival_s for each in self._awaited.values()), default=math.inf) + _LEAD_S

    def report(self, subject_id: str, message: Position | Flow) -> None:
        kind = "flow" if isinstance(message, Flow) else "position"
        fields = {name: value for name, value in asdict(message).items() if value is not None}
        self._connection.send(self._topic(kind, subject_id), orjson.dumps(fields))
        if isinstance(message, Position) and self._earns_command(subject_id, message):
            self._awaited[subject_id] = _Awaited(message.timestamp)

    def order(self, action: Action, **fields: object) -> None:
        order = {"id": f"demo-{next(self._order_numbers)}", "author": "simulated operator"}
        self._connection.send(
            self._topic("operator"), orjson.dumps(order | {"action": action} | fields)
        )

    async def catch_up(self, positions: list[tuple[str, Position]]) -> None:
        """Tell the regulator what has happened so far, with an order to decide nothing about it."""
        until_s = max(position.timestamp for _, position in positions)
        self.order("mode", mode=Mode.AUTO)  # a viewer may have left another from the day before
        await self._until(lambda: self.mode == Mode.AUTO)
        self.order("mode", mode=Mode.OFF, expires_at=until_s)
        await self._until(lambda: self.mode == Mode.OFF)
        for train_id, position in positions:
            self.report(train_id, position)
            await asyncio.sleep(0)
        # The order expires with the last report, so the status shows when all have been read.
        await self._until(lambda: self.mode != Mode.OFF)

    async def _until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            await self.tick()

    def _earns_command(self, train_id: str, position: Position) -> bool:
        call = position.trip_id, position.stop_id
        if position.status != "STOPPED_AT" or self._last_call.get(train_id) == call:
            return False
        self._last_call[train_id] = call
        network = self._line.network
        goes_on = any(map(network.way_from, network.platforms_of(position.stop_id)))
        return goes_on and self.mode in (Mode.AUTO, Mode.FIXED)

    def _hear(self, topic: str, data: bytes, _retained: bool) -> None:
        address, payload = parse_topic(DEFAULT_PREFIX, topic), orjson.loads(data)
        if address is not None and address.kind == "command":
            self._awaited.pop(address.subject_id, None)
            self.on_command(address.subject_id, payload)
        else:
            self.epoch = payload["epoch"]
            self.mode = payload["mode"] if payload["online"] else None

    def _topic(self, kind: str, subject_id: str = "") -> str:
        return build_topic(DEFAULT_PREFIX, self._line.id, kind, subject_id)
