"""Takes each input from the queue through the core to the journal, broker and metrics."""

import logging
from collections import Counter
from time import monotonic

from regulator.control.controller import Outcome
from regulator.control.messages import Position
from regulator.control.orders import Order
from regulator.control.rejection import Reason, Rejected
from regulator.daemon.forecast_watch import ForecastWatch
from regulator.daemon.health import Alarms, FeedMonitor
from regulator.daemon.input_queue import InputQueue, QueuedInput
from regulator.daemon.journal import LineJournal
from regulator.daemon.line_core import LineCore, TimedInputs
from regulator.daemon.metrics import LineMetrics
from regulator.daemon.outputs import Outputs
from regulator.formats.journal.records import input_record

log = logging.getLogger(__name__)

# Under the event clock, how long a message that jumps in time is held for others to confirm.
_TIME_JUMP_WAIT_S = 1.5
_LOG_EVERY_S = 10.0


class Pipeline:
    def __init__(
        self,
        queue: InputQueue,
        core: LineCore,
        journal: LineJournal,
        outputs: Outputs,
        feed: FeedMonitor,
        alarms: Alarms,
        metrics: LineMetrics,
    ) -> None:
        self.observers = outputs.observers
        self._line_id = core.controller.line.id
        self._queue = queue
        self._core = core
        self._journal = journal
        self._outputs = outputs
        self._feed = feed
        self._alarms = alarms
        self._metrics = metrics
        self.forecast_watch = ForecastWatch(alarms, metrics)
        self._rejections = RejectionLog(self._line_id)

    def process(self, held: TimedInputs | None = None) -> None:
        """Take the next queued input through the clock, core, journal, broker and metrics.

        `held` gives inputs that have been kept back, to process in its place.
        """
        # The event clock may keep this input back, or let earlier ones go with it.
        ready = self._core.clock.stamp(self._queue.take()) if held is None else held
        for queued, now_s in ready:
            received = queued.input
            self._outputs.check_publishing()
            try:
                outcome = self._core.decide(queued, now_s)
            except Exception as error:
                self._alarms.report_fault(error)
                # Journalled as rejected, or a restart would meet the same fault.
                fault = Rejected(Reason.INVALID, f"it made the controller fail: {error!r}"[:300])
                received, outcome = received._replace(message=fault), Outcome(rejected=fault)
                self._journal.note_gap()
            self._journal.add(input_record(received, now_s))
            try:
                if outcome.commands or outcome.acknowledgement:
                    self._outputs.publish(outcome)
                    self._metrics.latency.observe(monotonic() - queued.received_s)
                self._metrics.record(outcome, self._core.controller)
                self._log_and_notify(queued, outcome, now_s)
            except Exception as error:
                self._alarms.report_fault(error)
            # Only now, so that planning the whole line never delays this input's own command.
            self._review(queued, outcome)

    def process_held(self) -> None:
        """Process what the event clock has held too long: a sparse feed may await the answer."""
        if not self._queue:
            self.process(self._core.clock.accept_held(monotonic() - _TIME_JUMP_WAIT_S))

    def finish(self) -> None:
        """Process everything that is queued or held, at shutdown."""
        while self._queue:
            self.process()
        self.process(self._core.clock.drop_held())

    def _review(self, queued: QueuedInput, response: Outcome) -> None:
        try:
            outcome = self._core.controller.review(response)
            if outcome.commands or outcome.recommendations:
                self._outputs.publish(outcome)
                self._metrics.record_review(outcome)
                for observer in self.observers:
                    assert not isinstance(queued.input.message, Rejected)
                    observer(queued.input.subject_id, queued.input.message, outcome)
            self.forecast_watch.note(self._core.controller, response)
        except Exception as error:
            self._alarms.report_fault(error)
            self._journal.note_gap()

    def _log_and_notify(self, queued: QueuedInput, outcome: Outcome, now_s: float) -> None:
        topic, _, subject_id, message = queued.input
        if isinstance(message, Position):
            late_s = now_s - message.timestamp
            self._feed.note(subject_id, late_s, outcome.rejected, queued.received_s)
        if outcome.rejected is not None:
            self._rejections.note(topic, outcome.rejected)
        elif isinstance(message, Order) and outcome.acknowledgement:
            if message.recommendation_id is not None:
                self._metrics.recommendations[message.action].inc()
            log.info(
                "%s: order %r, %s, by %r", self._line_id, message.id, message.action, message.author
            )
        if not isinstance(message, Rejected):
            for observer in self.observers:
                observer(subject_id, message, outcome)


class RejectionLog:
    """Logs rejected inputs, at most one line for each reason every few seconds."""

    def __init__(self, line_id: str) -> None:
        self._line_id = line_id
        self._quiet_until_s: dict[Reason, float] = {}
        self._unlogged: Counter[Reason] = Counter()

    def note(self, topic: str, rejected: Rejected) -> None:
        reason = rejected.reason
        if monotonic() < self._quiet_until_s.get(reason, 0.0):
            self._unlogged[reason] += 1
            return
        self._quiet_until_s[reason] = monotonic() + _LOG_EVERY_S
        unlogged = self._unlogged.pop(reason, 0)
        more = f" (and {unlogged} more since the last)" if unlogged else ""
        # Quoted, so that a sender's text cannot pass for a line of the log.
        log.warning(
            "%s: rejected %.200r as %s: %r%s", self._line_id, topic, reason, str(rejected), more
        )
