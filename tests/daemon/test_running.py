import json
import os
import shutil
import signal
import subprocess
from collections import Counter
from contextlib import closing
from http.client import HTTPConnection

import jsonschema
import pytest
from google.transit.gtfs_realtime_pb2 import FeedMessage

from regulator.daemon.schemas import schemas
from regulator.formats.journal import Playback
from regulator.formats.line_folder import load_line
from tests.support import needs
from tests.support.lines import imported
from tests.support.servers import PATIENCE_S, burst, http_get, wait_until

MBTA_CALLS = 447


def test_two_real_hours_get_a_command_a_call_and_replay_identically(rig):
    rig.line = imported("blue")
    with needs.shared_data("mbta/positions_2023-05-08.jsonl").open() as log:
        messages = [(each["topic"], each["payload"]) for each in map(json.loads, log)]
    daemon = rig.run("--clock", "event", "--journal-segment-mb", 1)
    burst(rig.broker, messages, qos=1)
    daemon.wait_for_metric("regulator_messages_total", len(messages))
    daemon.wait_for_metric("regulator_inbox_messages", 0)
    expired = daemon.metric("regulator_rejections_total", reason="expired")
    assert daemon.stop() == 0
    rig.client.wait_for("metro/blue/status", online=False)

    commands = rig.client.payloads("metro/blue/command/+")
    assert len({command["id"] for command in commands}) == len(commands) >= 0.97 * MBTA_CALLS
    assert len(commands) + expired == MBTA_CALLS
    validator = jsonschema.Draft202012Validator(schemas()["command"])
    for command in commands:
        validator.validate(command)
        assert 10 <= command["dwell_s"] <= 30
    assert rig.replayed() == commands
    assert sum(
        bool(step.topic) for step in Playback(load_line(rig.line)).steps(rig.journal)
    ) == len(messages)
    assert len(list((rig.journal / "blue").iterdir())) > 3


def test_a_strategy_with_a_solver_replays_identically_across_restarts(rig):
    daemon = rig.run("--clock", "event", "--strategy", "predictive", "--journal-segment-mb", 0.002)
    for stop, late_s in (("B", 40), ("C", 450)):
        for number in range(2):
            at_s = rig.DUE_S + late_s + 280 * number
            rig.command_for(f"T{number}", stop, at_s, trip_id=f"out{number}")
        daemon.kill()
        daemon.start()
    published = list({command["id"]: command for command in rig.commands()}.values())
    assert {command["strategy"] for command in published} == {"predictive"}
    assert rig.replayed() == published


def test_a_call_gets_one_command_at_qos_1_and_sigterm_leaves_the_line_offline(rig):
    daemon = rig.run()
    assert rig.retained_status().items() >= {"online": True, "mode": "auto", "epoch": 0}.items()
    command = rig.command_for("T%2F1")
    rig.arrive("T%2F1")
    rig.arrive("T2", "D")  # the last stop
    rig.command_for("T3", "C")
    assert (command["stop_id"], command["next_stop_id"]) == ("B", "C")
    heard = rig.client.messages(rig.COMMANDS)
    assert [(each.topic[19:], each.qos) for each in heard] == [("T%2F1", 1), ("T3", 1)]
    assert daemon.stop() == 0
    assert rig.retained_status()["online"] is False
    assert rig.replayed() == rig.commands()
    assert "Traceback" not in daemon.log


def test_http_only_answers_and_its_metrics_follow_the_conventions(rig):
    daemon = rig.run("--clock", "event")
    rig.command_for("secret-train", at_s=rig.DUE_S + 40, trip_id="out0")
    rig.command_for("T2", at_s=rig.DUE_S + 300, trip_id="out1")
    rig.arrive("T3", "nowhere", rig.DUE_S + 301)
    daemon.wait_for_metric("regulator_rejections_total", 1, reason="unknown_stop")
    assert daemon.metric("regulator_commands_total", line="test", strategy="fuzzy") == 2
    assert daemon.metric("regulator_delay_seconds_sum") == 40
    assert daemon.metric("regulator_stop_headway_seconds", stop="B") == 260
    assert daemon.metric("regulator_decision_latency_seconds_count") == 2
    assert daemon.metric("regulator_broker_connected") == 1
    text = daemon.get("/metrics")[1]
    assert "secret-train" not in text
    assert "nowhere" not in text
    promtool = [needs.program("promtool"), "check", "metrics"]
    checked = subprocess.run(promtool, input=text, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr
    assert daemon.get("/healthz")[0] == 200
    assert {http_get(f"{daemon.url}/readyz", each)[0] for each in ("POST", "PUT")} == {405}


def test_each_of_several_lines_has_its_own_will(rig):
    other = shutil.copytree(rig.line, rig.folder / "other")
    (other / "line.toml").write_text('format = 1\nid = "a/b"\n')
    daemon = rig.run("--line", other)
    rig.client.publish("metro/a%2Fb/position/T1", rig.report())
    rig.client.wait_for("metro/a%2Fb/command/T1")
    daemon.kill()
    for topic in (rig.STATUS, "metro/a%2Fb/status"):
        rig.client.wait_for(topic, online=False)
        assert rig.retained_status(topic)["online"] is False


def test_a_shadow_touches_no_live_topic(rig):
    daemon = rig.run("--shadow")
    rig.arrive("T1")
    rig.client.publish("metro/test/operator", b"nonsense")
    rig.client.wait_for("metro/test/shadow/ack")
    assert daemon.metric("regulator_shadow") == 1
    daemon.kill()
    rig.client.wait_for("metro/test/shadow/status", online=False)
    topics = {each.topic.removeprefix("metro/test/") for each in rig.client.heard}
    assert topics == {"shadow/status", "shadow/command/T1", "shadow/ack"}


def test_the_epoch_never_falls_below_the_status_or_the_journal(rig):
    rig.client.publish(rig.STATUS, {"online": False, "mode": "off", "epoch": 41}, retain=True)
    daemon = rig.run()
    assert rig.command_for("T1")["epoch"] == 41
    daemon.stop()
    rig.client.publish(rig.STATUS, b"", retain=True)
    daemon.start()
    assert rig.command_for("T2")["epoch"] == 41
    assert rig.replayed() == rig.commands()


def test_a_stray_will_does_not_leave_a_healthy_line_offline(rig):
    rig.run()
    rig.client.wait_for(rig.STATUS, online=True)
    rig.client.publish(rig.STATUS, {"online": False, "mode": "off", "epoch": 0}, retain=True)
    rig.client.wait_for(rig.STATUS, 2, online=True)
    assert rig.retained_status()["online"] is True


@pytest.mark.parametrize(("clock", "reason"), [("wall", "expired"), ("event", "stale")])
def test_an_old_retained_position_gets_no_command(rig, clock, reason):
    rig.arrive("ghost", at_s=rig.report()["timestamp"] - 600, retain=True)
    daemon = rig.run("--clock", clock)
    rig.command_for("T1")
    assert rig.commands("ghost") == []
    assert daemon.metric("regulator_rejections_total", reason=reason) == 1


def test_one_wild_timestamp_does_not_move_the_event_clock(rig):
    daemon = rig.run("--clock", "event")
    rig.command_for("T1", at_s=rig.DUE_S)
    wild = ("metro/test/position/wild", rig.report(at_s=rig.DUE_S + 40_000))
    burst(rig.broker, [wild, ("metro/test/position/T2", rig.report("C", rig.DUE_S + 1))])
    rig.client.wait_for("metro/test/command/T2")
    rig.arrive("last", at_s=rig.DUE_S + 500_000)
    daemon.wait_for_metric("regulator_messages_total", 4)
    daemon.stop()
    steps = list(Playback(load_line(rig.line)).steps(rig.journal))
    assert max(step.now_s for step in steps) == rig.DUE_S + 1
    assert Counter(step.outcome.rejected.reason for step in steps if step.outcome.rejected) == {
        "future": 2
    }


def test_reports_hours_apart_are_each_answered_before_the_next_comes(rig):
    rig.run("--clock", "event")
    # The last shows that the one before it was wild after all.
    for number, after_s in enumerate([0, 20_000, 40_000, 20_010]):
        rig.command_for(f"T{number}", at_s=rig.DUE_S + after_s)
    assert rig.replayed() == rig.commands()


def test_a_dead_feed_raises_an_alarm_that_the_next_report_clears(rig):
    daemon = rig.run("--clock", "event", "--feed-silent-s", 0.5)
    rig.command_for("T1", at_s=rig.DUE_S)
    rig.client.wait_for(rig.STATUS, alarms=["feed_silent"])
    daemon.wait_for_alarm("feed_silent")
    wait_until(lambda: rig.arrive("T1", at_s=rig.DUE_S) or "feed_silent has cleared" in daemon.log)


def test_sighup_reloads_and_a_bad_file_leaves_the_old_one_running(rig):
    config = rig.folder / "regulator.toml"
    config.write_text('strategy = "fixed"')
    daemon = rig.run("--config", config)
    assert rig.command_for("T1")["strategy"] == "fixed"
    rig.order("fix_level", level=0)

    config.write_text('strategy = "paper"')
    daemon.signal(signal.SIGHUP)
    rig.client.wait_for(rig.STATUS, strategy="paper")
    rig.arrive("T1")  # still the same call
    assert rig.command_for("T2", "C").items() >= {"strategy": "paper", "level": 0}.items()
    assert rig.replayed() == rig.commands()

    for count, file in enumerate([rig.line / "line.toml", config], 1):
        file.write_text("format = [")
        daemon.signal(signal.SIGHUP)
        wait_until(lambda file=file: f"reload_failed: {file}" in daemon.log)
        assert rig.command_for(f"U{count}")["strategy"] == "paper"
    rig.client.wait_for(rig.STATUS, alarms=["reload_failed"])

    config.write_text("")
    (rig.line / "line.toml").write_text('format = 1\nid = "test"\n[dwell]\nmin_s = 41\nmax_s = 41')
    daemon.signal(signal.SIGHUP)
    daemon.wait_for_alarm("reload_failed", stands=False)
    assert rig.command_for("T3")["dwell_s"] == 41


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGTERM])
def test_a_signal_during_start_up_waits_for_it_to_finish(rig, number):
    config = rig.folder / "regulator.toml"
    os.mkfifo(config)
    daemon = rig.launch("--broker", rig.broker.url, "--config", config)
    with config.open("w"):  # start-up waits here until the pipe is closed
        daemon.signal(number)
        config.unlink()
        config.write_text("")
    if number == signal.SIGHUP:
        wait_until(lambda: "reloaded" in daemon.log)
        daemon.signal(signal.SIGTERM)
    assert daemon.process.wait(PATIENCE_S) == 0


def test_a_second_instance_is_told_what_the_first_holds(rig, cli):
    daemon = rig.run()
    flags = ("run", "--line", rig.line, "--broker", rig.broker.url)
    busy_port = cli(*flags, "--http", f"127.0.0.1:{daemon.port}")
    assert (busy_port.status, "the port is in use" in busy_port.err) == (2, True)
    busy_journal = cli(*flags, "--http", "127.0.0.1:0", "--journal", rig.journal)
    assert (busy_journal.status, "another process is writing" in busy_journal.err) == (2, True)


def test_predictions_are_served_as_gtfs_realtime_even_in_shadow_mode(rig):
    daemon = rig.run("--clock", "event", "--shadow")
    rig.arrive("T1", "B", rig.DUE_S, trip_id="out0")
    rig.client.wait_for("metro/test/shadow/command/T1")
    with closing(HTTPConnection("127.0.0.1", daemon.port)) as connection:
        connection.request("GET", "/gtfs-realtime/test/trip-updates")
        feed = FeedMessage.FromString(connection.getresponse().read())
    [update] = [each.trip_update for each in feed.entity if each.id == "out0"]
    assert (update.vehicle.id, update.stop_time_update[-1].stop_id) == ("T1", "D")
    assert update.stop_time_update[-1].arrival.time == pytest.approx(rig.DUE_S + 200, abs=5)
    assert daemon.get("/gtfs-realtime/other/trip-updates")[0] == 404


def test_a_long_wait_raises_an_alarm_until_the_trip_id_is_corrected(rig):
    daemon = rig.run("--clock", "event")
    rig.command_for("T1", "A", rig.DUE_S - 900, trip_id="out2")
    daemon.wait_for_alarm("long_wait")
    rig.arrive("T1", "A", rig.DUE_S - 870, trip_id="out0")
    daemon.wait_for_alarm("long_wait", stands=False)
