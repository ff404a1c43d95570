"""This release beside each earlier one, as in an upgrade. Those are run from the git history."""

import pytest

from tests.support import needs
from tests.support.servers import wait_until

RELEASES = ["f2362d2", "a926608"]
TURN_BACK = '[[turn_backs]]\nfrom_stop_id = "C"\nto_stop_id = "C"\n'


@pytest.fixture(params=RELEASES)
def old(request, tmp_path):
    return {"environment": needs.release(request.param, tmp_path / "release")}


@pytest.mark.parametrize("is_old_leading", [False, True])
def test_either_release_takes_over_the_others_orders_and_held_train(rig, old, is_old_leading):
    first, second = (old, {}) if is_old_leading else ({}, old)
    leader, standby = rig.member("one", **first), rig.member("two", **second)
    rig.order("mode", mode="fixed")
    rig.order("fix_dwell", dwell_s=27, id="dwell")
    rig.hold("T1")
    standby.wait_for_metric("regulator_standing_orders", 2)
    leader.kill()
    command = rig.command_for("T2", "C")
    assert (command["mode"], command["dwell_s"], rig.is_held("T1")) == ("fixed", 27, True)
    assert rig.order("release", train_id="T1")["accepted"]
    wait_until(lambda: not rig.is_held("T1"))
    assert standby.metric("regulator_alarm", alarm="internal_error") == 0


def test_an_earlier_release_that_starts_late_learns_the_orders_of_this_one(rig, old):
    leader = rig.member("one")
    rig.order("mode", mode="fixed")
    rig.order("hold", stop_id="B")
    rig.member("two", **old).wait_for_metric("regulator_standing_orders", 1)
    leader.kill()
    assert rig.command_for("T1")["mode"] == "fixed"
    assert rig.is_held("T1")


@pytest.mark.parametrize("commit", RELEASES[:1])
def test_an_order_that_an_earlier_leader_refused_takes_no_effect_at_the_takeover(rig, commit):
    leader = rig.member("one", environment=needs.release(commit, rig.folder / "release"))
    rig.member("two")
    assert not rig.order("hold", stop_id="Stop B")["accepted"]  # it knows stops only by their ids
    leader.kill()
    rig.command_for("T1")
    assert not rig.is_held("T1")


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_an_earlier_releases_journal_resumes_with_its_held_train(rig, old, ending):
    daemon = rig.run(**old)
    rig.order("fix_dwell", dwell_s=27)
    rig.hold("T1")
    getattr(daemon, ending)()
    rig.broker.kill()  # so that the journal alone carries it over
    rig.broker.start()
    daemon = rig.run()
    assert (rig.command_for("T2", "C")["dwell_s"], rig.is_held("T1")) == (27, True)
    assert rig.order("release", train_id="T1")["accepted"]
    wait_until(lambda: not rig.is_held("T1"))
    assert "damaged" not in daemon.log


@pytest.mark.parametrize("is_old_leading", [False, True])
def test_a_train_at_its_turn_stays_turned_across_releases(rig, is_old_leading):
    settings = rig.line / "line.toml"
    settings.write_text(settings.read_text() + TURN_BACK)
    old = {"environment": needs.release(RELEASES[1], rig.folder / "release")}
    first, second = (old, {}) if is_old_leading else ({}, old)
    leader, _ = rig.member("one", **first), rig.member("two", **second)
    rig.command_for("T1")
    rig.order("short_turn", train_id="T1", stop_id="C")
    rig.arrive("T1", "C")
    rig.hold("T2")  # which gives the standby the time to answer a handover
    leader.kill()
    rig.command_for("T3", "A")
    assert [each["stop_id"] for each in rig.commands("T1")] == ["B"]
