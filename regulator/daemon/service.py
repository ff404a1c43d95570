"""Builds and runs the parts that serve one line. Lines share a process and nothing else."""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from time import monotonic

from regulator.control.controller import Controller
from regulator.control.forecast.forecast import Forecast
from regulator.control.situation import Strategy
from regulator.daemon.exchange import Exchange
from regulator.daemon.health import Alarm, Alarms, FeedMonitor
from regulator.daemon.input_queue import InputQueue, QueuedInput, order_id_in, parse_input
from regulator.daemon.journal import LineJournal
from regulator.daemon.line_core import LineCore
from regulator.daemon.metrics import LineMetrics, Metrics
from regulator.daemon.mqtt.access import PROBE_START, Access
from regulator.daemon.mqtt.client import publish_once
from regulator.daemon.mqtt.subscriber import Subscriber
from regulator.daemon.mqtt.topics import OUTPUT_KINDS, LineTopics
from regulator.daemon.outputs import Outputs
from regulator.daemon.pipeline import Pipeline
from regulator.daemon.settings import Settings
from regulator.daemon.standby.etcd import Etcd
from regulator.daemon.standby.leadership import Election, Leadership
from regulator.daemon.unanswered import UnansweredOrders
from regulator.formats.journal.checkpoint import checkpoint
from regulator.formats.journal.records import Input, Opening, epoch_record
from regulator.line.model import Line

log = logging.getLogger(__name__)

_TURN_S = 0.005  # how long one line may work before the others, and the sockets, have their turn
_CHECK_EVERY_S = 0.25
_CONNECTING_S = 2.0  # how long a connection may take before its absence is an alarm
# A broker's restart should not move the leadership. Being cut off from it for longer should.
_CUT_OFF_S = 2.0
_STOPPING_S = 3.0  # longer than a clean disconnection takes
_AFTER_A_FAULT_S = 1.0


class LineService:
    """Receives one line's messages, schedules its pipeline and runs its background tasks.

    Others may read `controller`, `now_s`, `feed`, `alarms` and `leadership` in the event loop.
    Each of `observers` is called with the subject, message and outcome of every readable input,
    after its commands have gone out.
    """

    def __init__(self, line: Line, settings: Settings, metrics: Metrics) -> None:
        self.line_id = line.id
        self.is_shadow = settings.shadow
        self.alarms = Alarms(line.id)
        self.feed = FeedMonitor(line.timetable)
        self.queue = InputQueue()
        self._settings = settings
        self._topics = topics = LineTopics(settings.prefix, line.id, shadow=settings.shadow)
        self._metrics = LineMetrics(metrics, line.id)
        self._journal = journal = LineJournal(line.id, settings, self.alarms, self._opening)
        past = journal.recover(line)
        journal.note_line(line)
        self.core = LineCore(line, settings, past)
        self._unanswered: UnansweredOrders[Input] = UnansweredOrders()
        self.leadership = Leadership(
            line.id, past.epoch, self._election(), lambda epoch: journal.add(epoch_record(epoch))
        )
        self._subscriber = Subscriber(
            line.id, settings, topics, self._receive, is_paired=bool(settings.etcd)
        )
        self._exchange = Exchange(self.core, self.leadership, journal)
        self._outputs = Outputs(
            settings,
            topics,
            self.core,
            self.leadership,
            self._exchange,
            journal,
            self.alarms,
            self._metrics,
            self._resume,
        )
        self._access = Access(
            settings,
            topics,
            self._subscriber,
            self._outputs.publisher,
            self.leadership,
            self.alarms,
        )
        self._pipeline = Pipeline(
            self.queue, self.core, journal, self._outputs, self.feed, self.alarms, self._metrics
        )
        self.observers = self._pipeline.observers
        self._connected_s: float | None = None
        self._metrics.commands(self.core.default_strategy, self.core.mode)
        self._has_turn = False

    @property
    def controller(self) -> Controller:
        """The current controller. A reload replaces it, so do not keep it."""
        return self.core.controller

    @property
    def now_s(self) -> float:
        return self.core.clock.now_s

    @property
    def forecast(self) -> Forecast | None:
        """The latest forecast, which may be some seconds old."""
        return self._pipeline.forecast_watch.latest

    @property
    def is_connected(self) -> bool:
        """Whether it is subscribed and, unless it is a standby, can publish."""
        is_output_ready = self._outputs.publisher.can_publish or not self.leadership.leads
        return self._subscriber.is_subscribed and is_output_ready

    @property
    def is_ready(self) -> bool:
        election = self.leadership.election
        has_tried = election is None or election.has_tried
        return self.is_connected and has_tried and self._access.refusal is None

    def trip_updates(self) -> bytes:
        """The predictions as a GTFS-Realtime feed."""
        return self._pipeline.forecast_watch.trip_updates(self.controller, self.core.now_s)

    def reconfigure(self, line: Line, strategy: Strategy, settings: Settings) -> None:
        self.core.reconfigure(line, strategy)
        self._journal.note_line(line)
        self.feed.set_timetable(line.timetable)
        self._settings = self._journal.settings = settings
        self._journal.begin("reload")

    async def serve(self, stop: asyncio.Event) -> None:
        self._journal.begin("start")
        # In the order of stopping: the status goes offline before the standby may take over.
        jobs = [self._run_publisher, self._campaign, self._subscriber.run]
        jobs += [self._watch, self._journal.maintain, self._offer_orders]
        jobs += [self._access.retry_publishing, self._access.check_orders]
        tasks = [asyncio.create_task(self._restart_on_error(job)) for job in jobs]
        try:
            await stop.wait()
        finally:
            self._pipeline.finish()
            for task in tasks:
                while task.cancel():  # a library's `wait_for` can swallow a cancellation
                    await asyncio.wait([task], timeout=_STOPPING_S)
            self._pipeline.finish()
            self._journal.close()

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        received_s, address = monotonic(), self._topics.address(topic)
        kind = address.kind if address else "other"
        if kind in ("operator", "authority") and payload.startswith(PROBE_START):
            self._access.note_probe(payload)
        elif address is not None and kind in OUTPUT_KINDS:
            self._outputs.note_output(address, payload, retained=retained)
            if kind == "ack":
                self._unanswered.note_answer(order_id_in(payload))
        else:
            is_order = kind == "operator"
            is_undatable = retained and (is_order or not self.core.clock.is_wall)
            zone = self.controller.line.timetable.zone
            received = parse_input(topic, address, payload, zone, is_undatable=is_undatable)
            self._metrics.messages[kind].inc()
            if is_order:
                self._unanswered.add(order_id_in(payload), received, received_s)
            if shed := self.queue.put(received, received_s, is_order=is_order):
                self._metrics.shed.inc(shed)
                self.alarms.pulse(Alarm.OVERLOADED, "input comes too fast; repeats are being shed")
            if not self._has_turn:  # the queue was empty, so skip the trip round the event loop
                self._pipeline.process()
        self._ask_for_turn()

    def _resume(self) -> None:
        """Begin to publish, and take the orders that no leader has been heard to answer."""
        self._outputs.resume()
        for order in self._unanswered.due(monotonic()):
            self._pipeline.process([(QueuedInput(0, order, monotonic(), True), self.now_s)])

    def _ask_for_turn(self) -> None:
        if not self._has_turn:
            self._has_turn = True
            asyncio.get_running_loop().call_soon(self._take_turn)

    def _take_turn(self) -> None:
        try:
            self._work(monotonic() + _TURN_S)
        except Exception as error:
            self.alarms.report_fault(error)
        # Under the event clock a backlog makes nothing late, so leave it unread, not shed.
        self._subscriber.read_ahead(has_room=self.core.clock.is_wall or not self.queue.is_half_full)
        self._has_turn = False
        if self.queue or self._subscriber.is_behind or self._exchange.waiting:
            self._ask_for_turn()

    def _work(self, until_s: float) -> None:
        while self.queue and (monotonic() < until_s or self.queue.is_full):
            self._pipeline.process()
        self._journal.flush()
        self._journal.rotate_if_due()
        if not self.queue:
            self._outputs.adopt_waiting()

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(_CHECK_EVERY_S)
            self._pipeline.process_held()
            self._check_broker()
            self.feed.check(self.alarms, self.now_s, self._settings.feed_silent_s)
            self._pipeline.forecast_watch.look(self.controller)
            self._outputs.end_lapsed_orders()
            self._check_orders()
            self.alarms.expire()
            self._outputs.publish_status()
            self._outputs.hand_over()
            self._journal.flush()

    def _check_broker(self) -> None:
        if self.is_connected or self._connected_s is None:
            self._connected_s = monotonic()
        is_down = monotonic() - self._connected_s > _CONNECTING_S
        cause = f"no connection to {self._settings.broker}"
        self.alarms.set(Alarm.BROKER_DOWN, cause if is_down else None)
        was_refused = self._access.refusal is not None
        self._access.check()
        self._outputs.check_publishing()
        is_allowed_again = was_refused and self._access.refusal is None
        is_due = is_allowed_again or not self.controller.state.is_publishing
        if is_due and self._outputs.publisher.can_publish:
            self._resume()

    def _check_orders(self) -> None:
        causes = "; ".join(self.controller.answers.unmatched())
        self.alarms.set(Alarm.ORDER_UNMATCHED, causes[:300] or None)

    def _may_lead(self) -> bool:
        is_recent = self.leadership.leads and monotonic() - self._subscriber.heard_s < _CUT_OFF_S
        return (self._subscriber.is_subscribed or is_recent) and self._access.refusal is None

    def _election(self) -> Election | None:
        if not self._settings.etcd:
            return None
        key = f"/regulator/{self._topics.output('leader')}"
        tls = self._settings.etcd_tls
        return Election(self._settings.etcd, lambda at: Etcd(at, tls(at)), key, self.alarms)

    async def _run_publisher(self) -> None:
        await self._subscriber.has_subscribed.wait()  # and so has received the retained epoch
        await self._outputs.publisher.run()

    async def _campaign(self) -> None:
        if self.leadership.election is not None:
            await self.leadership.election.campaign(self._may_lead)

    async def _offer_orders(self) -> None:
        while self.leadership.election is not None:
            await asyncio.sleep(_CHECK_EVERY_S)
            if (payload := self._exchange.to_offer()) is None:
                continue
            if await publish_once(self._settings, self._topics.output("authority"), payload):
                self._exchange.note_offered()
            else:
                await asyncio.sleep(_AFTER_A_FAULT_S)

    async def _restart_on_error(self, job: Callable[[], Coroutine[None, None, None]]) -> None:
        while True:
            try:
                return await job()
            except Exception as error:
                self.alarms.report_fault(error)
            await asyncio.sleep(_AFTER_A_FAULT_S)

    def _opening(self, cause: str) -> Opening:
        return Opening(
            cause=cause,
            line=self.line_id,
            prefix=self._settings.prefix,
            clock=self._settings.clock,
            strategy=self.core.default_strategy,
            dispatch=self.controller.line.dispatch is not None,
            line_digest=self._journal.line_digest,
            epoch=self.leadership.epoch,
            checkpoint=checkpoint(self.controller.state),
        )
