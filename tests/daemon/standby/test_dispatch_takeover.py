"""A pair on Line 5 with dispatch on, fed a simulated blockage up to its first recommendation."""

from contextlib import suppress
from dataclasses import asdict

import jsonschema

from regulator.control.controller import Controller
from regulator.control.messages import Flow, Position
from regulator.daemon.schemas import schemas
from regulator.formats.line_folder import load_line
from regulator.wire.topics import build_topic
from simulators.railway.engine import run_railway
from simulators.scenario.draw import draw_day
from simulators.scenario.file import load_scenario
from tests.support.servers import Client, burst

SCENARIO = """format = 1
title = "A long blockage"
start = "06:50"
end = "08:30"
[[incidents]]
kind = "blockage"
at = "07:15"
duration_s = 1200
"""


class Recommended(Exception):
    pass


def feed_until_a_recommendation(folder):
    (folder / "scenario.toml").write_text(SCENARIO)
    line, feed = load_line("line5").with_dispatch(), []
    controller = Controller(line)

    def regulate(subject_id, message, now_s):
        kind = {Position: "position", Flow: "flow"}.get(type(message), "operator")
        feed.append((build_topic("metro", line.id, kind, subject_id), asdict(message)))
        outcome = controller.handle(subject_id, message, now_s)
        if outcome.recommendations:
            raise Recommended
        return outcome

    with suppress(Recommended):
        run_railway(draw_day(line, load_scenario(folder / "scenario.toml"), 1), regulate)
    assert controller.state.authority.recommendation, "the blockage led to no recommendation"
    return feed


def test_an_open_recommendation_can_be_accepted_after_a_takeover(rig):
    feed, rig.line = feed_until_a_recommendation(rig.folder), "line5"
    desk = rig.enter(Client(rig.broker, ["metro/line5/recommendation", "metro/line5/ack"], qos=1))
    leader = rig.member("one", "--dispatch", "--clock", "event")
    burst(rig.broker, feed, qos=1)
    [offered] = desk.wait_for("metro/line5/recommendation")
    jsonschema.validate(offered, schemas()["recommendation"])
    # It has heard none of the feed, so all that it knows comes from the leader.
    rig.member("two", "--dispatch", "--clock", "event")
    leader.kill()
    assert desk.wait_for("metro/line5/recommendation", 2)[1] == offered
    order = {"id": "yes", "author": "desk", "action": "accept", "recommendation_id": offered["id"]}
    desk.publish("metro/line5/operator", order)
    [answer] = desk.wait_for("metro/line5/ack", id="yes")
    assert answer["accepted"]
    last = rig.client.wait_for("metro/line5/authority", recommendation=None, last_answer=answer)
    [turn] = [each for each in last[-1]["standing"] if each["action"] == "short_turn"]
    assert (turn["train_id"], turn["stop_id"]) == (offered["train_id"], offered["stop_id"])
