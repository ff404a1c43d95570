"""Publishes a line's commands, recommendations, answers, status and handover."""

from collections.abc import Callable
from dataclasses import asdict, replace
from time import monotonic

import orjson

from regulator.control.command import Command
from regulator.control.controller import Outcome
from regulator.control.messages import Message
from regulator.control.orders import Acknowledgement, Recommendation
from regulator.daemon.exchange import Exchange
from regulator.daemon.health import Alarm, Alarms, Status, read_presence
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
    resume_record,
    stand_by_record,
)
from regulator.wire.payloads import command_payload, recommendation_payload
from regulator.wire.topics import Address

# The message is None for commands that a takeover or a handover has led to.
Observer = Callable[[str, Message | None, Outcome], None]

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
        exchange: Exchange,
        journal: LineJournal,
        alarms: Alarms,
        metrics: LineMetrics,
        on_connected: Callable[[], None],
    ) -> None:
        self.publisher = Publisher(settings, topics, leadership, on_connected)
        self.observers: list[Observer] = []
        self._topics = topics
        self._core = core
        self._leadership = leadership
        self._exchange = exchange
        self._journal = journal
        self._alarms = alarms
        self._metrics = metrics
        self._last_status: Status | None = None
        self._has_predecessor = core.has_past
        self._status_s = 0.0  # when it was sent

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
        if (
            self.publisher.can_publish
            and self._core.controller.state.is_publishing
            and (payload := self._exchange.to_retain(is_forced=is_forced))
        ):
            self._retain("authority", payload)

    def adopt_waiting(self) -> None:
        while self._exchange.waiting:
            self.check_publishing()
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
        self.check_publishing()
        if not retained:
            self.publisher.note_echo(address.kind)
        if address.kind == "status":
            self._note_status(payload, retained=retained)
        elif address.kind == "authority":
            self._exchange.receive(payload, retained=retained)
        elif address.subject_id:
            self._exchange.note_command(address.subject_id, payload)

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

    def check_publishing(self) -> None:
        """Have the core stand by if we can no longer publish. Call it before the core decides."""
        controller = self._core.controller
        if controller.state.is_publishing and not self.publisher.can_publish:
            controller.delivery.stand_by()
            self._journal.add(stand_by_record())

    def resume(self) -> None:
        """Publish what is owed on connecting: the status first, so receivers learn the epoch."""
        self._last_status = None
        self.publish_status()
        self.adopt_waiting()
        controller, now_s = self._core.controller, self._core.now_s
        self._journal.add(resume_record(now_s, has_predecessor=self._has_predecessor))
        self._publish_unprompted(controller.resume(now_s, has_predecessor=self._has_predecessor))
        self.hand_over(is_forced=True)
        offered = controller.state.authority.recommendation
        if offered and self._core.clock.now_s <= offered.valid_until_s:
            self._send_recommendation(offered)

    def _publish_unprompted(self, outcome: Outcome) -> None:
        self.publish(outcome)
        for observer in self.observers if outcome.commands else ():
            observer("", None, outcome)

    def _send_command(self, command: Command) -> None:
        fields = command_payload(
            command, self._core.controller.line.timetable.zone, self._leadership.epoch
        )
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
        payload = orjson.dumps(
            recommendation_payload(recommendation, self._core.controller.line.timetable.zone)
        )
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
