"""Obedient trains, an operator and one or two instances, under the faults that a case lists.

The core, the checkpoint, the `authority` payload and the keeping of unanswered orders are the real
ones. The broker, the election and the journal are stand-ins, which `tests/daemon` makes up for.
`fault_cases.py` says what a case holds, and draws any number of them.
"""

from collections import Counter
from dataclasses import replace

import orjson

from regulator.control.controller import Controller
from regulator.control.delivery.handover import handover_of
from regulator.control.messages import Position
from regulator.control.modes import Mode
from regulator.control.orders import Order
from regulator.daemon.unanswered import UnansweredOrders
from regulator.formats.journal.checkpoint import checkpoint, restore
from regulator.wire.authority import Authority
from simulators.railway.ato import Instruction, Receiver
from simulators.railway.invariants import command_faults
from tests.support.core import EIGHT_S, HEADWAY_S, STOPS, small_line

STEP_S = 6
RUN_S, TABLE_DWELL_S, TURN_S = 18, 30, 30
TURN_BACK = f'[[turn_backs]]\nfrom_stop_id = "C"\nto_stop_id = "C"\nturn_s = {TURN_S}\n'


class Train:
    def __init__(self, name, index, now_s, trip_id=None, stays_s=0, is_quiet_when_held=False):
        self.id, self.index, self.trip_id, self.direction_id = name, index, trip_id, 0
        self.arrival_s = now_s
        self.ready_s = now_s + stays_s  # passengers may keep it
        self.commands = {}  # by stop: the last that it accepted
        self.is_quiet_when_held = is_quiet_when_held

    @property
    def stop_id(self):
        return STOPS[self.index]

    @property
    def next_stop_id(self):
        return STOPS[self.index + 1 - 2 * self.direction_id]

    @property
    def command(self):
        return self.commands.get(self.stop_id)

    def move(self, now_s, is_turning):
        """Returns whether it has just reversed."""
        leaves_s = self.command.depart_s if self.command else self.arrival_s + TABLE_DWELL_S
        if is_turning:
            leaves_s = max(leaves_s * bool(self.command), self.arrival_s + TURN_S)
        if now_s < max(leaves_s, self.ready_s) or now_s <= self.arrival_s:
            return False
        if is_turning:
            self.direction_id, self.trip_id, self.arrival_s = 1, None, now_s
            self.commands.clear()  # the other cab takes over
        elif self.next_stop_id not in "AF":
            self.index, self.arrival_s = STOPS.index(self.next_stop_id), now_s + RUN_S
        return is_turning

    def is_held(self, now_s):
        return self.command and self.command.is_held and self.command.depart_s > now_s + 600

    def report(self, now_s, fault):
        is_quiet = self.is_quiet_when_held and self.is_held(now_s)
        if fault == "lost" or (is_quiet and self.command.arrival_s >= self.arrival_s):
            return None
        status = "STOPPED_AT" if now_s >= self.arrival_s else "IN_TRANSIT_TO"
        report = Position(now_s, self.stop_id, status, self.trip_id, self.direction_id)
        if fault == "leaving":
            return replace(report, stop_id=self.next_stop_id, status="IN_TRANSIT_TO")
        if fault == "at-next-stop" and self.is_held(now_s) and not self.is_quiet_when_held:
            return replace(report, stop_id=self.next_stop_id, status="STOPPED_AT")
        return replace(report, timestamp=now_s + {"old": -40, "future": 4000}.get(fault, 0))


class Instance:
    def __init__(self, line, lag_s):
        self.line, self.lag_s = line, lag_s
        self.is_up = self.hears = True
        self.leaders = None  # the last handover that it has had from a leader
        self.boot(None)

    def boot(self, state):
        self.core, self.unanswered = Controller(self.line, "fixed", state), UnansweredOrders()
        self.core.delivery.stand_by()

    def read_journal(self):
        return restore(orjson.loads(orjson.dumps(checkpoint(self.core.state))), self.line)


class Run:
    def __init__(self, case):
        self.case, self.has_dispatch = case, case["dispatch"]
        self.line = small_line("[dispatch]\n" * self.has_dispatch + TURN_BACK)
        self.now_s = EIGHT_S + 70
        self.trains = {
            name: Train(name, index, self.now_s, **case[name])
            for name, index in (("T0", 1), ("T1", 0))
        }
        names = "ab" if case["pair"] else "a"
        self.instances = {name: Instance(self.line, 0.01 * n) for n, name in enumerate(names)}
        self.leader, self.favourite, self.epoch = None, "a", 0
        self.retained = self.unanswered = None
        self.receiver, self.taken = Receiver(), []
        self.standing, self.mode, self.accepted_ids = [], Mode.AUTO, set()  # what leaders accepted
        self.etcd_down_until_s = self.offers_wait_until_s = 0.0
        self.publishes_left = None  # before the leader's connection fails
        self.report_faults, self.events = {}, Counter()

    def play(self):
        script = [line.split() for line in self.case["events"]]
        self.elect()
        for step in range(self.case["steps"] + 2):
            self.now_s += STEP_S
            self.report_faults = {}
            for _, name, *words in (each for each in script if int(each[0]) == step):
                self.events[name] += 1
                getattr(self, name.replace("-", "_"))(*words)
            if step == self.case["steps"]:
                self.mend_everything()
            self.elect()
            if self.unanswered:  # the operator sends an order again until it is answered
                self.deliver("", self.unanswered)
            for train in self.trains.values():
                if train.move(self.now_s, turn := self.turn_of(train)):
                    self.standing.remove(turn)
                    self.events["reversal"] += 1
                if report := train.report(self.now_s, self.report_faults.get(train.id)):
                    self.deliver(train.id, report)
            self.watch_the_clock()
        return self

    # The events that a case may list.

    def stop(self, name):
        self.instances[name].is_up = False
        self.resign(self.instances[name])

    def start(self, name, journal="journal"):
        if (instance := self.instances[name]).is_up:
            return
        instance.boot(instance.read_journal() if journal == "journal" else None)
        if journal != "journal" and not self.case["pair"]:
            self.standing, self.mode, self.accepted_ids = [], Mode.AUTO, set()
        instance.is_up, instance.hears, instance.leaders = True, False, None
        self.reconnect(name)

    def disconnect(self, name):
        self.instances[name].hears = False
        self.resign(self.instances[name])

    def reconnect(self, name):
        instance = self.instances[name]
        had_heard, instance.hears = instance.hears, True
        if instance.is_up and self.retained and not had_heard:
            self.hear_handover(instance, self.retained)

    def etcd_down(self, steps):
        self.resign(self.leader)
        self.etcd_down_until_s = self.now_s + int(steps) * STEP_S

    def power_cut(self):
        self.retained = None
        for name in self.instances:
            self.stop(name)

    def cut_after(self, publishes):
        self.publishes_left = int(publishes)

    def slow_offers(self, steps):
        self.offers_wait_until_s = self.now_s + int(steps) * STEP_S

    def favour(self, name):
        self.favourite = name

    def report(self, train_id, fault):
        self.report_faults[train_id] = fault

    def order(self, action, *words):
        if self.unanswered is None:
            fields = {name: _value(name, text) for name, text in (w.split("=") for w in words)}
            if action == "cancel":
                turns = [each.id for each in self.standing if each.action == "short_turn"]
                fields["order_id"] = turns[0] if turns else "none"
            self.unanswered = Order(f"order{self.now_s - EIGHT_S:g}", "desk", action, **fields)

    # The stand-ins for etcd, the broker and the daemon.

    def mend_everything(self):
        self.etcd_down_until_s = self.offers_wait_until_s = 0.0
        self.publishes_left = None
        for name in self.instances:
            self.start(name)
            self.reconnect(name)

    def listeners(self):
        return [each for each in self.instances.values() if each.is_up and each.hears]

    def resign(self, instance):
        if instance and instance is self.leader:
            self.leader = None
            instance.core.delivery.stand_by()

    def elect(self):
        if self.leader or self.now_s < self.etcd_down_until_s or not (able := self.listeners()):
            return
        favourite = self.instances[self.favourite]
        leader = self.leader = favourite if favourite in able else able[0]
        self.epoch += 1
        now_s = self.now_s + leader.lag_s
        self.publish(leader.core.resume(now_s, has_predecessor=self.epoch > 1), is_forced=True)
        for order in leader.unanswered.due(now_s):
            if leader is self.leader:
                self.publish(leader.core.handle("", order, now_s), order)

    def deliver(self, subject_id, message):
        outcomes = {}
        for each in self.listeners():
            if isinstance(message, Order):
                each.unanswered.add(message.id, message, self.now_s)
            outcomes[each] = each.core.handle(subject_id, message, self.now_s + each.lag_s)
        if self.leader:
            self.publish(outcomes[self.leader], message)

    def watch_the_clock(self):
        """As the daemon does several times a second."""
        for each in self.listeners():
            if (outcome := each.core.end_lapsed(self.now_s + each.lag_s)) and each is self.leader:
                self.publish(outcome)
        if self.leader:
            self.hand_over()
        for each in self.listeners():
            if self.leader and each is not self.leader and self.now_s >= self.offers_wait_until_s:
                self.offer(each)

    def publish(self, outcome, message=None, is_forced=False):
        answer = outcome.acknowledgement
        if answer and answer.accepted and answer.id not in self.accepted_ids:
            self.note_accepted(message)
        for command in outcome.commands:
            if self.gets_through():
                self.send(command)
        if is_forced or answer or any(each.is_held for each in outcome.commands):
            self.hand_over(is_forced or answer)
        if answer and self.gets_through():
            self.unanswered = None if self.unanswered == message else self.unanswered
            for each in self.listeners():
                each.unanswered.note_answer(answer.id)

    def gets_through(self):
        if self.leader and self.publishes_left is not None:
            self.publishes_left -= 1
            if self.publishes_left < 0:
                self.publishes_left = None
                self.resign(self.leader)
        return self.leader is not None

    def send(self, command):
        assert self.now_s <= command.valid_until_s, f"{command.id} was sent expired"
        for each in self.listeners():
            heard = command.id if each is self.leader else command
            each.core.note_published(command.train_id, heard, self.now_s + each.lag_s)
        instruction = Instruction.from_command(command, self.epoch)
        if command.topic_kind == "command" and self.receiver.accepts(instruction, self.now_s):
            self.taken.append(command)
            self.trains[command.train_id].commands[command.stop_id] = command

    def hand_over(self, is_forced=False):
        if self.leader is None:
            return
        authority = Authority.of(handover_of(self.leader.core.state), "")
        is_new = not self.retained or authority.trains != self.retained.trains
        if (is_forced or is_new or authority.standing != self.retained.standing) and (
            self.gets_through()
        ):
            self.retained = authority
            for each in self.listeners():
                if each is not self.leader:
                    self.hear_handover(each, authority)

    def hear_handover(self, instance, authority):
        core, now_s = instance.core, self.now_s + instance.lag_s
        authority = authority if self.case["pair"] else authority.without_orders()
        trimmed = authority.trimmed_for(core.state.authority)
        handover = trimmed.handover(core.network, core.state, now_s)
        instance.leaders = handover if handover.leads else None
        return core.adopt(handover, now_s)

    def offer(self, standby):
        ours, theirs, standby.leaders = handover_of(standby.core.state), standby.leaders, None
        if theirs and ours.adds_to(theirs, self.now_s):
            self.events["offer"] += 1
            if outcome := self.hear_handover(self.leader, Authority.of(ours, "")):
                self.publish(outcome)
                self.hand_over()

    # What the operator has been promised.

    def note_accepted(self, order):
        self.accepted_ids.add(order.id)
        self.mode = order.mode or self.mode
        ended = {
            "release": lambda o: (o.action, o.train_id, o.stop_id) == ("hold", *scope),
            "cancel": lambda o: o.id == order.order_id,
            "short_turn": lambda o: o.action == "short_turn",
        }.get(order.action, lambda _: False)
        scope = order.train_id, order.stop_id
        self.standing = [each for each in self.standing if not ended(each)]
        if order.action in ("hold", "fix_level", "short_turn"):
            self.standing.append(order)

    def orders_for(self, train):
        return [
            order
            for order in self.standing
            if order.train_id in (None, train.id) and order.stop_id in (None, train.stop_id)
            if order.stands_at(self.now_s)
        ]

    def turn_of(self, train):
        turns = (each for each in self.orders_for(train) if each.action == "short_turn")
        return next(turns, None) if train.direction_id == 0 else None

    def faults(self):
        yield from command_faults(self.line, self.taken)
        for name, each in self.instances.items():
            if each.core.orders.mode(self.now_s) is not self.mode:
                yield f"{name}'s mode is not {self.mode}"
            if _holds(each.core.orders.standing(self.now_s), self.now_s) != _holds(
                self.standing, self.now_s
            ):
                yield f"{name}'s holds are not those that were accepted"
        for train in self.trains.values():
            if train.arrival_s <= self.now_s:
                yield from (f"{train.id} {fault}" for fault in self.disobedience(train))

    def disobedience(self, train):
        now_s, command, orders = self.now_s, train.command, self.orders_for(train)
        holds_s = [order.expires_at or now_s + 3600 for order in orders if order.action == "hold"]
        levels = [order.level for order in orders if order.action == "fix_level"]
        depart_s, is_turning = command.depart_s if command else 0.0, self.turn_of(train)
        self.events["held at the end"] += bool(holds_s)
        self.events["held at its turn"] += bool(holds_s and is_turning)
        # With no hold, only its dwell, its timetabled start or dispatch in `auto` may keep it.
        free_s = max(now_s + TABLE_DWELL_S + 1, (EIGHT_S + HEADWAY_S) * (train.index == 0))
        if not self.has_dispatch and train.index == 0:
            free_s += HEADWAY_S  # with no timetabled trip, it starts a headway after the last
        elif self.has_dispatch and self.mode is Mode.AUTO:
            free_s += 1200
        if depart_s > max([free_s, *holds_s]) and all(
            order.expires_at for order in orders if order.action == "hold"
        ):
            yield "is still held"
        if not self.mode.commands_trains:
            return
        if depart_s < max(holds_s, default=0.0):
            yield "is not held"
        level = levels and self.line.sections[train.stop_id, train.next_stop_id].at_level(
            levels[-1]
        )
        if level and not is_turning and (not command or command.level != level.level):
            yield "is not at the ordered level"
        tracked = self.leader.core.state.trains.get(train.id)
        wanted = tracked and tracked.decision and tracked.decision.command
        if command and wanted and wanted.topic_kind == "command":
            self.events["timed by dispatch"] += command.is_timed and not holds_s
            is_timed = command.is_timed or wanted.is_timed
            if is_timed and abs(max(depart_s, now_s) - max(wanted.depart_s, now_s)) > 1:
                yield "has not had the leader's last word"


def _holds(orders, now_s):
    return {(o.train_id, o.stop_id) for o in orders if o.action == "hold" and o.stands_at(now_s)}


def _value(name, text):
    """An order's field. An expiry is in seconds after 08:00."""
    readers = {"mode": Mode, "level": int, "duration_s": float}
    return EIGHT_S + float(text) if name == "expires_at" else readers.get(name, str)(text)
