"""Which trains count as in service, on which trips, and what the operator is told of that."""

from dataclasses import replace

import pytest

from regulator.control.controller import Controller
from regulator.control.tolerances import MOST_FORECAST_TRAINS
from regulator.formats.journal.checkpoint import checkpoint, restore
from regulator.line.usual_times import Estimate, Mean, Quantity, estimate_key
from tests.control.perfect_days import simulate
from tests.support import shapes
from tests.support.core import EIGHT_S, CoreDriver, adopt, command, said_by, standing_by
from tests.support.dispatch import Service, blocked, dispatched_line, train_of


def in_service(core):
    return {train.id for train in core.controller.roster.service().trains}


def run_with(core, until, report):
    """Runs the service, with one more report every 30 s."""
    for at in range(round(core.controller.state.now_s - EIGHT_S) + 30, until, 30):
        core.run_until(at)
        report(at)
    return core


# Days that still go wrong. docs/dispatch.md says how often that is.
UNSOLVED_DAYS = {
    1286: "a train names a trip that left just before the feed began, as a late train would",
    1400: "with no trip ids or repeated reports, a train that came in an outage waits unheard",
}


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_on_a_perfect_day_no_start_moves_and_nothing_is_held_or_recommended(first):
    oddities, faults = simulate(range(first, first + 50))
    assert faults == {}
    assert len(oddities) >= 7


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(seed, marks=pytest.mark.xfail(reason=reason, strict=True))
        for seed, reason in UNSOLVED_DAYS.items()
    ],
)
def test_on_a_perfect_day_whose_reports_fit_another_day_too_no_start_moves(seed):
    assert simulate([seed])[1] == {}


def test_an_excluded_train_is_out_of_the_forecast_until_the_order_ends():
    core = Service().run_until(1250)
    core.order("exclude", 1250, train_id="T3", id="out")
    assert "T3" not in {trip.train_id for trip in core.controller.forecast().trips}
    core.order("cancel", 1251, order_id="out")
    assert "T3" in in_service(core)


@pytest.mark.parametrize(("status", "stop_id"), [("STOPPED_AT", "C"), ("IN_TRANSIT_TO", "D")])
def test_a_train_that_others_have_passed_is_out_until_it_moves(status, stop_id):
    core, name = Service().run_until(1400 if status == "IN_TRANSIT_TO" else 1390), train_of("out4")
    core.cancel("out4")
    run_with(core, 1650, lambda at: core.report(name, status, stop_id, at, "out4"))
    assert name in in_service(core)
    assert core.controller.forecast().blockages
    run_with(core, 1850, lambda at: core.report(name, status, stop_id, at, "out4"))
    assert name not in in_service(core)
    assert not core.controller.forecast().blockages
    core.stops(name, "G", 1850, "out4")
    assert name in in_service(core)


def test_a_parked_train_is_no_blockage():
    core = Service().run_until(1000)
    core.cancel(*(f"out{number}" for number in range(3, 24)))
    run_with(core, 1600, lambda at: core.stops("spare", "B", at, direction=0))
    assert "spare" not in in_service(core)
    assert not core.controller.forecast().blockages


def test_a_train_that_is_really_stuck_is_believed_once_another_is_held_up_behind_it():
    core = blocked(declared=False).run_until(2380)
    assert not core.controller.roster.service().is_disturbed()
    assert core.run_until(2520).controller.roster.service().is_disturbed()
    assert core.run_until(2700).controller.state.is_disrupted


def test_an_id_that_lasted_one_trip_leaves_when_a_new_one_starts_in_its_place():
    core = CoreDriver(dispatched_line())
    core.stops("out0", "G", 580, "out0")
    core.stops("out0", "H", 680, "out0")
    core.stops("back3", "H", 780, "back3")
    assert in_service(core) == {"back3"}
    core.stops("out0", "H", 790, "out0")
    assert in_service(core) == {"back3", "out0"}


def test_a_trip_that_ends_along_the_line_is_not_turned_round_where_no_trip_starts():
    trips = {f"out{n}": (0, 28_800 + 300 * n, "ABCDE"[: 5 - n % 2 * 2]) for n in range(8)}
    trips |= {f"back{n}": (1, 28_800 + 300 * n, "EDCBA") for n in range(8)}
    core = CoreDriver(shapes.line_from(trips, "[dispatch]"))
    core.controller.state.learned.depot_share = 0.0
    core.stops("T", "B", 380, "out1")
    core.stops("T", "C", 480, "out1")
    assert "T" not in {trip.train_id for trip in core.controller.forecast().trips}


def test_trains_with_no_trip_ids_take_the_trips_that_fit_and_are_commanded_on_every_lap():
    core = Service()
    core.renamed = {trip: None for trip, _ in core.reports}
    core.run_until(4000)
    starts = [each.depart_s - EIGHT_S for each in core.commands if each.stop_id == "A"]
    assert starts == [300 * number for number in range(14)]
    assert {each.why["basis"] for each in core.commands} == {"timetable"}
    assert len({each.id for each in core.commands}) == len(core.commands)


def test_a_train_that_names_a_trip_which_has_gone_waits_for_its_own():
    core = Service().run_until(1670)
    assert command(core.stops("T0", "A", 1675, "out3")).depart_s == EIGHT_S + 1800


def test_a_timetable_that_has_moved_under_the_same_ids_is_reported_and_not_chased():
    core = Service(dispatched_line(table=""), "fuzzy")
    core.reports = {key: [s + 420 for s in times_s] for key, times_s in core.reports.items()}
    count = len(core.run_until(1500).commands)
    assert "far from their times" in core.controller.roster.warnings()["timetable_moved"]
    later = core.run_until(3000).commands[count:]
    assert {each.why["basis"] for each in later} == {"headway"}
    assert min(each.level for each in later) > 0


def test_a_line_that_falls_late_during_the_day_has_not_had_its_timetable_moved():
    core = Service(dispatched_line(table=""))
    for key, times_s in core.reports.items():
        core.reports[key] = [s + 420 * (s > 2000) for s in times_s]
    assert core.run_until(5000).controller.roster.warnings() == {}


def test_too_many_trains_for_the_forecast_are_reported():
    core = CoreDriver(dispatched_line(table=""))
    for number in range(MOST_FORECAST_TRAINS + 2):
        core.stops(f"X{number}", "C", 0, f"x{number}", direction=0)
    assert core.controller.roster.warnings()["too_many_trains"].startswith("2 trains")


DWELL = estimate_key(Quantity.DWELL, "C", "D")


def with_long_dwells(line):
    core = Service(line)
    for number in range(24):
        core.delay(f"out{number}", "C", 15)
    return core.run_until(3000)


def dwell_s(controller):
    return round(
        controller.roster.learning.pattern_times(controller.network.pattern_of["out0"]).dwells_s[2]
    )


@pytest.mark.parametrize(("file_s", "after_s"), [(28, 35), (24, 24), (None, 20)])
def test_a_new_or_deleted_learned_file_replaces_what_was_learned_and_the_same_one_does_not(
    file_s, after_s
):
    def line_with(dwell_s):
        usual = {DWELL: Estimate(Mean(dwell_s))} if dwell_s else {}
        return replace(dispatched_line(table=""), usual_times=usual)

    state, line = checkpoint(with_long_dwells(line_with(28)).controller.state), line_with(file_s)
    assert dwell_s(Controller(line, state=restore(state, line))) == pytest.approx(after_s, abs=1)


def test_an_operator_can_have_both_instances_forget_what_they_learned_and_keep_their_orders():
    leader, standby = (with_long_dwells(dispatched_line(table="")) for _ in range(2))
    leader.order("fix_level", 3000, level=3, id="level")
    assert leader.order("forget_learned", 3000).acknowledgement.accepted
    adopt(standing_by(standby), said_by(leader))
    for core in (leader, standby):
        assert dwell_s(core.controller) == 20
        assert [order.id for order in core.controller.orders.standing(EIGHT_S)] == ["level"]


def test_a_punctual_train_that_names_a_trip_due_before_it_came_in_waits_for_its_own():
    core = Service()
    core.cancel("back2")
    assert command(core.run_until(690).stops("T0", "H", 700, "back2")).depart_s == EIGHT_S + 900


def test_a_train_that_names_the_trip_which_has_just_left_waits_for_the_next():
    core = Service().run_until(365)
    assert command(core.stops("T2", "A", 370, "out1")).depart_s == EIGHT_S + 600


def test_a_train_that_names_a_trip_which_never_calls_there_takes_the_one_that_fits():
    trips = {f"out{n}": (0, 28_800 + 300 * n, "ABCDE"[: 5 - n % 2 * 2]) for n in range(8)}
    trips |= {f"back{n}": (1, 28_800 + 300 * n, "EDCBA") for n in range(8)}
    core = CoreDriver(shapes.line_from(trips, "[dispatch]"))
    assert command(core.stops("T", "E", 500, "out1", direction=1)).depart_s == EIGHT_S + 600


def test_when_a_feed_with_no_trip_ids_begins_no_train_takes_a_trip_that_may_have_left():
    core = CoreDriver(dispatched_line())
    assert command(core.stops("T", "A", 305, direction=0)).depart_s == EIGHT_S + 600


def test_a_train_from_the_depot_is_not_taken_for_an_overdue_one_under_a_new_id():
    core = CoreDriver(dispatched_line())
    core.stops("stuck", "F", -20, "out0")
    core.stops("stuck", "G", 80, "out0")
    core.stops("new", "H", 200, "back1")
    assert core.controller.roster.find("stuck").replaced_s == 0


def test_with_no_trip_ids_a_train_that_came_as_one_was_due_from_the_depot_keeps_its_trip():
    core = CoreDriver(dispatched_line(table=""))
    core.heads_for("first", "A", 300, direction=1)
    core.stops("other", "D", 300, direction=1)
    leaves_s = [command(core.stops("first", "A", 450, direction=0)).depart_s]
    leaves_s.append(command(core.stops("from the depot", "A", 500, direction=0)).depart_s)
    core.heads_for("third", "A", 510, direction=1)
    leaves_s.append(command(core.stops("third", "A", 560, direction=0)).depart_s)
    assert [each - EIGHT_S for each in leaves_s] == pytest.approx([600, 900, 1200], abs=5)


def test_trains_that_ran_on_during_a_feed_outage_are_not_taken_to_be_stuck_where_last_heard():
    core = Service().run_until(1310)
    core.heads_for(train_of("out4"), "G", 2210, "back7")
    core.heads_for(train_of("back4"), "B", 2210, "out7")
    assert not core.controller.roster.service().is_disturbed()
    assert not core.controller.forecast().blockages


def test_a_train_that_is_next_heard_on_its_way_back_is_not_taken_to_be_stuck_on_its_way_out():
    core = Service().run_until(1310)
    core.heads_for(train_of("out4"), "C", 2510, "back7", direction=1)
    assert train_of("out4") not in in_service(core)


def test_after_a_lull_a_trip_counts_as_missing_only_once_its_train_has_had_time_to_report():
    core = CoreDriver(dispatched_line())
    core.stops("T", "A", -10, "out0")
    core.heads_for("T", "B", 0, "out0")
    core.stops("T", "D", 280, "out0")
    assert not core.controller.roster.service().is_disturbed()
    core.heads_for("T", "E", 300, "out0")
    core.stops("T", "E", 380, "out0")
    assert core.controller.roster.service().is_disturbed()
