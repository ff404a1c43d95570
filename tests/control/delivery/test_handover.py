import orjson
import pytest

from regulator.control.delivery.handover import handover_of
from regulator.control.modes import Mode
from regulator.control.orders import Recommendation
from regulator.control.tolerances import MOST_REMEMBERED_ORDERS
from regulator.wire.authority import Authority
from tests.support.core import (
    CoreDriver,
    adopt,
    command,
    said_by,
    small_line,
    standing_by,
    understood_by,
)
from tests.support.dispatch import blocked

TURNING = '[dispatch]\n[[turn_backs]]\nfrom_stop_id = "C"\nto_stop_id = "C"\n'


def has_more(standby, leader):
    return handover_of(standby.controller.state).adds_to(*understood_by(standby, said_by(leader)))


def orders(core):
    state = core.controller.state.authority
    return state.modes.lasting, [order.id for order in state.standing], state.recommendation


def test_an_older_handover_undoes_nothing_and_is_no_news():
    core = CoreDriver()
    core.order("mode", mode=Mode.FIXED)
    core.order("hold", stop_id="B")
    older = said_by(core)
    core.order("mode", mode=Mode.OFF)
    core.order("release", stop_id="B")
    core.order("limit_propulsion", id="newer")
    assert adopt(core, older) is None
    assert orders(core) == (Mode.OFF, ["newer"], None)


def test_each_side_keeps_what_only_the_other_was_told():
    one, two = CoreDriver(), CoreDriver()
    for core in (one, two):
        core.order("hold", stop_id="C", id="both")
    one.order("hold", at=5, train_id="T0", id="released")
    one.order("mode", at=10, mode=Mode.OFF, id="off")
    one.order("cancel", at=20, order_id="both", id="cancel")
    one.order("fix_level", at=30, level=1, id="replaced")
    two.calls(0, "B")
    two.order("release", at=90, train_id="T0", id="release")
    two.order("fix_level", at=90, level=2, id="level")
    adopt(one, said_by(two))
    adopt(two, said_by(one, leads=False))
    assert orders(one) == orders(two) == (Mode.OFF, ["level"], None)


def test_an_instance_away_for_more_orders_than_are_remembered_brings_none_back():
    leader, away = CoreDriver(), CoreDriver()
    for core in (leader, away):
        core.order("hold", stop_id="B", id="old")
    leader.order("release", at=1, stop_id="B")
    for _ in range(MOST_REMEMBERED_ORDERS):
        leader.order("mode", at=2, mode=Mode.AUTO)
    adopt(leader, said_by(away, leads=False))
    adopt(away, said_by(leader))
    assert orders(leader) == orders(away) == (Mode.AUTO, [], None)


def test_an_order_sent_again_after_a_takeover_is_not_applied_again():
    leader, standby = CoreDriver(), CoreDriver()
    leader.order("hold", stop_id="B", id="once")
    leader.order("release", stop_id="B")
    adopt(standby, said_by(leader))
    assert standby.order("hold", stop_id="B", id="once").acknowledgement.accepted
    assert not standby.order("hold", stop_id="C", id="once").acknowledgement.accepted
    assert orders(standby)[1] == []


def test_a_standby_that_never_saw_a_held_train_can_release_it():
    leader, standby = CoreDriver(), CoreDriver()
    first = command(leader.calls(0, "B"))
    held = command(leader.order("hold", at=85, train_id="T0"))
    adopt(standby, said_by(leader))
    released = command(standby.order("release", at=900, train_id="T0", id="release"))
    assert released.id not in (first.id, held.id)
    assert (released.stop_id, released.depart_s) == ("B", standby.origin_s + 900)


def test_an_instance_that_rejoins_does_not_release_a_train_that_has_gone():
    leader, away = CoreDriver(), CoreDriver()
    for core in (leader, away):
        core.order("hold", train_id="T0", id="hold")
        core.calls(0, "B")
    leader.order("release", at=200, train_id="T0")
    for stop_id in "CD":
        leader.calls(0, stop_id, late_s=120)
    adopt(standing_by(away), said_by(leader))
    assert adopt(leader, said_by(away)).commands == ()
    away.calls(0, "E", late_s=120)
    assert away.controller.resume(away.origin_s + 600).commands == ()


def held_at_b():
    """Two instances that know of a hold, of which only the first has seen T0 come and held it."""
    holder, away = CoreDriver(), CoreDriver()
    for core in (holder, away):
        core.order("hold", stop_id="B", id="hold")
    assert command(holder.calls(0, "B")).is_held
    return holder, away


def test_a_standby_offers_a_held_train_that_the_leader_lacks_though_their_orders_agree():
    standby, leader = held_at_b()
    assert has_more(standby, leader)
    adopt(leader, said_by(standby, leads=False))
    assert not has_more(standby, leader)
    assert not command(leader.order("release", at=200, stop_id="B", id="release")).is_held


def test_a_hold_is_not_dropped_because_a_leader_that_never_knew_of_it_does_not_list_it():
    standby, leader = held_at_b()
    assert leader.order("release", at=200, stop_id="B", id="release").commands == ()
    adopt(standing_by(standby), said_by(leader))
    assert has_more(standby, leader)
    released = command(adopt(leader, said_by(standby, leads=False)))
    assert (released.stop_id, released.is_held) == ("B", False)


@pytest.mark.parametrize(("status", "stop_id"), [("IN_TRANSIT_TO", "C"), ("STOPPED_AT", "C")])
def test_a_hold_is_taken_in_though_our_own_report_of_the_train_is_later(status, stop_id):
    standby, leader = held_at_b()
    leader.order("mode", at=90, mode=Mode.ADVISORY, id="advise")
    leader.report("T0", status, stop_id, 100, "out0")
    adopt(leader, said_by(standby, leads=False))
    leader.stops("T0", "B", 110, "out0")
    released = command(leader.order("release", at=200, stop_id="B", id="release"))
    assert (released.stop_id, released.topic_kind, released.is_held) == ("B", "command", False)


def test_our_own_hold_outlives_the_other_instances_later_report_of_the_train():
    holder, other = held_at_b()
    other.order("hold", at=90, stop_id="C", id="next")
    other.stops("T0", "C", 100, "out0")
    adopt(holder, said_by(other))
    holder.order("release", at=105, stop_id="B", id="release")
    released = command(holder.stops("T0", "B", 110, "out0"))
    assert (released.stop_id, released.is_held) == ("B", False)


def test_a_train_is_told_again_if_it_may_have_dropped_our_first_command_as_a_repeat():
    earlier, leader = CoreDriver(), CoreDriver()
    earlier.calls(0, "B")
    earlier.order("hold", at=85, train_id="T0", id="hold")
    leader.order("release", at=86, stop_id="B", id="too soon")
    first = command(leader.calls(0, "B", late_s=15))
    leader.order("release", at=96, train_id="T0", id="release")
    assert adopt(leader, said_by(earlier, leads=False)).commands == ()  # it had a fresh id
    leader = CoreDriver()
    assert command(leader.calls(0, "B", late_s=15)).id == first.id
    assert command(adopt(leader, said_by(earlier, leads=False))).is_held


def test_a_hold_on_a_later_lap_is_not_taken_for_the_one_that_was_passed():
    holder, other = held_at_b()
    adopt(other, said_by(holder))
    for core in (holder, other):
        for stop_id in "CD":
            core.calls(0, stop_id)
    assert command(holder.stops("T0", "B", 1480, "out7")).is_held
    assert adopt(holder, said_by(other)) is None
    adopt(other, said_by(holder))
    released = command(other.order("release", at=1500, stop_id="B", id="release"))
    assert (released.trip_id, released.is_held) == ("out7", False)


@pytest.mark.parametrize("ending", ["accept", "dismiss", "withdrawal"])
def test_the_standby_follows_blockages_short_turns_and_recommendations_to_their_end(ending):
    leader, standby = CoreDriver(small_line(TURNING)), CoreDriver(small_line(TURNING))
    state = leader.controller.state.authority

    def both_have():
        adopt(standby, said_by(leader))
        assert orders(standby) == orders(leader)
        return orders(standby)[1:]

    leader.calls(0, "B")
    leader.order("blockage", at=81, stop_id="B", direction_id=0, duration_s=600, id="blocked")
    offered = state.recommendation = Recommendation("r", "T0", "C", 9e4, leader.origin_s + 900, "")
    leader.controller.state.turns_tried["r"] = offered.valid_until_s
    assert both_have() == (["blocked"], offered)
    if ending == "withdrawal":
        state.recommendation = None
    else:
        leader.order(ending, at=82, recommendation_id="r", id="turn")
    assert both_have() == (["blocked", "turn"] if ending == "accept" else ["blocked"], None)
    leader.heads_for("T0", "C", 100, "out0")
    leader.calls(0, "C")
    assert both_have() == (["turn"] if ending == "accept" else [], None)
    assert len(standby.calls(0, "C", late_s=5).commands) == (ending != "accept")


def test_the_first_releases_handover_is_still_taken():
    leader, standby = CoreDriver(), CoreDriver()
    leader.order("mode", mode=Mode.FIXED)
    leader.order("hold", stop_id="B", id="hold")
    fields = orjson.loads(said_by(leader).model_dump_json())
    old = Authority.model_validate(
        {key: fields[key] for key in ("modes", "standing", "last_answer")}
    )
    adopt(standby, old)
    assert orders(standby) == orders(leader)
    standby.order("mode", mode=Mode.OFF, id="newer")
    standby.order("release", stop_id="B", id="newest")
    adopt(standby, old)
    assert orders(standby) == (Mode.OFF, [], None)


def test_a_standby_takes_an_order_from_the_leader_and_not_from_its_own_reading():
    leader, standby = CoreDriver(), standing_by(CoreDriver())
    for core in (leader, standby):
        core.order("hold", stop_id="B", id="hold")
    assert orders(standby)[1] == []
    adopt(standby, said_by(leader))
    assert orders(standby)[1] == ["hold"]


def test_an_order_that_the_leader_refused_is_dropped_by_one_that_had_accepted_it_unheard():
    old, leader = CoreDriver(), CoreDriver(small_line("[dwell]\nmax_s = 25\n"))
    for core in (old, leader):
        core.order("fix_dwell", dwell_s=28, id="dwell")
    leader.order("mode", at=1, mode=Mode.FIXED)
    assert adopt(leader, said_by(standing_by(old))) is None
    adopt(old, said_by(leader))
    assert orders(old) == orders(leader) == (Mode.FIXED, [], None)


def test_a_release_that_the_leader_refuses_takes_no_effect_though_the_standby_has_the_hold():
    standby, leader = CoreDriver(), CoreDriver()
    standby.order("hold", train_id="T0", id="hold")
    standby.calls(0, "B")
    for core in (standing_by(standby), leader):
        answer = core.order("release", at=200, train_id="T0", id="release").acknowledgement
    assert not answer.accepted
    adopt(standby, said_by(leader))
    assert all(each.is_held for each in adopt(leader, said_by(standby)).commands)
    assert orders(standby)[1] == orders(leader)[1] == ["hold"]


def test_a_leader_after_a_cold_start_learns_of_a_hold_by_dispatch_and_ends_it():
    old = blocked().run_until(2390)
    [held] = old.told("out7", "D")
    leader = CoreDriver(old.controller.line)
    leader.order("mode", at=2395, mode=Mode.FIXED, id="fixed")
    assert held.depart_s > leader.origin_s + 2500
    assert has_more(standing_by(old), leader)
    sent = {each.train_id: each for each in adopt(leader, said_by(old)).commands}
    assert sent[held.train_id].depart_s <= leader.origin_s + 2400


def test_a_standby_does_not_hold_again_a_train_that_was_released_from_dispatch():
    line = small_line("[dispatch]\nearly_s = 100\n")
    leader, standby = CoreDriver(line), standing_by(CoreDriver(line))
    for core in (leader, standby):
        core.stops("T0", "A", -250, "out0")
    leader.order("release", at=-240, train_id="T0")
    adopt(standby, said_by(leader))
    assert standby.controller.resume(standby.origin_s - 230).commands == ()
    assert standby.stops("T0", "A", -150, "out0").commands == ()


@pytest.mark.parametrize("leading_mode", [Mode.OFF, Mode.FIXED])
def test_of_two_modes_ordered_at_one_time_the_leaders_wins(leading_mode):
    leader, standby = CoreDriver(), CoreDriver()
    leader.order("mode", at=5, mode=leading_mode, id="one")
    standby.order("mode", at=5, mode=Mode.ADVISORY, id="other")
    offer, said = said_by(standing_by(standby)), said_by(leader)
    adopt(leader, offer)
    adopt(standby, said)
    assert orders(leader)[0] is orders(standby)[0] is leading_mode
