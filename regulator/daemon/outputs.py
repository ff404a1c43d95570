"""Publishes a line's commands, answers and status, and resends those that were not delivered."""

from collections.abc import Callable
from dataclasses import asdict, replace
from time import monotonic

import orjson

from regulator.control.command import Command
from regulator.control.controller import Outcome
from regulator.control.messages import Message
from regulator.control.orders import Acknowledgement, Recommendation
from regulator.control.topics import Address
from regulator.daemon.delivery import SeenCommands
from regulator.daemon.exchange import Exchange
from regulator.daemon.health import Alarm, Alarms, Status, read_presence
from regulator.daemon.input_queue import order_id_in
from regulator.daemon.journal import LineJournal
from regulator.daemon.line_core import LineCore
from regulator.daemon.metrics import LineMetrics
from regulator.daemon.mqtt.publisher import Publisher
from regulator.daemon.mqtt.topics import LineTopics
from regulator.daemon.settings import Settings
from regulator.daemon.standby.leadership import INSTANCE, Leadership
from regulator.formats.journal.records import (
    lapse_record,
    output_record,
    published_record,
    resume_record,
)

# The message is None for commands that a takeover or a handover has led to.
Observer = Callable[[str, Message | None, Outcome], None]

# An operator who has waited longer than this for an answer has sent the order again.
_ANSWER_OWED_FOR_S = 30.0
_MOST_ANSWERS_OWED = 200
# The status is repeated this often while it is denied, or while another instance publishes too.
_STATUS_AGAIN_S = 2.0
_RIVAL_GONE_S = 7.0
_UNRECORDED = "the journal cannot be written, so this will not survive a restart"


class Outputs:
    def __init__(
        self,
        settings: Settings,
        topics: LineTopics,
        core: LineCore,
        leadership: Leadership,
        seen_commands: SeenCommands,
        exchange: Exchange,
        journal: LineJournal,
        alarms: Alarms,
        metrics: LineMetrics,
    ) -> None:
        self.publisher = Publisher(settings, topics, leadership, self.publish_owed)
        self.observers: list[Observer] = []
        self._topics = topics
        self._core = core
        self._leadership = leadership
        self._seen_commands = seen_commands
        self._exchange = exchange
        self._journal = journal
        self._alarms = alarms
        self._metrics = metrics
        self._last_status: Status | None = None
        self._has_predecessor = False
        self._status_s = 0.0  # when it was sent
        self._answers_owed: dict[str, tuple[Acknowledgement, float]] = {}

    def publish(self, outcome: Outcome) -> None:
        for command in outcome.commands:
            self._send_command(command)
        if outcome.recommendations or any(command.is_held for command in outcome.commands):
            self.hand_over()
        for recommendation in outcome.recommendations:
            self._send_recommendation(recommendation)
        if (answer := outcome.acknowledgement) is not None:
            self._journal.flush()
            if answer.accepted and self._journal.is_failing:
                reason = f"{answer.reason}; {_UNRECORDED}".removeprefix("; ")
                answer = replace(answer, reason=reason)
            self._answers_owed[answer.id] = answer, monotonic()
            if len(self._answers_owed) > _MOST_ANSWERS_OWED:
                del self._answers_owed[next(iter(self._answers_owed))]
            # Status and handover go first, so that they agree with the answer when it arrives.
            self.publish_status()
            self.hand_over()
            self._send_answer(answer)

    def publish_status(self) -> None:
        """Publish the status, if it has changed."""
        if not self.publisher.can_publish:
            return
        status = Status(
            online=True,
            mode=self._core.mode,
            epoch=self._leadership.epoch,
            strategy=self._core.controller.strategy_name(self._core.clock.now_s),
            alarms=tuple(self._alarms),
            instance=INSTANCE,
        )
        is_doubted = Alarm.TWO_LEADERS in status.alarms or "status" in self.publisher.unechoed()
        is_due = is_doubted and monotonic() - self._status_s > _STATUS_AGAIN_S
        if status != self._last_status or is_due:
            self._last_status, self._status_s = status, monotonic()
            self._retain("status", status.model_dump_json().encode())

    def hand_over(self, *, is_forced: bool = False) -> None:
        """Retain the handover, if it has changed."""
        if self.publisher.can_publish and (
            payload := self._exchange.to_retain(is_forced=is_forced)
        ):
            self._retain("authority", payload)

    def adopt_waiting(self) -> None:
        while self._exchange.waiting:
            if outcome := self._exchange.adopt_next():
                self._publish_unprompted(outcome)

    def end_lapsed_orders(self) -> None:
        """Revise the commands that an expired order shaped, though every train is silent."""
        now_s = self._core.now_s
        if outcome := self._core.controller.end_lapsed(now_s):
            self._journal.add(lapse_record(now_s))
            self._publish_unprompted(outcome)

    def note_output(self, address: Address, payload: bytes, *, retained: bool) -> None:
        """Take note of an output seen on the broker, whether ours or another instance's."""
        if not retained:
            self.publisher.note_echo(address.kind)
        if address.kind == "status":
            self._note_status(payload, retained=retained)
        elif address.kind == "authority":
            self._exchange.receive(payload, retained=retained)
        elif address.kind == "ack":
            self._answers_owed.pop(order_id_in(payload), None)
        elif address.subject_id and (
            seen := self._seen_commands.note_payload(address.subject_id, payload)
        ):
            self._journal.add(published_record(address.subject_id, seen))

    def _note_status(self, payload: bytes, *, retained: bool) -> None:
        presence, leadership = read_presence(payload), self._leadership
        # In a container, a restarted process has the name of the one before.
        is_other = presence.instance != INSTANCE or (retained and not self._status_s)
        self._has_predecessor |= is_other
        is_rival = is_other and presence.online and not retained
        if is_rival and leadership.leads and presence.epoch >= leadership.epoch:
            cause = f"{presence.instance[:200]!r} also commands this line; stop one, or use --etcd"
            self._alarms.pulse(Alarm.TWO_LEADERS, cause, _RIVAL_GONE_S)
        self._leadership.note_epoch(presence.epoch)
        # The will of an earlier connection can overwrite our retained status.
        if not presence.online or presence.epoch < self._leadership.epoch:
            self._last_status = None

    def publish_owed(self) -> None:
        """Publish what is owed on connecting: the status first, so receivers learn the epoch."""
        self._last_status = None
        self.publish_status()
        is_sure = self._exchange.is_informed
        self._exchange.take_over()
        self.adopt_waiting()
        controller, now_s = self._core.controller, self._core.now_s
        commands, unsent = self._seen_commands.undelivered(controller, now_s, is_sure=is_sure)
        for command in commands:
            self._send_command(command)
        if unsent or self._has_predecessor:
            self._journal.add(resume_record(unsent, now_s))
            self._publish_unprompted(controller.resume(unsent, now_s))
        self.hand_over(is_forced=True)
        offered = self._core.controller.state.authority.recommendation
        if offered and self._core.clock.now_s <= offered.valid_until_s:
            self._send_recommendation(offered)
        for answer, decided_s in self._answers_owed.values():
            if monotonic() - decided_s < _ANSWER_OWED_FOR_S:
                self._send_answer(answer)

    def _publish_unprompted(self, outcome: Outcome) -> None:
        self.publish(outcome)
        for observer in self.observers if outcome.commands else ():
            observer("", None, outcome)

    def _send_command(self, command: Command) -> None:
        fields = command.payload(self._core.controller.line.timetable.zone, self._leadership.epoch)
        kind, payload = command.topic_kind, orjson.dumps(fields, option=orjson.OPT_SERIALIZE_NUMPY)
        topic = self._topics.output(kind, command.train_id)
        self._record(topic, payload)
        # A stalled disk can outlast a command's validity, but only under the wall clock.
        clock = self._core.clock
        is_valid = not clock.is_wall or clock.now_s <= command.valid_until_s
        if is_valid and self.publisher.send(kind, topic, payload):
            self._metrics.commands(command.strategy, command.mode).inc()
        else:
            self._metrics.withheld.inc()

    def _send_recommendation(self, recommendation: Recommendation) -> None:
        topic = self._topics.output("recommendation")
        payload = orjson.dumps(recommendation.payload(self._core.controller.line.timetable.zone))
        self._record(topic, payload)
        self.publisher.send("recommendation", topic, payload)

    def _send_answer(self, answer: Acknowledgement) -> None:
        topic, payload = self._topics.output("ack"), orjson.dumps(asdict(answer))
        self._record(topic, payload)
        self.publisher.send("ack", topic, payload)

    def _retain(self, kind: str, payload: bytes) -> None:
        self.publisher.send(kind, self._topics.output(kind), payload, retain=True)

    def _record(self, topic: str, payload: bytes) -> None:
        """Journal an output before it is sent, so that a restart knows every command sent."""
        self._journal.add(output_record(topic, payload, sent=self.publisher.can_publish))
        self._journal.flush()
