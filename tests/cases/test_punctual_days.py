"""Days on which every train is on time, each with one oddity that must move no train."""

import json
from datetime import datetime
from pathlib import Path

import pytest

from regulator.formats.line_folder import load_line

INPUTS = Path(__file__).parent / "inputs"
WITH_AND_WITHOUT_DISPATCH = pytest.mark.parametrize("flags", [(), ("--dispatch",)], ids=["", "d"])


@pytest.fixture
def line_of(cli, tmp_path):
    def imported(name):
        feed = INPUTS / name / "gtfs"
        cli("import", "gtfs", feed, "--route", "M", "--id", "m", "--out", tmp_path / "line")
        return tmp_path / "line"

    return imported


@pytest.fixture
def replay(cli, tmp_path):
    """Gives the result, and each command's payload with its `train`."""

    def run(log, line, *flags):
        out = tmp_path / "commands.jsonl"
        found = cli("replay", log, "--line", line, "--out", out, "--json", *flags).json
        records = map(json.loads, out.read_text().splitlines())
        return found, [r["payload"] | {"train": r["topic"].rpartition("/")[2]} for r in records]

    return run


def clock(command):
    return command["depart_at"][11:19]


def moved(commands, line):
    """The commands that start a trip off its time, or keep a train past its dwell on the way."""
    line, found = load_line(line), []
    for each in commands:
        trip = line.timetable.trips[each["trip_id"]]
        arrival, departure = (datetime.fromisoformat(each[k]) for k in ("timestamp", "depart_at"))
        if each["stop_id"] == trip.stop_ids[0]:
            midnight = departure.replace(hour=0, minute=0, second=0)
            is_moved = ((departure - midnight).seconds - trip.departures_s[0]) % 86_400
        else:
            is_moved = (departure - arrival).total_seconds() > each["dwell_s"] + 0.01
        found += [each] * bool(is_moved)
    return found


def test_a_service_that_runs_all_night_keeps_its_times(replay):
    folder = INPUTS / "all-night-service"
    _, commands = replay(folder / "log.jsonl", folder / "line")
    assert "east@27:10:00" in {each["trip_id"] for each in commands}
    assert any("dispatch" in each["why"] for each in commands)
    assert moved(commands, folder / "line") == []


def test_a_parked_train_changes_no_command_once_it_has_been_passed(replay, line_of, tmp_path):
    log, line = INPUTS / "ghost-train-dispatch" / "positions.jsonl", line_of("ghost-train-dispatch")
    reports = [text for text in log.read_text().splitlines() if "/Z9" not in text]
    (without := tmp_path / "without.jsonl").write_text("\n".join(reports))
    days = [
        [each for each in replay(path, line, "--dispatch")[1] if each["train"] != "Z9"]
        for path in (log, without)
    ]
    assert moved(days[0], line) == []
    told = [[(c["id"], c["level"], clock(c)) for c in day if clock(c) > "06:40"] for day in days]
    assert len(told[0]) > 100
    assert told[0] == told[1]


@pytest.mark.parametrize("name", ["holiday-not-in-calendar", "new-train-id-each-trip"])
def test_no_start_moves(replay, line_of, name):
    found, commands = replay(INPUTS / name / "positions.jsonl", line := line_of(name), "--dispatch")
    assert len(commands) > 50
    assert moved(commands, line) == []
    assert sum(each["level"] == 0 for each in commands) == 0
    assert found["overall"]["excess_wait_s"] == pytest.approx(0, abs=0.5)


def test_trains_with_no_trip_ids_open_the_service_at_its_times(replay, line_of):
    name = "opening-without-trip-ids"
    _, commands = replay(INPUTS / name / "positions.jsonl", line_of(name), "--dispatch")
    assert [clock(each) for each in commands if each["stop_id"] == "A0"][:2] == [
        "06:00:00",
        "06:05:00",
    ]


@WITH_AND_WITHOUT_DISPATCH
def test_a_timetabled_stand_is_kept(replay, line_of, flags):
    name = "planned-stand-mid-line"
    _, commands = replay(INPUTS / name / "positions.jsonl", line_of(name), *flags)
    at_d = [each for each in commands if (each["trip_id"], each["stop_id"]) == ("E0600", "D0")]
    assert [clock(each) for each in at_d] == ["06:09:50"]


def test_a_simulated_day_with_timetabled_stands_is_punctual(cli, line_of):
    flags = ("--scenario", "quiet-day", "--strategy", "fuzzy", "--seeds", 1, "--jobs", 1, "--json")
    found = cli("simulate", "--line", line_of("planned-stand-mid-line"), *flags).json
    assert found["strategies"]["fuzzy"]["earliness_s"] < 15
    assert found["strategies"]["fuzzy"]["punctuality_percent"] > 97


@WITH_AND_WITHOUT_DISPATCH
def test_a_corrected_trip_id_revises_the_command_and_the_wait_is_noted(replay, line_of, flags):
    name = "trip-id-corrected-at-terminal"
    found, commands = replay(INPUTS / name / "positions.jsonl", line_of(name), *flags)
    wrong, right = [each for each in commands if (each["train"], each["stop_id"]) == ("V6", "A0")][
        -2:
    ]
    assert (clock(wrong), clock(right), right["trip_id"]) == ("07:30:00", "06:30:00", "E0630")
    assert wrong["id"] != right["id"]
    assert any("'V6' is to wait 62 minutes" in note for note in found["notes"])


def test_weekend_trips_do_not_hide_a_weekdays_expresses(cli, line_of):
    name = "peak-expresses-not-noticed"
    day = ("--scenario", INPUTS / name / "calm.toml", "--date", "2026-06-02", "--seeds", 1)
    names = ("--strategy", "fuzzy", "fixed", "--jobs", 1, "--json")
    line = line_of(name)
    found = cli("simulate", "--line", line, *day, *names).json["strategies"]
    assert found["fuzzy"]["lateness_s"] < found["fixed"]["lateness_s"]
    for table in (line / "gtfs/trips.txt", line / "gtfs/stop_times.txt"):
        rows = table.read_text().splitlines(keepends=True)
        kept = [row for row in rows if not any(cell.startswith("we") for cell in row.split(","))]
        assert len(kept) < len(rows)
        table.write_text("".join(kept))
    assert cli("simulate", "--line", line, *day, *names).json["strategies"] == found
