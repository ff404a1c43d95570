import json
import re

import pytest

from regulator.control.controller import Controller
from regulator.control.messages import Position
from regulator.control.modes import Mode
from regulator.formats.journal.checkpoint import checkpoint, restore
from tests.support import shapes
from tests.support.core import EIGHT_S, CoreDriver, command
from tests.support.dispatch import Service, dispatched_line


def test_a_line_that_runs_to_time_gets_one_command_a_call_at_the_timetables_times():
    core = Service().run_until(5000)
    assert len(core.commands) == len({(c.trip_id, c.stop_id) for c in core.commands}) > 200
    assert [core.leaves(f"out{n}", "A") for n in range(16)] == [300 * n for n in range(16)]
    assert core.told("out5", "A")[0].why["dispatch"] == "It waits for its timetabled time."
    assert not any("dispatch" in each.why for each in core.commands if each.stop_id == "D")


def with_a_cancellation(line=None, strategy="fixed"):
    """`back8` will have no train, which shows once `out5` has failed to start."""
    core = Service(line, strategy)
    core.cancel("out5", "back8", "out11")
    return core


def test_trips_on_each_side_of_a_gap_are_moved_into_it():
    core = with_a_cancellation().run_until(2700)
    assert 2100 + 60 < core.leaves("back7", "H") < 2100 + 240
    assert core.leaves("back9", "H") < 2700 - 30
    reason = core.told("back7", "H")[-1].why["dispatch"]
    assert reason.startswith("It waits until ")
    assert re.search(r"leave \d+ s after T3 and \d+ s before T0\.$", reason)


def test_without_the_table_no_trip_is_moved():
    core = with_a_cancellation(dispatched_line(table="")).run_until(2700)
    assert (core.leaves("back7", "H"), core.leaves("back9", "H")) == (2100, 2700)


def test_the_operators_limits_are_kept():
    core = with_a_cancellation(dispatched_line("early_s = 10\nlate_s = 40\nhold_s = 0"))
    core.run_until(3000)
    assert (core.leaves("back7", "H"), core.leaves("back9", "H")) == (2140, 2690)
    along = [each for each in core.commands if each.stop_id not in "AH"]
    assert all(each.depart_s == each.arrival_s + each.dwell_s for each in along)


def test_a_strategy_steers_to_the_new_time():
    core = with_a_cancellation(strategy="timetable").run_until(2090)
    core.delay("back7", "H", round(core.leaves("back7", "H") - 2100))
    core.run_until(2400)
    assert core.leaves("back7", "H") > 2160
    assert abs(core.told("back7", "G")[0].why["delay_s"]) < 25


@pytest.mark.parametrize("mode", [Mode.FIXED, Mode.OFF])
def test_a_mode_that_takes_the_line_back_stops_dispatch(mode):
    core = with_a_cancellation()
    core.order("mode", -500, mode=mode)
    core.run_until(2700)
    assert not any("dispatch" in each.why for each in core.commands)


def test_with_no_ato_a_command_never_keeps_a_ready_train_waiting():
    core = Service(dispatched_line("has_ato = false"), "fuzzy").run_until(1000)
    assert {each.depart_s - each.arrival_s for each in core.commands if each.stop_id == "D"} == {10}


def test_a_standing_train_is_revised_when_the_forecast_really_moves():
    core = Service().run_until(1990)
    core.order("blockage", 1990, stop_id="F", direction_id=0, duration_s=600)
    first, revised = core.told("back7", "H")
    assert (first.depart_s - EIGHT_S, first.id != revised.id) == (2100, True)
    assert revised.depart_s > first.depart_s + 60


@pytest.mark.parametrize(("settings", "notice_s"), [("", 15), ("has_ato = false", 45)])
def test_a_wait_is_never_cut_too_late_to_be_obeyed(settings, notice_s):
    core = Service(dispatched_line(settings)).run_until(1990)
    core.order("blockage", 1990, id="b", stop_id="F", direction_id=0, duration_s=1500)
    core.delay("out5", "F", 200)
    core.delay("back7", "H", 600)
    core.run_until(2130)
    assert core.leaves("back7", "H") > 2250
    core.order("cancel", 2130, order_id="b")
    assert core.leaves("back7", "H") == 2130 + notice_s


@pytest.mark.parametrize(("late_s", "is_moved"), [(0, False), (70, False), (120, True)])
def test_an_uneven_trunk_is_evened_out_only_once_the_line_is_off_its_timetable(late_s, is_moved):
    trips = {f"a{n}": (0, 28_800 + 600 * n, "ACDEFG") for n in range(12)}
    trips |= {f"b{n}": (0, 28_900 + 600 * n, "BCDEFG") for n in range(12)}
    core = CoreDriver(shapes.line_from(trips, "[dispatch]"))
    core.stops("A0", "A", -60, "a0")
    core.stops("A0", "C", 80 + late_s, "a0")
    core.stops("B0", "F", 480, "b0")
    core.stops("A1", "A", 540, "a1")
    core.heads_for("A1", "C", 600, "a1")
    # As timetabled it would follow 100 s behind, and leave 500 s before the next.
    leaves_s = command(core.stops("B1", "B", 620, "b1")).depart_s - EIGHT_S
    assert leaves_s > 800 if is_moved else leaves_s == 700


def test_where_branches_merge_the_follower_is_the_train_next_due():
    trips = {"lead": (0, 28_800, "ACD"), "near": (0, 29_400, "ACD"), "due": (0, 28_900, "XYZCD")}
    core = CoreDriver(shapes.line_from(trips, "[dispatch]"))
    core.stops("lead", "A", -20, "lead")
    core.heads_for("lead", "C", 0, "lead")
    core.stops("due", "X", 60, "due")
    core.stops("near", "A", 70, "near")
    core.heads_for("due", "Y", 75, "due")
    assert core.stops("lead", "C", 80, "lead").situation.behind.neighbour.plan.id == "due"


def test_a_checkpoint_at_any_moment_goes_on_to_the_same_commands():
    def disturbed():
        core = with_a_cancellation(strategy="fuzzy")
        core.delay("out7", "C", 500)
        return core

    whole, broken = disturbed().run_until(4500), disturbed()
    for until in range(0, 4501, 250):
        line, state = broken.controller.line, checkpoint(broken.controller.state)
        broken.controller = Controller(line, "fuzzy", restore(json.loads(json.dumps(state)), line))
        broken.run_until(until)
    assert [(c.id, c.depart_s, c.level) for c in broken.commands] == [
        (c.id, c.depart_s, c.level) for c in whole.commands
    ]


def test_a_flood_of_trains_at_a_terminal_is_answered_within_the_limits():
    core = CoreDriver(dispatched_line())
    told = [core.stops(f"X{n}", "A", n / 100, f"x{n}", direction=0).commands[0] for n in range(400)]
    assert all(each.arrival_s < each.depart_s <= each.arrival_s + 930 for each in told)


def test_a_fault_in_planning_leaves_the_train_its_timetabled_command(monkeypatch):
    core = CoreDriver(dispatched_line())
    monkeypatch.setattr("regulator.control.dispatch.planner.forecast_line", lambda *_: 1 / 0)
    position = Position(EIGHT_S - 100, "A", "STOPPED_AT", "out0")
    response = core.controller.respond("T", position, position.timestamp)
    assert command(response).depart_s == EIGHT_S
    with pytest.raises(ZeroDivisionError):
        core.controller.review(response)
