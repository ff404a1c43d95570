import pytest

from tests.support.core import EIGHT_S, CoreDriver, small_line
from tests.support.dispatch import TURN_BACKS, Service, blocked, dispatched_line, train_of


def blockages(core):
    return core.controller.forecast().blockages


def test_a_train_that_stands_too_long_is_a_blockage_whose_expected_length_grows():
    core = blocked(declared=False)
    left_s = [blockages(core.run_until(at))["E", 0].until_s - EIGHT_S - at for at in (2360, 2720)]
    assert left_s == pytest.approx([120, 390], abs=25)
    assert blockages(core).keys() == {("E", 0)}  # and not the train that queues at D
    assert blockages(core)["E", 0].train_id == train_of("out6")


def test_a_blockage_that_nobody_declares_is_never_expected_to_last_over_ten_minutes_more():
    core = blocked(3000, declared=False).run_until(3060)
    assert blockages(core)["E", 0].overdue_s > 820
    assert blockages(core)["E", 0].until_s == core.controller.state.now_s + 600


def test_a_train_stuck_between_stations_blocks_the_next_platform():
    core = Service().run_until(2200)
    core.cancel("out6")
    core.run_until(2500).heads_for(train_of("out6"), "F", 2500, "out6")
    assert blockages(core)["F", 0].overdue_s == pytest.approx(220, abs=5)


def test_a_blockage_ends_when_a_train_moves_whatever_was_declared():
    core = blocked(300, declared=False)
    core.order("blockage", 2200, stop_id="E", direction_id=0, duration_s=3000)
    assert ("E", 0) in blockages(core.run_until(2490))
    assert not blockages(core.run_until(2560))  # it was reported leaving once, at 2500
    assert core.controller.orders.standing(EIGHT_S + 2560) == []


def is_declared(core):
    return bool(core.controller.state.authority.standing)


@pytest.mark.parametrize(
    ("status", "stop_id"), [("IN_TRANSIT_TO", "F"), ("INCOMING_AT", "F"), ("IN_TRANSIT_TO", "H")]
)
def test_a_declared_blockage_outlasts_stray_reports_of_leaving_and_ends_on_the_true_one(
    status, stop_id
):
    core = blocked(600, declared=False)
    core.order("blockage", 2200, stop_id="E", direction_id=0, duration_s=3000)
    for at in (2481, 2483, 2601):  # its true reports come every 30 s from 2180
        core.run_until(at).report(train_of("out6"), status, stop_id, at, "out6")
    assert blockages(core.run_until(2799))["E", 0].until_s == EIGHT_S + 5200
    assert not is_declared(core.run_until(2860))


def standing_at_a_blockage():
    core = CoreDriver(small_line("[dispatch]\n"))
    core.calls(0, "B")
    core.order("blockage", at=90, stop_id="B", direction_id=0, duration_s=3000)
    return core


@pytest.mark.parametrize(
    ("train_id", "status", "stop_id", "at", "trip"),
    [
        ("T0", "IN_TRANSIT_TO", "C", 505, "out0"),
        ("T0", "STOPPED_AT", "C", 520, "out0"),
        ("T1", "STOPPED_AT", "A", 540, "out1"),
    ],
)
def test_a_blockage_ends_on_a_second_sign_of_moving_or_when_the_first_is_not_taken_back(
    train_id, status, stop_id, at, trip
):
    core = standing_at_a_blockage()
    core.heads_for("T0", "C", 500, "out0")
    assert is_declared(core)
    core.report(train_id, status, stop_id, at, trip)
    assert not is_declared(core)


@pytest.mark.parametrize("lag_s", [-50, 50])
def test_one_report_of_leaving_ends_no_blockage_though_its_clock_is_out(lag_s):
    core = standing_at_a_blockage()
    core.heads_for("T0", "C", 500, "out0", now=500 + lag_s)
    assert is_declared(core)


def test_a_blockage_ends_though_the_report_of_leaving_was_lost():
    core = standing_at_a_blockage()
    core.calls(0, "C", late_s=400)
    assert not is_declared(core)


def test_a_blockage_is_not_ended_by_a_new_trip_id_on_the_train_that_stands_in_it():
    core = standing_at_a_blockage()
    assert core.stops("T0", "B", 500, "out2").arrived
    assert is_declared(core)


def test_a_blockage_is_not_ended_by_a_train_that_left_before_it_was_declared():
    core = CoreDriver(small_line("[dispatch]\n"))
    core.calls(0, "B")
    core.heads_for("T0", "C", 100, "out0")
    core.order("blockage", at=101, stop_id="B", direction_id=0, duration_s=3000)
    core.heads_for("T0", "C", 150, "out0")
    core.calls(0, "C")
    assert is_declared(core)


def test_a_blockage_that_was_not_declared_is_still_noticed_after_a_stray_report_of_leaving():
    core = blocked(declared=False).run_until(2500)
    core.heads_for(train_of("out6"), "F", 2501, "out6")
    assert blockages(core.run_until(2540))["E", 0].until_s > EIGHT_S + 2740


def test_a_later_blockage_order_replaces_the_first():
    core = blocked()
    core.order("blockage", 2210, stop_id="E", direction_id=0, duration_s=100)
    assert blockages(core)["E", 0].until_s == EIGHT_S + 2310


def test_a_follower_waits_at_its_platform_for_as_long_as_that_stop_allows():
    core = blocked(settings="[stops.D]\nhold_s = 100\n").run_until(2390)
    [held] = core.told("out7", "D")
    assert held.why["dispatch"] == "It waits here because the platform at Stop E is taken by T0."
    assert held.depart_s - held.arrival_s - held.dwell_s == pytest.approx(100, abs=3)


def held_s(load_percent):
    """In all, of the train ahead of a gap that opens at the start of the line."""
    core = Service()
    core.loads = {"out6": load_percent}
    core.cancel("out7", "out8")
    core.run_until(1810).order("blockage", 1810, stop_id="A", direction_id=0, duration_s=700)
    core.run_until(2200)
    told = [core.told("out6", stop_id)[-1] for stop_id in "BCD"]
    return sum(each.depart_s - each.arrival_s - each.dwell_s for each in told)


def test_the_train_ahead_of_a_gap_is_held_less_the_fuller_it_is():
    assert held_s(2) > 100
    assert held_s(100) < held_s(2) - 100


def offered(core):
    [first] = core.run_until(2230).recommendations
    return first


def test_a_long_blockage_brings_a_short_turn_in_time_to_be_made():
    core = blocked()
    turn = offered(core)
    assert turn.saves_passenger_s > 0
    assert turn.stop_id in "CF"
    assert turn.valid_until_s - EIGHT_S >= 2200 + 75


def test_an_excluded_train_is_not_recommended_for_a_turn():
    name, core = offered(blocked()).train_id, blocked(declared=False)
    core.order("exclude", 2200, train_id=name)
    core.order("blockage", 2200, stop_id="E", direction_id=0, duration_s=1200)
    assert name not in [each.train_id for each in core.run_until(2600).recommendations]


def test_nothing_is_turned_unless_the_operator_accepts():
    core = blocked()
    turn = offered(core)
    core.run_until(2600)
    told = [c for c in core.commands if (c.train_id, c.stop_id) == (turn.train_id, turn.stop_id)]
    assert abs(told[-1].arrival_s - turn.valid_until_s) < 30


def test_an_accepted_turn_ends_the_trip_there():
    core = blocked()
    turn = offered(core)
    assert core.order("accept", 2230, recommendation_id=turn.id).acknowledgement.accepted
    core.run_until(round(turn.valid_until_s - EIGHT_S) + 15)
    state = core.controller.state.trains[turn.train_id]
    assert (state.call.stop_id, state.call.is_last, state.decision) == (turn.stop_id, True, None)


def test_a_dismissed_turn_is_not_offered_again_and_cannot_be_accepted():
    core = blocked()
    turn = offered(core)
    core.order("dismiss", 2230, recommendation_id=turn.id)
    assert "is open" in str(core.order("accept", 2231, recommendation_id=turn.id).rejected)
    later = core.run_until(2600).recommendations[1:]
    assert (turn.train_id, turn.stop_id) not in [(each.train_id, each.stop_id) for each in later]


def test_a_turn_that_no_longer_pays_is_withdrawn():
    core = blocked(60, declared=False)
    core.order("blockage", 2200, stop_id="E", direction_id=0, duration_s=1200)
    turn = offered(core)
    withdrawn = core.run_until(2330).recommendations[1]
    assert (withdrawn.id, withdrawn.is_withdrawn) == (turn.id, True)
    assert withdrawn.valid_until_s <= turn.valid_until_s


def test_a_three_minute_door_fault_brings_no_recommendation():
    assert blocked(180, declared=False).run_until(4000).recommendations == []


@pytest.mark.parametrize(("trip", "direction"), [(None, 1), (None, None), ("out6", None)])
def test_a_turned_train_is_regulated_on_its_way_back_whatever_it_reports(trip, direction):
    core, train_id = Service(dispatched_line(TURN_BACKS)).run_until(1900), train_of("out6")
    core.order("short_turn", 1900, train_id=train_id, stop_id="C")
    assert core.stops(train_id, "C", 1980, "out6").commands == ()
    assert core.stops(train_id, "C", 1990, "out6").arrived is None
    assert (
        core.stops(train_id, "C", 2140, trip, direction=direction).commands[0].next_stop_id == "B"
    )
    assert core.stops(train_id, "B", 2400, trip).commands[0].next_stop_id == "A"


def test_a_train_that_goes_on_after_all_is_still_regulated():
    core, train_id = Service(dispatched_line(TURN_BACKS)).run_until(1900), train_of("out6")
    core.order("short_turn", 1900, train_id=train_id, stop_id="C")
    core.stops(train_id, "C", 1980, "out6")
    assert core.stops(train_id, "D", 2090, "out6").commands[0].next_stop_id == "E"


def test_a_short_turn_is_refused_where_there_is_no_turn_back():
    core = Service(dispatched_line(TURN_BACKS)).run_until(1900)
    assert "no place at D" in str(
        core.order("short_turn", 1900, train_id="T0", stop_id="D").rejected
    )


def test_a_blockage_declared_for_a_whole_station_goes_on_where_no_train_has_moved():
    core = blocked(declared=False)
    core.order("blockage", 2200, stop_id="E", duration_s=900)
    assert blockages(core).keys() == {("E", 0), ("E", 1)}
    assert blockages(core.run_until(2460)).keys() == {("E", 0)}
    assert blockages(core)["E", 0].until_s == EIGHT_S + 3100
