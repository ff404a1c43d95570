import gzip
import json
import os
import shutil
import signal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from regulator.control.modes import Mode
from regulator.daemon.input_queue import parse_input
from regulator.errors import InputError
from regulator.formats.journal import Playback, is_journal
from regulator.formats.journal.line_copies import copies_folder, keep_copy, read_line_files
from regulator.formats.journal.records import input_record
from regulator.formats.journal.segments import line_folder
from regulator.formats.journal.writer import Writer
from regulator.formats.line_folder import load_line
from regulator.wire.payloads import command_payload
from regulator.wire.topics import Address
from tests.support import needs
from tests.support.core import CoreDriver, standing_by
from tests.support.lines import write_line
from tests.support.servers import wait_until

SAMPLE = needs.ROOT / "tests" / "samples" / "journal" / "v1"
SEGMENTS = sorted((SAMPLE / "test").iterdir())


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    return load_line(write_line(tmp_path_factory.mktemp("line")))


def commands_in(path, line, strategy=None):
    steps = Playback(line, strategy).steps(path)
    zone = line.timetable.zone
    return [
        command_payload(each, zone, step.epoch) for step in steps for each in step.outcome.commands
    ]


def test_the_first_format_replays_to_the_commands_that_it_records(line):
    records = [json.loads(text) for path in SEGMENTS for text in path.read_text().splitlines()]
    recorded = [each["payload"] for each in records if "/command/" in each.get("topic", "")]
    # It was recorded under the fixed table, so no change to the rules can move these.
    keys = ("id", "epoch", "timestamp", "stop_id", "dwell_s", "depart_at", "strategy", "mode")
    replayed = commands_in(SAMPLE, line)
    assert len(recorded) == 4
    assert [[each[key] for key in keys] for each in replayed] == [
        [each[key] for key in keys] for each in recorded
    ]


@pytest.mark.parametrize("path", [SAMPLE, *SEGMENTS], ids=lambda path: path.name[:8])
def test_every_record_and_checkpoint_of_the_first_format_is_read(line, path):
    playback = Playback(line)
    assert list(playback.steps(path))
    assert not +playback.damaged
    assert playback.audit.recorded
    assert playback.audit.extra == 0


def resumed(release, segment, folder):
    """A controller that has read one segment of that release's sample, and begun to publish."""
    settings = '[dispatch]\n[[turn_backs]]\nfrom_stop_id = "C"\nto_stop_id = "C"\n'
    playback = Playback(load_line(write_line(folder, settings * (release != "f2362d2"))))
    list(playback.steps(sorted((SAMPLE.parent / release / "test").iterdir())[segment]))
    assert not +playback.damaged
    if release != "f2362d2":  # whose payloads lack `order_ids`
        # Only a start that dispatch timed may differ, since its plans change between releases.
        audit = playback.audit
        assert audit.matches or (audit.different, audit.first_difference[:10]) == (1, "'starting'")
    core = CoreDriver(origin_s=playback.controller.state.now_s)
    core.controller = playback.controller
    assert standing_by(core).controller.resume(core.origin_s).commands == ()
    return core


@pytest.mark.parametrize("segment", [0, 1], ids=["records", "checkpoint"])
@pytest.mark.parametrize("release", ["f2362d2", "a926608"])
def test_each_releases_journal_resumes_with_its_ordered_commands(release, segment, tmp_path):
    core = resumed(release, segment, tmp_path)
    cancelled = core.order("cancel", 1, order_id="level").commands
    assert [each.level != 3 for each in cancelled if each.train_id == "fixed"] == [True]
    released = core.order("release", 200, train_id="held").commands[0]
    assert (released.train_id, released.depart_s) == ("held", core.origin_s + 200)


@pytest.mark.parametrize("segment", [0, 1], ids=["records", "checkpoint"])
def test_the_second_releases_journal_resumes_with_its_turn_and_its_dispatch(segment, tmp_path):
    core = resumed("a926608", segment, tmp_path)
    [turn] = [o for o in core.controller.orders.standing(core.origin_s) if o.train_id == "turning"]
    onward = core.order("cancel", 1, order_id=turn.id).commands
    assert {each.next_stop_id for each in onward if each.train_id == "turning"} == {"D"}
    taken_back = core.order("mode", 2, mode=Mode.OFF).commands
    assert ["dispatch" in each.why for each in taken_back if each.train_id == "starting"] == [False]


def test_a_segment_stands_alone_and_keeps_the_standing_orders(line):
    last = commands_in(SEGMENTS[-1], line)[-1]
    assert (last["dwell_s"], last["why"]["orders"][0]["id"]) == (27, "dwell")


def test_another_strategy_can_replace_the_recorded_one(line):
    assert {each["strategy"] for each in commands_in(SAMPLE, line, "paper")} == {"paper"}


def test_progress_rises_to_one(line):
    fractions = []
    list(Playback(line).steps(SAMPLE, fractions.append))
    assert fractions == sorted(fractions)
    assert fractions[-1] == pytest.approx(1)


def test_segments_may_be_zipped_or_joined(line, tmp_path):
    joined = tmp_path / "all.jsonl.gz"
    joined.write_bytes(gzip.compress(b"".join(path.read_bytes() for path in SEGMENTS)))
    assert is_journal(joined)
    assert commands_in(joined, line) == commands_in(SAMPLE, line)


def test_a_journal_is_told_from_other_things(tmp_path):
    (tmp_path / "log.jsonl").write_text('{"topic": "a", "payload": {}}\n')
    assert all(map(is_journal, [SAMPLE, SAMPLE / "test", SEGMENTS[0]]))
    assert not any(map(is_journal, [tmp_path, tmp_path / "log.jsonl", tmp_path / "missing"]))


def test_a_newer_format_or_another_line_is_refused(line, tmp_path):
    newer = tmp_path / "newer.jsonl"
    newer.write_text(SEGMENTS[0].read_text().replace('"format":1', '"format":2'))
    with pytest.raises(InputError, match="upgrade metro-regulator"):
        commands_in(newer, line)
    for path in (SAMPLE, SEGMENTS[0]):
        with pytest.raises(InputError, match="test"):
            commands_in(path, load_line("line5"))


def test_a_segment_torn_anywhere_replays_up_to_the_tear(line, tmp_path):
    content, whole = SEGMENTS[0].read_bytes(), commands_in(SEGMENTS[0], line)
    for size in range(content.index(b"\n"), len(content), 97):
        (tmp_path / "torn.jsonl").write_bytes(content[:size])
        commands = commands_in(tmp_path / "torn.jsonl", line)
        assert commands == whole[: len(commands)]
        assert len(commands) >= content[:size].count(b'"nd_byte"')


REPORT = '{"timestamp": 1707120080,%s"stop_id": "B", "status": "STOPPED_AT", "x": %s}'


@given(
    st.binary()
    | st.builds(
        lambda start, space, depth: (start + REPORT % (space, "[" * depth + "]" * depth)).encode(),
        st.sampled_from(["", " ", "\ufeff"]),
        st.sampled_from(["", "\n", "\r", "\r\n\t"]),
        st.sampled_from([1, 900, 1023, 1024, 9000]),
    )
)
def test_any_payload_takes_one_line_and_replays_as_it_was_read(line, tmp_path, payload):
    address, zone = Address("test", "position", "T1"), line.timetable.zone
    received = parse_input("metro/test/position/T1", address, payload, zone, is_undatable=False)
    opening = SEGMENTS[0].read_bytes().splitlines(keepends=True)[0]
    (tmp_path / "one.jsonl").write_bytes(opening + input_record(received, 1_707_120_080.0))
    [step] = Playback(line).steps(tmp_path / "one.jsonl")
    if step.message is None:
        assert step.outcome.rejected.reason is received.message.reason
    else:
        assert step.message == received.message


def test_expiry_spares_the_newest_segment_and_other_peoples_files(tmp_path):
    folder = shutil.copytree(SAMPLE / "test", tmp_path / "test")
    (folder / "notes.jsonl").write_text("mine")
    for path in folder.iterdir():
        os.utime(path, (0, 0))
    Writer(folder).expire(keep_s=86_400, most_bytes=1e9)
    assert sorted(path.name for path in folder.iterdir()) == [SEGMENTS[-1].name, "notes.jsonl"]


def test_a_lines_id_cannot_lead_out_of_the_journal(tmp_path):
    for line_id in ("..", "../x", "/etc"):
        assert line_folder(tmp_path, line_id).resolve().parent == tmp_path.resolve()


def test_rotation_and_expiry_lose_no_standing_order(rig):
    daemon = rig.run("--journal-segment-mb", 0.001, "--journal-keep-mb", 0.001)
    rig.order("fix_dwell", dwell_s=27)
    [ordered_in] = [path for path in rig.segments() if '"type":"input"' in path.read_text()]
    rig.command_for("T1")
    wait_until(lambda: not ordered_in.exists())
    daemon.kill()
    daemon.start()
    assert rig.command_for("T2", "C")["dwell_s"] == 27


def test_replay_says_whether_it_matches_and_can_use_the_line_folders_as_they_were(rig, cli):
    daemon, settings = rig.run(), rig.line / "line.toml"
    rig.command_for("T1")
    replay = ("replay", rig.journal, "--line", rig.line, "--json")
    assert "matches all 1 commands" in cli(*replay[:-1]).out
    settings.write_text(f"{settings.read_text()}[dwell]\nmin_s = 41\nmax_s = 41\n")
    daemon.signal(signal.SIGHUP)
    wait_until(lambda: "reloaded" in daemon.log)
    rig.command_for("T2", "C")
    edited = cli(*replay).json
    assert edited["unlike_published"] == 1
    assert "1 of the journal's 2 commands differ" in " ".join(edited["notes"])
    assert "another line folder" in " ".join(edited["notes"])
    assert cli(*replay, "--as-run").json["unlike_published"] == 0

    daemon.kill()
    settings.write_text(settings.read_text().replace("41", "42"))
    daemon.start()
    assert rig.order("hold", train_id="T2")["accepted"]
    assert cli(*replay, "--as-run").json["unlike_published"] == 0


def test_a_kept_line_folder_has_the_rules_that_lay_outside_it(tmp_path):
    shutil.copy(needs.ROOT / "config" / "rules" / "default.toml", tmp_path / "mine.toml")
    files = read_line_files(write_line(tmp_path / "line", '[regulation]\nrules = "../mine.toml"'))
    keep_copy(tmp_path / "journal" / "test", files)
    (tmp_path / "mine.toml").unlink()
    [copy] = copies_folder(tmp_path / "journal" / "test").iterdir()
    assert load_line(copy).regulation.rules is not None
    assert read_line_files(copy) == files
