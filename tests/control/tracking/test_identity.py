import pytest

from regulator.control.controller import Controller
from regulator.formats.journal.checkpoint import checkpoint, restore
from tests.support.core import EIGHT_S, CoreDriver, command, due_s
from tests.support.dispatch import dispatched_line


@pytest.fixture
def core():
    return CoreDriver()


def run(core, units_at, trip="out1", direction=None):
    """The commands for a train that calls on time. Each unit reports 2 s after the one before."""
    outcomes = []
    for stop_id, units in units_at.items():
        at, more = due_s(1, stop_id), {"direction": direction}
        for n, unit in enumerate(units):
            outcomes.append(core.stops(unit, stop_id, at + 2 * n, trip, **more))
        for n, unit in enumerate(units):
            outcomes.append(
                core.heads_for(unit, chr(ord(stop_id) + 1), at + 20 + 2 * n, trip, **more)
            )
    assert not any(outcome.rejected for outcome in outcomes)
    return [each for outcome in outcomes for each in outcome.commands]


def decisions(commands):
    return [(each.stop_id, each.level, each.dwell_s, each.depart_s) for each in commands]


@pytest.mark.parametrize("trip", ["out1", "added"])
@pytest.mark.parametrize(
    "units",
    [
        ("ab", "ab", "ab", "ab"),
        ("abc", "bca", "cab", "ba"),
        ("a", "a", "b", "b"),
        ("ab", "ab", "b", "b"),
    ],
)
def test_several_ids_are_commanded_as_one_train_under_the_id_that_reported(core, units, trip):
    commands = run(core, dict(zip("ABCD", units, strict=True)), trip, 0)
    assert decisions(commands) == decisions(run(CoreDriver(), dict.fromkeys("ABCD", "a"), trip, 0))
    assert [each.train_id for each in commands] == [each[0] for each in units]
    [train_id] = core.controller.state.trains
    assert {train_id, *core.controller.state.other_ids_of(train_id)} == set("".join(units))


def test_a_train_with_no_trip_is_known_under_a_new_id_by_where_it_was_due(core):
    run(core, {"A": "a", "B": "a", "C": "b"}, None, 0)
    assert list(core.controller.state.trains) == ["b"]
    core.stops("a", "C", due_s(1, "C") + 90, direction=0)  # so they were two after all
    assert sorted(core.controller.state.trains) == ["a", "b"]


def test_a_unit_that_reports_late_does_not_bring_its_train_back(core):
    core.stops("a", "B", 280, "out1")
    core.stops("b", "B", 281, "out1")
    departed = core.heads_for("a", "C", 300, "out1").departed
    core.stops("b", "B", 305, "out1")
    assert departed.departure_s == core.origin_s + 300


@pytest.mark.parametrize(("first", "second"), ["ab", "ba"])
def test_units_stay_one_train_on_their_next_trip(core, first, second):
    for unit, at in [("a", 480), ("b", 481)]:
        core.stops(unit, "F", at, "out0")
    assert command(core.stops(first, "F", 580, "back3")).train_id == first
    assert not core.stops(second, "F", 581, "out0").arrived
    assert not core.stops(second, "F", 582, "back3").arrived
    assert list(core.controller.state.trains) == [first]


def test_a_unit_that_missed_the_first_stop_of_the_next_trip_rejoins_its_train(core):
    core.stops("a", "F", 480, "out0")
    core.stops("b", "F", 580, "back3")
    core.heads_for("b", "E", 600, "back3")
    assert command(core.stops("a", "E", 680, "back3")).train_id == "a"
    assert not core.stops("b", "E", 681, "back3").arrived


def test_a_unit_that_takes_another_trip_is_a_train_of_its_own(core):
    run(core, {"A": "ab", "B": "ab"})
    assert command(core.stops("a", "C", due_s(1, "C"), "out1")).train_id == "a"
    assert command(core.stops("b", "C", due_s(2, "C"), "out2")).train_id == "b"
    assert core.controller.state.other_ids == {}


def test_two_trains_far_apart_under_one_trip_id_stay_two(core):
    core.stops("a", "A", 180, "out1")
    assert command(core.stops("b", "D", 190, "out1")).train_id == "b"
    assert command(core.stops("a", "B", 280, "out1")).train_id == "a"


def test_a_checkpoint_keeps_the_units_together(core):
    run(core, {"A": "ab"})
    line = core.controller.line
    core.controller = Controller(line, None, restore(checkpoint(core.controller.state), line))
    assert [each.train_id for each in run(core, {"B": "ba"})] == ["b"]


@pytest.mark.parametrize("first", ["right", "wrong"])
def test_a_train_that_briefly_names_the_trip_of_another_beside_it_does_not_take_that_one_along(
    first,
):
    core = CoreDriver(dispatched_line())
    for at, train_id in enumerate(sorted(["right", "wrong"], key=lambda each: each != first)):
        core.stops(train_id, "A", 100 + 70 * at, "out1")
    assert command(core.stops("wrong", "A", 200, "out2")).depart_s == EIGHT_S + 600
    train = core.controller.roster.find("right")
    assert (train.id, train.decision.command.depart_s) == ("right", EIGHT_S + 300)


def test_with_no_trip_ids_a_spare_that_appears_where_a_train_is_due_does_not_become_it():
    core = CoreDriver(dispatched_line())
    core.stops("T", "B", 80, direction=0)
    core.heads_for("T", "C", 100, direction=0)
    core.stops("spare", "C", 170, direction=0)
    core.stops("T", "C", 180, direction=0)
    assert command(core.stops("T", "D", 280, direction=0)).why["delay_s"] == 0
    assert core.controller.state.other_ids == {}


def test_a_waiting_train_that_changes_its_id_is_told_its_departure_under_the_new_one():
    core = CoreDriver(dispatched_line())
    core.stops("old", "A", 100, "out1")
    commands = core.stops("new", "A", 170, "out1").commands
    assert {each.train_id: each.depart_s - EIGHT_S for each in commands}["new"] == 300
