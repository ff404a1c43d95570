"""The core for use inside another program, speaking the same topics and payloads as the daemon."""

from pathlib import Path
from typing import Any

from regulator.control.controller import Controller
from regulator.control.rejection import Reason, Rejected
from regulator.formats.line_folder import load_line
from regulator.wire.payloads import command_payload, read_message, recommendation_payload
from regulator.wire.topics import DEFAULT_PREFIX, build_topic, parse_topic


class Regulator:
    """One line's controller, with no broker, journal or clock.

    `line` is a line folder or a shipped line's name, and `strategy` replaces the line's own.

    >>> regulator = Regulator("line5")
    >>> stopped = {"timestamp": 1772449200, "stop_id": "moema-0", "status": "STOPPED_AT"}
    >>> [(topic, command)] = regulator.receive("metro/line5/position/T1", stopped, 1772449201)
    >>> topic, command["next_stop_id"]
    ('metro/line5/command/T1', 'aacd-servidor-0')
    """

    def __init__(self, line: str | Path, strategy: str | None = None) -> None:
        self._controller = Controller(load_line(line), strategy)

    def receive(
        self, topic: str, payload: object, now_s: float
    ) -> list[tuple[str, dict[str, Any]]]:
        """The commands that a message gives at `now_s`, in epoch seconds, as (topic, payload).

        With dispatch, any message may also give other trains' revisions, and recommendations.
        `payload` is JSON text or its parsed form. A message that cannot be used, or an order that
        is refused, raises an InputError that says why; the regulator can go on after it.
        """
        line = self._controller.line
        address = parse_topic(DEFAULT_PREFIX, topic)
        if address is None or address.line_id != line.id:
            raise Rejected(Reason.BAD_TOPIC, f"{topic!r} is not a topic of the line {line.id!r}")
        zone = line.timetable.zone
        message = read_message(address, payload, zone)
        outcome = self._controller.handle(address.subject_id, message, now_s)
        if outcome.rejected is not None:
            raise outcome.rejected
        commands = [
            (
                build_topic(DEFAULT_PREFIX, line.id, command.topic_kind, command.train_id),
                command_payload(command, zone, epoch=0),
            )
            for command in outcome.commands
        ]
        topic = build_topic(DEFAULT_PREFIX, line.id, "recommendation")
        return commands + [
            (topic, recommendation_payload(each, zone)) for each in outcome.recommendations
        ]

    def predictions(self, now_s: float) -> list[dict[str, Any]]:
        """Every coming call, and each one at which a train stands, in order of arrival.

        Each has `train_id`, `trip_id`, `stop_id`, and `arrival_s` and `departure_s` in epoch
        seconds. Either id is None where it is not yet known. It changes nothing.
        """
        calls = [
            (call, trip) for trip in self._controller.predictions(now_s) for call in trip.calls
        ]
        return [
            {
                "train_id": trip.train_id,
                "trip_id": trip.trip_id,
                "stop_id": call.stop_id,
                "arrival_s": call.arrival_s,
                "departure_s": call.departure_s,
            }
            for call, trip in sorted(calls, key=lambda each: each[0].arrival_s)
        ]
