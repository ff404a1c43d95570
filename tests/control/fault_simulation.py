"""Obedient trains, an operator and one or two instances, under faults that a seed draws.

`python -m tests.control.fault_simulation RUNS [FIRST_SEED]` runs as many as you like.

The core, the checkpoint, the handover and the comparison with what was published are the real
ones. The broker, the election and the journal are stand-ins, which `tests/daemon` makes up for.
"""

import random
import sys
from collections import Counter
from dataclasses import replace

import orjson

from regulator.control.checkpoint import checkpoint, restore
from regulator.control.controller import Controller
from regulator.control.messages import Position
from regulator.control.modes import Mode
from regulator.control.orders import Order
from regulator.daemon.delivery import SeenCommands
from simulators.railway.ato import Instruction, Receiver
from simulators.railway.invariants import command_faults
from tests.support.core import EIGHT_S, STOPS, small_line

STEP_S = 6
FAULTY_STEPS = 16
SETTLING_STEPS = 1  # after the step in which the last fault is mended
DISPATCH_EVERY = 16  # runs, since its plans cost more than all the rest
RUN_S, TABLE_DWELL_S = 18, 30
ORDERS = [
    *[{"action": action, "train_id": "T0"} for action in ("hold", "release")] * 4,
    *[{"action": action, "stop_id": "C"} for action in ("hold", "release")] * 2,
    {"action": "hold", "train_id": "T1", "expires_at": EIGHT_S + 150},
    {"action": "hold", "stop_id": "B", "expires_at": EIGHT_S + 900},
    {"action": "release", "stop_id": "B"},
    {"action": "fix_level", "level": 0},
    {"action": "fix_level", "level": 15, "expires_at": EIGHT_S + 160},
    *({"action": "mode", "mode": mode} for mode in (*Mode, Mode.AUTO)),
]
BLOCKAGE = {"action": "blockage", "stop_id": "C", "duration_s": 400}


class Train:
    def __init__(self, name, index, trip_id, rng, now_s):
        self.id, self.index, self.trip_id = name, index, trip_id
        self.arrival_s = now_s
        self.ready_s = now_s + rng.choice([0, 0, 60, 500])  # passengers may keep it
        self.commands = {}  # by stop: the last that it accepted
        self.is_quiet_when_held = rng.random() < 0.25

    @property
    def command(self):
        return self.commands.get(STOPS[self.index])

    def move(self, now_s):
        leaves_s = self.command.depart_s if self.command else self.arrival_s + TABLE_DWELL_S
        if now_s >= max(leaves_s, self.ready_s) and now_s > self.arrival_s and self.index < 4:
            self.index, self.arrival_s = self.index + 1, now_s + RUN_S

    def is_held(self, now_s):
        return self.command and self.command.is_held and self.command.depart_s > now_s + 600

    def report(self, now_s):
        status = "STOPPED_AT" if now_s >= self.arrival_s else "IN_TRANSIT_TO"
        if (
            self.is_quiet_when_held
            and self.is_held(now_s)
            and self.command.arrival_s >= self.arrival_s
        ):
            return None
        return Position(now_s, STOPS[self.index], status, self.trip_id, 0)


class Instance:
    def __init__(self, line, lag_s):
        self.line, self.lag_s, self.is_up = line, lag_s, True
        self.is_informed = False
        self.forget()

    def forget(self):
        self.core, self.seen = Controller(self.line, "fixed"), SeenCommands({})

    def read_journal(self):
        stored = orjson.loads(orjson.dumps(checkpoint(self.core.state)))
        self.core = Controller(self.line, "fixed", restore(stored, self.line))


class Run:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.has_dispatch = seed % DISPATCH_EVERY == 0
        self.line = small_line("[dispatch]\n" if self.has_dispatch else "")
        self.now_s = now_s = EIGHT_S + 70
        self.trains = {
            name: Train(
                name, index, rng.choice([trip_id, trip_id, f"{trip_id}?", None]), rng, now_s
            )
            for name, index, trip_id in (("T0", 1, "out0"), ("T1", 0, "out1"))
        }
        self.instances = [Instance(self.line, 0.01 * n) for n in range(rng.choice([1, 2]))]
        self.is_pair = len(self.instances) == 2
        # Orders cannot outlive the loss of every copy, so a run loses journals or the broker's.
        self.loses_journals = rng.random() < 0.5
        self.instances[0].is_informed = True
        self.leader, self.epoch, self.silent_steps = self.instances[0], 1, 0
        self.retained = self.unanswered = None
        self.receiver, self.taken = Receiver(), []
        self.standing, self.mode = [], Mode.AUTO  # as the operator was told
        self.events = Counter()

    def play(self):
        for step in range(FAULTY_STEPS + 1 + SETTLING_STEPS):
            self.now_s += STEP_S
            is_faulty = step < FAULTY_STEPS
            if is_faulty:
                self.break_something()
            else:
                self.mend_everything()
            self.elect()
            self.operate(step, may_order=is_faulty)
            for train in self.trains.values():
                train.move(self.now_s)
                self.feed(train, is_faulty)
            self.watch_the_clock()
        return self

    def break_something(self):
        rng, instance = self.rng, self.rng.choice(self.instances)
        chance = rng.random()
        self.silent_steps = max(self.silent_steps - 1, 0)
        if not instance.is_up:
            if chance < 0.4:
                self.start(instance)
        elif chance < 0.12:
            instance.is_up = False
            self.leader = None if instance is self.leader else self.leader
        elif chance < 0.18:  # etcd is down, so all hear and nobody publishes
            self.leader, self.silent_steps = None, rng.choice([1, 4])
            self.events["outage"] += 1
        elif chance < 0.20 and not self.loses_journals:  # a power cut
            self.leader = self.retained = None
            for each in self.instances:
                each.is_up = False
            self.events["cold start"] += 1

    def mend_everything(self):
        self.silent_steps = 0
        for instance in self.instances:
            if not instance.is_up:
                self.start(instance)

    def start(self, instance):
        instance.is_up, instance.is_informed = True, not self.is_pair
        if self.loses_journals and self.rng.random() < 0.7:
            instance.forget()
            self.events["restart without a journal"] += 1
            if not self.is_pair:
                self.standing, self.mode = [], Mode.AUTO
        else:
            instance.read_journal()
            self.events["restart"] += 1
        if self.retained:
            self.hear_handover(instance, self.retained)

    def elect(self):
        candidates = [each for each in self.instances if each.is_up]
        if self.leader is None and candidates and not self.silent_steps:
            leader = self.leader = self.rng.choice(candidates)
            self.epoch += 1
            self.events["takeover"] += self.is_pair
            commands, unsent = leader.seen.undelivered(
                leader.core, self.now_s, is_sure=leader.is_informed
            )
            self.publish([*commands, *leader.core.resume(unsent, self.now_s).commands])
            self.hand_over()

    def operate(self, step, may_order):
        """The operator sends an order again until it is answered, and only then another."""
        if self.unanswered is None and may_order and self.rng.random() < 0.3:
            fields = self.rng.choice(ORDERS + [BLOCKAGE] * 8 * self.has_dispatch)
            self.unanswered = Order(f"order{step}", "desk", **fields)
        if (order := self.unanswered) and (outcome := self.deliver("", order)):
            self.unanswered = None
            if outcome.acknowledgement.accepted:
                self.note_accepted(order)

    def note_accepted(self, order):
        self.mode = order.mode or self.mode
        if order.action == "release":
            scope = "hold", order.train_id, order.stop_id
            self.standing = [o for o in self.standing if (o.action, o.train_id, o.stop_id) != scope]
        elif order.action in ("hold", "fix_level"):
            self.standing.append(order)

    def feed(self, train, is_faulty):
        if (report := train.report(self.now_s)) is None:
            return
        chance = self.rng.random() if is_faulty else 1
        next_id = STOPS[train.index + 1]
        if chance < 0.10:
            report = replace(report, stop_id=next_id, status="IN_TRANSIT_TO")
            self.events["flicker"] += 1
        elif chance < 0.11 and train.is_held(self.now_s) and not train.is_quiet_when_held:
            report = replace(report, stop_id=next_id, status="STOPPED_AT")
        elif chance < 0.13:
            report = replace(report, timestamp=report.timestamp + self.rng.choice([-40, 4000]))
        elif chance < 0.20:
            return
        self.deliver(train.id, report)

    def deliver(self, subject_id, message):
        """Returns the leader's outcome, if there is a leader."""
        outcomes = {
            each: each.core.handle(subject_id, message, self.now_s + each.lag_s)
            for each in self.instances
            if each.is_up
        }
        if outcome := outcomes.get(self.leader):
            self.publish(outcome.commands)
            train = self.leader.core.state.trains.get(subject_id)
            if outcome.commands or outcome.acknowledgement or (outcome.arrived and train.holds):
                self.hand_over()
        return outcome

    def watch_the_clock(self):
        """As the daemon does several times a second."""
        outcomes = {
            each: each.core.end_lapsed(self.now_s + each.lag_s)
            for each in self.instances
            if each.is_up
        }
        if outcome := outcomes.get(self.leader):
            self.publish(outcome.commands)
            self.hand_over()

    def publish(self, commands):
        for command in commands:
            assert self.now_s <= command.valid_until_s, f"{command.id} was sent expired"
            for instance in self.instances:
                if instance.is_up:
                    instance.seen.note(command)
            instruction = Instruction.from_command(command, self.epoch)
            if command.topic_kind == "command" and self.receiver.accepts(instruction, self.now_s):
                self.taken.append(command)
                self.trains[command.train_id].commands[command.stop_id] = command

    def hand_over(self):
        self.retained, self.leader.is_informed = self.leader.core.handover(), True
        for instance in self.instances:
            if instance.is_up and instance is not self.leader:
                self.hear_handover(instance, self.retained)

    def hear_handover(self, instance, handover):
        instance.is_informed = True
        instance.seen.note_handed(handover.trains)
        core = instance.core
        taken = handover if self.is_pair else handover.without_orders()
        core.adopt(taken.trimmed_for(core.state.authority), self.now_s)
        if self.leader and handover.differs_from(core.state, self.now_s):
            self.events["orders offered"] += 1
            offer = core.handover().model_copy(update={"leads": False})
            if outcome := self.leader.core.adopt(offer, self.now_s):
                self.publish(outcome.commands)
                self.hand_over()

    def faults(self):
        yield from command_faults(self.line, self.taken)
        if self.leader.core.orders.mode(self.now_s) is not self.mode:
            yield f"the mode is not {self.mode}"
        for train in self.trains.values():
            if train.arrival_s <= self.now_s:
                yield from (f"{train.id} {fault}" for fault in self.disobedience(train))

    def disobedience(self, train):
        now_s, command = self.now_s, train.command
        orders = [
            order
            for order in self.standing
            if order.train_id in (None, train.id) and order.stop_id in (None, STOPS[train.index])
            if now_s < (order.expires_at or now_s + 1)
        ]
        holds_s = [order.expires_at or now_s + 3600 for order in orders if order.action == "hold"]
        levels = [order.level for order in orders if order.action == "fix_level"]
        depart_s = command.depart_s if command else 0.0
        self.events["held at the end"] += bool(holds_s)
        # With no hold, only its dwell, its timetabled start or dispatch may keep it.
        free_s = max(now_s + TABLE_DWELL_S + 1, EIGHT_S + 400 * (train.index == 0))
        if depart_s > max([free_s + 1200 * self.has_dispatch, *holds_s]) and all(
            order.expires_at for order in orders if order.action == "hold"
        ):
            yield "is still held"
        if self.mode in (Mode.OFF, Mode.ADVISORY):
            return
        if depart_s < max(holds_s, default=0.0):
            yield "is not held"
        section = self.line.sections[STOPS[train.index], STOPS[train.index + 1]]
        if levels and (not command or command.level != section.at_level(levels[-1]).level):
            yield "is not at the ordered level"
        tracked = self.leader.core.state.trains.get(train.id)
        decision = tracked and tracked.decision
        if self.has_dispatch and command and decision and decision.command.topic_kind == "command":
            self.events["revised by dispatch"] += bool(decision.earlier_ids and not orders)
            pair = command, decision.command
            is_kept = any(each.depart_s > each.arrival_s + each.dwell_s for each in pair)
            if is_kept and abs(max(depart_s, now_s) - max(pair[1].depart_s, now_s)) > 1:
                yield "has not had dispatch's last word"


def simulate(seeds):
    """Returns how often each kind of event came, and the faults by seed."""
    events, faults = Counter(), {}
    for seed in seeds:
        run = Run(seed)
        try:
            found = list(run.play().faults())
        except Exception as error:  # so that a long run goes on, and names the seed
            found = [repr(error)]
        if found:
            faults[seed] = found
        events.update(run.events)
    return events, faults


if __name__ == "__main__":
    runs, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    events, faults = simulate(range(first, first + runs))
    print(f"{runs} runs, {len(faults)} with faults: {dict(events)}")
    for seed in list(faults)[:20]:
        print(seed, faults[seed])
    sys.exit(bool(faults))
