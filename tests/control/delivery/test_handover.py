import orjson
import pytest

from regulator.control.handover import Handover
from regulator.control.modes import Mode
from regulator.control.operator.standing import MOST_REMEMBERED_ORDERS
from regulator.control.orders import Recommendation
from tests.support.core import CoreDriver, command, small_line

TURNING = '[dispatch]\n[[turn_backs]]\nfrom_stop_id = "C"\nto_stop_id = "C"\n'


def said_by(core, **changes):
    handover = core.controller.handover().model_copy(update=changes)
    return Handover.model_validate_json(handover.model_dump_json())


def adopt(core, handover):
    state = core.controller.state
    now_s = max(state.now_s, handover.time_s)
    return core.controller.adopt(handover.trimmed_for(state.authority), now_s)


def has_more(standby, leader):
    state = standby.controller.state
    return said_by(leader).differs_from(state, state.now_s)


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
    stale = said_by(away, leads=False)
    assert adopt(away, said_by(leader)).commands == ()
    assert not has_more(away, leader)
    assert adopt(leader, stale) is None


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
    adopt(standby, said_by(leader))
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


def test_a_train_that_the_other_instance_held_is_told_again_though_our_command_is_unchanged():
    leader, standby = CoreDriver(), CoreDriver()
    first = command(leader.calls(0, "B"))
    standby.calls(0, "B")
    standby.order("hold", at=85, train_id="T0")
    standby.order("release", at=90, train_id="T0")  # which nobody published
    again = command(adopt(leader, said_by(standby, leads=False)))
    assert (again.id != first.id, again.depart_s) == (True, first.depart_s)


def test_a_hold_on_a_later_lap_is_not_taken_for_the_one_that_was_passed():
    holder, other = held_at_b()
    adopt(other, said_by(holder))
    for core in (holder, other):
        for stop_id in "CD":
            core.calls(0, stop_id)
    assert command(holder.stops("T0", "B", 1480, "out7")).is_held
    assert adopt(holder, said_by(other)) is None
    assert command(adopt(other, said_by(holder))).is_held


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
    assert both_have() == ([], None)
    assert len(standby.calls(0, "C", late_s=5).commands) == (ending != "accept")


def test_the_first_releases_handover_is_still_taken():
    leader, standby = CoreDriver(), CoreDriver()
    leader.order("mode", mode=Mode.FIXED)
    leader.order("hold", stop_id="B", id="hold")
    fields = orjson.loads(said_by(leader).model_dump_json())
    old = Handover.model_validate(
        {key: fields[key] for key in ("modes", "standing", "last_answer")}
    )
    adopt(standby, old)
    assert orders(standby) == orders(leader)
    standby.order("mode", mode=Mode.OFF, id="newer")
    standby.order("release", stop_id="B", id="newest")
    adopt(standby, old)
    assert orders(standby) == (Mode.OFF, [], None)
