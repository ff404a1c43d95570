"""Timetables in whole minutes, which give one section too little time and the next too much."""

import pytest

from regulator.files.clock import clock_text
from regulator.formats.line_folder import load_line
from regulator.formats.line_folder.folder import open_folder
from regulator.formats.line_folder.importing import import_gtfs
from tests.support.core import CoreDriver, command
from tests.support.lines import write_feed

STOPS = "ABCDEF"  # 1 km apart


def imported(folder, minutes, headway_s=300):
    trips = {f"out{n}": (0, 28_800 + headway_s * n, STOPS) for n in range(4)}
    rows = [
        (trip_id, *[clock_text(start_s + 60 * minute)] * 2, stop_id, number)
        for trip_id, (_, start_s, _) in trips.items()
        for number, (stop_id, minute) in enumerate(zip(STOPS, minutes, strict=True))
    ]
    header = ("trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence")
    feed = write_feed(folder / "feed", trips, stop_times=[header, *rows])
    import_gtfs(feed, ["R"], "test", folder / "line")
    return folder / "line"


@pytest.mark.parametrize("headway_s", [300, 900])
def test_no_section_gets_an_impossible_track(tmp_path, headway_s):
    folder = open_folder(imported(tmp_path, (0, 2, 3, 6, 8, 10), headway_s))
    for section in folder.completed.file.sections:
        assert section.fitted_length_m is None
        assert (section.fitted_limit_kmh or 80) > 20
    roundings_s = folder.line.roundings_s(folder.line.network.pattern_of["out0"])
    # Where passengers come for a train, no time may move to before the published one.
    earliest_s = -30 if headway_s == 300 else 0
    assert all(earliest_s <= each <= earliest_s + 60 for each in roundings_s)
    assert folder.line.timetable.trips["out0"].departures_s[2] == 28_800 + 180


def test_plausible_times_stay_as_published(tmp_path):
    assert not load_line(imported(tmp_path, (0, 2, 4, 6, 8, 10))).has_rounding


def test_a_train_is_steered_to_the_unrounded_times(tmp_path):
    line = load_line(imported(tmp_path, (0, 2, 3, 6, 8, 10)))
    core, at = CoreDriver(line, "timetable"), -22
    for stop_id in STOPS[:-1]:
        sent = command(core.stops("T", stop_id, at, "out0"))
        assert abs(sent.why["delay_s"]) < 4
        at = sent.depart_s + sent.run_s - core.origin_s
