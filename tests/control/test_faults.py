"""The core on a hostile network, with restarts, orders and a standby. A seed repeats its run."""

import random
import tomllib
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import orjson
import pytest

from regulator.control.controller import Controller
from regulator.control.messages import Flow, Position
from regulator.control.modes import Mode
from regulator.control.orders import Order
from regulator.formats.journal.checkpoint import checkpoint, restore
from regulator.formats.line_folder import load_line
from regulator.wire.event_clock import EventClock
from simulators.railway.ato import Instruction, Receiver
from simulators.railway.invariants import command_faults
from tests.control.fault_cases import faults_of, simulate
from tests.support.core import EIGHT_S, STOPS, CoreDriver, command, due_s, live_commands, small_line
from tests.support.lines import write_line

RUNS_A_BATCH = 500
KEPT_CASES = tomllib.loads(Path(__file__).with_name("faults.toml").read_text())
ORDERS = [
    {"action": "hold", "train_id": "T1"},
    {"action": "hold", "stop_id": "C", "duration_s": 60},
    {"action": "release", "train_id": "T1"},
    {"action": "fix_level", "level": 0},
    {"action": "fix_dwell", "dwell_s": 30, "stop_id": "B"},
    {"action": "restrict_speed", "stop_id": "B", "next_stop_id": "C", "speed_limit_kmh": 48},
    {"action": "limit_propulsion", "train_id": "T0"},
    {"action": "exclude", "train_id": "T2"},
    {"action": "strategy", "strategy": "paper", "duration_s": 200},
    *({"action": "mode", "mode": mode, "duration_s": 90} for mode in Mode),
]


def true_reports(rng):
    for number in range(3):
        trip_id = rng.choice([f"out{number}", f"unknown{number}", None])
        late_s = 0.0
        for stop_id, next_id in pairwise(STOPS):
            arrival_s = EIGHT_S + due_s(number, stop_id) + late_s
            dwell_s = rng.choice([20, 20, 25, 150])
            late_s += dwell_s - 20
            for after_s in (0, 9, dwell_s - 1):
                yield f"T{number}", Position(arrival_s + after_s, stop_id, "STOPPED_AT", trip_id, 0)
            yield f"T{number}", Position(arrival_s + dwell_s, next_id, "IN_TRANSIT_TO", trip_id, 0)
            yield stop_id, Flow(arrival_s - 5, percent=rng.uniform(0, 120))


def traffic(rng):
    """(time of receipt, subject, message): lost, doubled, late, and now and then wild."""
    arrivals = []
    for subject_id, message in true_reports(rng):
        for _ in range(rng.choice([0, 1, 1, 1, 1, 2])):
            received_s = message.timestamp + rng.choice([0, 0, 0, 1, 5, 40, 400]) * rng.random()
            wild_s = rng.choice([-3e7, 4000, 3e7]) if rng.random() < 0.02 else 0
            damaged = replace(message, timestamp=message.timestamp + wild_s)
            arrivals.append((received_s, subject_id, damaged))
    for number in range(rng.randrange(6)):
        order = Order(f"order{number}", "core", **rng.choice(ORDERS))
        arrivals += [(EIGHT_S + rng.uniform(0, 900), "", order) for _ in range(rng.choice([1, 2]))]
    return sorted(arrivals, key=lambda arrival: arrival[0])


def restarted(controller, line=None):
    line = line or controller.line
    stored = orjson.dumps(checkpoint(controller.state))
    return Controller(line, state=restore(orjson.loads(stored), line))


@pytest.mark.parametrize("batch", range(4))
def test_no_command_is_invalid_expired_or_in_conflict(batch):
    line, command_count = small_line(), 0
    for seed in range(batch * RUNS_A_BATCH, (batch + 1) * RUNS_A_BATCH):
        rng = random.Random(seed)
        arrivals = traffic(rng)
        leader, standby, receiver = Controller(line), Controller(line), Receiver()
        restart_at, takeover_at = (rng.randrange(len(arrivals)) for _ in range(2))
        sent, accepted, ordered = [], [], set()
        for place, (now_s, subject_id, message) in enumerate(arrivals):
            if place == restart_at:
                standby = restarted(standby)
            published = []
            if place == takeover_at:
                receiver.note_epoch(2)
                published = [(each, 2) for each in live_commands(standby, now_s)]
            commands = leader.handle(subject_id, message, now_s).commands
            assert standby.handle(subject_id, message, now_s).commands == commands, seed
            ordered |= {
                (each.train_id, each.stop_id)
                for each in commands
                if each.order_ids or isinstance(message, Order)
            }
            # The old leader never learns that it has lost, and goes on publishing.
            published += [(each, 1) for each in commands]
            published += [(each, 2) for each in commands if place >= takeover_at]
            for each, epoch in published:
                assert each.arrival_s - 60 <= now_s <= each.valid_until_s, seed
                if receiver.accepts(Instruction.from_command(each, epoch), now_s):
                    accepted.append(each)
            sent += commands
        assert accepted == sent, seed
        assert list(command_faults(line, accepted)) == [], seed
        calls = Counter((each.train_id, each.stop_id) for each in sent)
        assert {call for call, count in calls.items() if count > 1} <= ordered, seed
        command_count += len(calls)
    assert command_count > 8 * RUNS_A_BATCH


@pytest.mark.parametrize("first", range(0, 1500, 500))
def test_soon_after_faults_end_every_train_does_what_the_standing_orders_say(first):
    events, faults = simulate(range(first, first + 500))
    assert faults == {}
    assert len(+events) == 16, "some kind of event never came"


@pytest.mark.parametrize("title", KEPT_CASES)
def test_a_case_that_once_failed(title):
    assert faults_of(KEPT_CASES[title]) == []


def test_under_the_event_clock_a_wild_timestamp_gets_no_command():
    for seed in range(200):
        clock, controller = EventClock(EIGHT_S - 30), Controller(small_line())
        reports = [arrival[1:] for arrival in traffic(random.Random(seed)) if arrival[1]]
        last_was_wild = False
        for subject_id, message in reports:
            is_wild = abs(message.timestamp - EIGHT_S) > 3000
            if not (is_wild and last_was_wild):
                for item, now_s in clock.observe(
                    (subject_id, message), subject_id, message.timestamp
                ):
                    for each in controller.handle(*item, now_s).commands:
                        assert abs(each.arrival_s - EIGHT_S) < 3000, seed
            last_was_wild = is_wild


def test_a_change_of_timetable_keeps_orders_and_commands_no_call_twice(tmp_path):
    core = CoreDriver()
    core.order("hold", train_id="T0")
    core.calls(0, "B")
    renamed = {"new-out": (0, 28_800, STOPS), "new-back": (1, 28_800, STOPS[::-1])}
    core.controller = restarted(core.controller, load_line(write_line(tmp_path, trips=renamed)))
    assert core.stops("T0", "B", 90, "out0", direction=0).commands == ()
    assert command(core.order("release", at=100, train_id="T0")).next_stop_id == "C"
    assert command(core.stops("T0", "C", 190, "out0", direction=0)).why["basis"] == "headway"
