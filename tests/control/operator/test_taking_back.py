"""A change of mode takes the line back from dispatch, and a train that is to turn obeys orders."""

import pytest

from regulator.control.modes import Mode
from regulator.formats.journal.checkpoint import checkpoint
from tests.support.core import EIGHT_S, CoreDriver, adopt, command, said_by, small_line, standing_by
from tests.support.dispatch import TURN_BACKS, blocked

OTHER_MODES = [Mode.OFF, Mode.FIXED, Mode.ADVISORY]


def waiting(core, at):
    """The trains whose last real command keeps them past their dwell and their timetabled time."""
    last = {each.train_id: each for each in core.commands if each.topic_kind == "command"}
    return {
        name
        for name, each in last.items()
        if (train := core.controller.state.trains[name]).is_standing
        if each.stop_id == train.call.stop_id
        if each.depart_s
        > max(EIGHT_S + at, each.arrival_s + each.dwell_s, train.call.planned_departure_s)
    }


@pytest.mark.parametrize("mode", OTHER_MODES)
def test_another_mode_ends_dispatchs_holds_at_once_and_dispatch_sends_no_more(mode):
    core = blocked().run_until(2390)
    held = waiting(core, 2390)
    assert len(held) >= 2
    outcome = core.order("mode", 2390, mode=mode)
    assert {(each.topic_kind, each.mode) for each in outcome.commands} == {("command", Mode.FIXED)}
    assert waiting(core, 2390) == set()
    assert all(name in outcome.acknowledgement.reason for name in held)
    count = len(core.commands)
    later = [each for each in core.run_until(3000).commands[count:] if each.topic_kind == "command"]
    assert not any(each.is_timed for each in later)


def test_a_timed_auto_mode_takes_its_holds_with_it_though_no_message_comes():
    core = blocked()
    core.order("mode", 2200, mode=Mode.OFF)
    core.order("mode", 2200, mode=Mode.AUTO, duration_s=195)
    assert waiting(core.run_until(2390), 2390)
    core.commands += core.controller.end_lapsed(EIGHT_S + 2395).commands
    assert waiting(core, 2395) == set()


@pytest.mark.parametrize("mode", OTHER_MODES)
def test_a_change_of_mode_leaves_the_operators_own_hold(mode):
    core = blocked().run_until(2390)
    [name, *_] = sorted(waiting(core, 2390))
    core.order("hold", 2390, train_id=name)
    core.order("mode", 2391, mode=mode)
    assert waiting(core, 2391) == {name}
    assert command(core.order("release", 2392, train_id=name)).depart_s <= EIGHT_S + 2410


def test_excluding_a_train_ends_dispatchs_hold_on_it_alone():
    core = blocked().run_until(2390)
    name, *others = sorted(waiting(core, 2390))
    core.order("exclude", 2390, train_id=name)
    assert waiting(core, 2390) == {*others}


def test_a_start_that_dispatch_had_at_its_timetabled_time_needs_no_new_command():
    core = CoreDriver(small_line("[dispatch]\n"))
    core.stops("T0", "A", -200, "out0")
    assert core.order("mode", -190, mode=Mode.OFF).commands == ()


def test_mode_off_withdraws_the_open_recommendation():
    core = blocked().run_until(2230)
    [turn] = core.recommendations
    [withdrawn] = core.order("mode", 2230, mode=Mode.OFF).recommendations
    assert (withdrawn.id, withdrawn.is_withdrawn) == (turn.id, True)
    assert not core.order("accept", 2231, recommendation_id=turn.id).acknowledgement.accepted
    assert core.run_until(3000).recommendations == [turn, withdrawn]


def at_its_turn():
    core = CoreDriver(small_line(TURN_BACKS))
    core.calls(0, "B")
    core.order("short_turn", 90, train_id="T0", stop_id="C", id="turn", duration_s=120)
    assert core.calls(0, "C").commands == ()
    return core


@pytest.mark.parametrize("scope", [{"train_id": "T0"}, {"stop_id": "C"}])
def test_a_train_can_be_held_and_released_at_its_turning_stop(scope):
    core = at_its_turn()
    outcome = core.order("hold", 185, **scope)
    assert (command(outcome).stop_id, command(outcome).is_held) == ("C", True)
    assert outcome.acknowledgement.reason == "it bears on T0 at Stop C"
    assert command(core.order("release", 400, **scope)).depart_s == EIGHT_S + 400
    assert command(core.stops("T0", "C", 410, direction=1)).next_stop_id == "B"


def test_a_hold_that_already_stands_catches_a_train_that_comes_to_turn():
    core = CoreDriver(small_line(TURN_BACKS))
    core.order("hold", stop_id="C")
    core.order("short_turn", train_id="T0", stop_id="C")
    outcome = core.calls(0, "C")
    assert (outcome.arrived.is_last, command(outcome).is_held) == (True, True)


def test_a_turn_can_be_cancelled_until_the_train_has_reversed():
    core = at_its_turn()
    assert core.calls(0, "C", late_s=70).commands == ()  # its order's own time is over
    onward = command(core.order("cancel", 260, order_id="turn"))
    assert (onward.next_stop_id, onward.valid_until_s > EIGHT_S + 260) == ("D", True)
    assert command(core.calls(0, "D", late_s=80)).next_stop_id == "E"
    core = at_its_turn()
    core.stops("T0", "C", 360, direction=1)
    assert not core.order("cancel", 361, order_id="turn").acknowledgement.accepted


def test_a_standby_learns_that_a_turn_was_cancelled():
    leader, standby = at_its_turn(), standing_by(CoreDriver(small_line(TURN_BACKS)))
    adopt(standby, said_by(leader))
    assert standby.controller.state.trains["T0"].call.is_last
    leader.order("cancel", 190, order_id="turn")
    adopt(standby, said_by(leader))
    assert not standby.controller.state.trains["T0"].call.is_last


def test_a_turn_that_the_train_has_passed_unreported_does_not_catch_it_on_its_way_back():
    core = CoreDriver(small_line(TURN_BACKS))
    core.calls(0, "B")
    core.order("short_turn", 90, train_id="T0", stop_id="C")
    core.calls(0, "D")
    assert core.controller.orders.standing(EIGHT_S + 300) == []


def test_asking_a_question_changes_nothing():
    core = blocked().run_until(2390)
    controller, before = core.controller, checkpoint(core.controller.state)
    controller.forecast(EIGHT_S + 2500)
    controller.roster.warnings()
    list(controller.answers.unmatched())
    said_by(core)
    for train in controller.state.trains.values():
        if train.decision:
            controller.roster.observer.situation(train, controller.roster.service(), None).traffic()
            controller.delivery.needs_command(train, None)
    assert checkpoint(controller.state) == before
