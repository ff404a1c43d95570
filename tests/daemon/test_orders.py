import signal

import jsonschema
import pytest

from regulator.daemon.schemas import schemas
from tests.support.servers import wait_until


def test_a_hold_survives_kill_9_and_its_release_replays(rig):
    daemon = rig.run()
    first = rig.command_for("T1")
    assert rig.order("hold", train_id="T1")["accepted"]
    daemon.kill()
    daemon.start()
    assert rig.order("release", train_id="T1")["accepted"]
    _, held, released = {command["id"]: command for command in rig.commands("T1")}.values()
    assert held["depart_at"] > released["depart_at"] >= first["depart_at"]
    assert rig.replayed() == [first, held, released]


def test_an_order_that_lapses_while_no_message_comes_revises_a_held_train_and_replays(rig):
    rig.run()
    rig.hold("T1")
    rig.order("fix_level", level=0, duration_s=1)
    _, held, fixed, restored = rig.client.wait_for("metro/test/command/T1", 4)
    assert restored["level"] == held["level"] != fixed["level"]
    wait_until(lambda: rig.replayed() == rig.commands())


def test_the_mode_shows_in_the_status_and_advice_has_its_own_topic(rig):
    rig.run()
    rig.order("mode", mode="advisory")
    assert rig.retained_status()["mode"] == "advisory"
    rig.arrive("T1")
    rig.client.wait_for("metro/test/advice/T1", mode="advisory")
    assert rig.commands() == []
    rig.order("mode", mode="off", duration_s=1)
    rig.client.wait_for(rig.STATUS, 2, mode="advisory")  # back, with no message to prompt it
    for kind in ("status", "ack"):
        for payload in rig.client.payloads(f"metro/test/{kind}"):
            jsonschema.validate(payload, schemas()[kind])


def test_a_retained_repeated_or_invalid_order_changes_nothing_and_is_answered(rig):
    order = {"id": "old", "author": "desk", "action": "mode", "mode": "off"}
    rig.client.publish("metro/test/operator", order, retain=True)
    rig.run()
    [answer] = rig.client.wait_for("metro/test/ack", id="old", accepted=False)
    assert "retained" in answer["reason"]

    rig.order("mode", mode="fixed", id="once")
    rig.order("mode", mode="auto")
    assert rig.order("mode", mode="fixed", id="once")["accepted"]
    invalid = rig.order("fix_level", level=99)
    assert (invalid["accepted"], "level" in invalid["reason"]) == (False, True)
    rig.client.publish("metro/test/operator", b"{")
    rig.client.wait_for("metro/test/ack", id="", accepted=False)
    assert rig.command_for("T1")["mode"] == "auto"


def test_the_order_command_reports_the_answer(rig, cli):
    flags = ("--line", rig.line, "--broker", rig.broker.url, "--author", "desk")
    unanswered = cli("order", "mode", "off", *flags, "--timeout-s", 0.2)
    assert (unanswered.status, "no answer on metro/test/operator" in unanswered.err) == (2, True)
    rig.run()
    answer = cli("order", "restrict-speed", "B", "C", 50, *flags, "--id", "works", "--json").json
    assert answer == {"id": "works", "accepted": True, "reason": ""}
    assert "speed is restricted to 50 km/h" in rig.command_for("T1")["why"]["limits"]
    refused = cli("order", "hold", "--stop", "Z", *flags)
    assert (refused.status, "the line has no stop 'Z'" in refused.out) == (1, True)
    assert cli("order", "cancel", "works", *flags).status == 0


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["mode"], "write this order as: mode MODE"),
        (["mode", "manual"], "'auto', 'advisory', 'fixed' or 'off'"),
        (["mode", "off", "--train", "T1"], "mode takes no train_id"),
        (["hold"], "hold needs train_id or stop_id"),
        (["fix-dwell", "nan"], "dwell_s"),
    ],
)
def test_a_malformed_order_is_refused_before_it_is_sent(cli, words, cause):
    finished = cli("order", *words, "--line", "test", "--author", "desk")
    assert finished.status == 2
    assert cause in finished.err


def test_an_order_published_as_retained_to_a_listening_daemon_is_applied_once(rig):
    daemon = rig.run()
    order = {"id": "kept", "author": "desk", "action": "mode", "mode": "off"}
    rig.client.publish("metro/test/operator", order, retain=True)
    rig.client.wait_for("metro/test/ack", id="kept", accepted=True)
    rig.order("mode", mode="auto")
    daemon.stop()
    daemon.start()
    assert rig.command_for("T1")["mode"] == "auto"


def test_a_release_sent_while_etcd_is_down_reaches_a_silent_train(rig):
    daemon = rig.member("journal")
    rig.command_for("T1")
    rig.order("hold", train_id="T1")
    rig.etcd.kill()
    rig.client.wait_for(rig.STATUS, online=False)
    release = {"id": "go", "author": "desk", "action": "release", "train_id": "T1"}
    rig.client.publish("metro/test/operator", release)
    daemon.wait_for_metric("regulator_messages_total", 2, kind="operator")
    assert rig.is_held("T1")
    rig.etcd.start()
    wait_until(lambda: not rig.is_held("T1"))
    rig.client.wait_for("metro/test/ack", id="go", accepted=True)
    assert rig.replayed()[-1] == rig.commands("T1")[-1]


def test_a_release_during_a_flicker_reaches_the_train(rig):
    rig.run()
    rig.hold("T1")
    rig.arrive("T1", "C", status="IN_TRANSIT_TO")
    assert rig.order("release", train_id="T1")["accepted"]
    rig.arrive("T1")
    wait_until(lambda: not rig.is_held("T1"))


def test_a_hold_and_its_release_reach_a_train_whose_id_changes(rig):
    daemon = rig.run()
    rig.command_for("T1", trip_id="run 7")
    rig.order("hold", train_id="T1")
    rig.command_for("renamed", trip_id="run 7")
    assert rig.is_held("renamed")
    assert rig.order("release", train_id="renamed")["accepted"]
    assert (rig.is_held("T1"), rig.is_held("renamed")) == (False, False)
    assert daemon.metric("regulator_alarm") == 0
    assert rig.replayed() == rig.commands()


def test_a_standby_that_started_after_the_hold_releases_a_train_that_it_never_heard(rig):
    leader = rig.member("one")
    rig.hold("T1")
    standby = rig.member("two")
    leader.kill()
    standby.wait_for_metric("regulator_broker_connected", 1)
    rig.command_for("T2", "C")
    assert len(rig.commands("T1")) == 2
    assert rig.order("release", train_id="T1")["reason"] == "it releases T1 at Stop B"
    assert not rig.is_held("T1")


def test_a_restart_with_no_journal_leaves_no_train_held_by_a_forgotten_order(rig):
    rig.client.wait_until_connected()
    daemon = rig.launch("--broker", rig.broker.url).wait_until_up()
    rig.hold("T1")
    daemon.kill()
    daemon.start()
    wait_until(lambda: not rig.is_held("T1"))
    assert "held before this start: ['T1']" in daemon.log
    assert rig.order("release", train_id="T1")["accepted"]


def test_a_reload_that_drops_an_orders_stop_raises_an_alarm(rig):
    daemon = rig.run()
    rig.order("restrict_speed", stop_id="Stop B", next_stop_id="C", speed_limit_kmh=50, id="works")
    for name in ("stops.txt", "stop_times.txt"):
        table = rig.line / "gtfs" / name
        table.write_text(table.read_text().replace("C,", "X,"))
    daemon.signal(signal.SIGHUP)
    daemon.wait_for_alarm("order_unmatched")
    assert "order 'works' names 'C'" in daemon.log
    rig.order("cancel", order_id="works")
    daemon.wait_for_alarm("order_unmatched", stands=False)
