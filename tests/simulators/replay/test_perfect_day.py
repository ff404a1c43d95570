"""A log that follows its timetable exactly has no excess wait, no bunching and no lateness."""

import json
from datetime import UTC, date, datetime, timedelta
from itertools import cycle

from hypothesis import example, given, settings
from hypothesis import strategies as st

from regulator.files.clock import clock_text
from regulator.formats.line_folder import load_line
from simulators.replay.logs import Request, open_log
from tests.support.lines import write_line, write_table

STATIONS = "ABCDEFG"
SPARE_TRACK = "9"  # which no timetabled trip uses
PATHS = (
    *("ABCDE", "ABCFG", "BCD", "AB", "ACE"),  # a trunk, a branch, short trips and an express
    *("ABCDCBA", "ABCDFCBA", "ABCDFC"),  # out and back, round a loop and back, into a loop
    *("CDFC", "CDFCDFC"),  # one lap, and two
)
NIGHT_S = (97_000, 11_000, 115_100)  # 26:56 and 31:58 are among the next day's 03:03 and 07:55
OVERLAPPING_S = (*range(11_100, 14_400, 600), *range(97_200, 100_800, 600))
DAY = date(2026, 6, 1)


@st.composite
def timetables(draw):
    """Trip id to its direction and its calls, each a stop, an arrival and a departure."""
    sides = draw(st.sampled_from([("", ""), ("0", "1")]))  # one stop id for both directions, or two
    has_dwells = draw(st.booleans())
    trips = {}
    for group in range(draw(st.integers(1, 4))):
        way = draw(st.integers(0, 1))
        path = draw(st.sampled_from(PATHS))[:: -1 if way else 1]
        dwell_s = draw(st.sampled_from([20, 45])) * has_dwells
        bay = draw(st.sampled_from(["", "C"]))  # this group's trains use another platform there
        stop_ids = [
            station + ("2" if station == bay else sides[way ^ (station in path[:index])])
            for index, station in enumerate(path)
        ]
        start_s = draw(st.sampled_from([600, 28_500, 28_500, 29_000, 41_000, 84_600, *NIGHT_S]))
        gaps_s = st.sampled_from([130, 300, 300, 470, 1700, 3600, 3700, 9000])
        for number, gap_s in enumerate(draw(st.lists(gaps_s, min_size=1, max_size=5))):
            times_s = [start_s + 110 * index for index in range(len(path))]
            calls = [
                (stop_id, s - dwell_s, s) for stop_id, s in zip(stop_ids, times_s, strict=True)
            ]
            trips[f"t{group}.{number}"] = way, calls
            start_s += gap_s
    return trips


def write_timetable(folder, trips):
    stop_ids = sorted({call[0] for _, calls in trips.values() for call in calls})
    stop_ids += [station + SPARE_TRACK for station in STATIONS]
    return write_line(
        folder,
        trips={trip_id: (way, 0, "AB") for trip_id, (way, _) in trips.items()},
        stops=[
            ("stop_id", "stop_name", "stop_lat", "stop_lon", "location_type", "parent_station"),
            *((f"{each}*", each, STATIONS.index(each) / 111, 10, 1, "") for each in STATIONS),
            *((s, s[0], STATIONS.index(s[0]) / 111, 10, 0, f"{s[0]}*") for s in stop_ids),
        ],
        stop_times=[
            ("trip_id", "stop_id", "arrival_time", "departure_time", "stop_sequence"),
            *(
                (trip_id, stop_id, clock_text(in_s), clock_text(out_s), index)
                for trip_id, (_, calls) in trips.items()
                for index, (stop_id, in_s, out_s) in enumerate(calls)
            ),
        ],
    )


def logged_calls(trips, days, layovers_s, tracks):
    """Each train reaches its first stop a layover early, perhaps on a track of its own."""
    for day in (DAY + timedelta(number) for number in range(days)):
        start_s = datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp()
        for (trip_id, (_, planned)), early_s, track in zip(
            trips.items(), cycle(layovers_s), cycle(tracks)
        ):
            (first_id, in_s, out_s), *rest = planned
            calls = [(first_id[0] + track if track else first_id, in_s - early_s, out_s), *rest]
            for index, (stop_id, in_s, out_s) in enumerate(calls):
                next_id = calls[index + 1][0] if calls[index + 1 :] else None
                yield day, trip_id, stop_id, start_s + in_s, start_s + out_s, next_id


def write_visits(path, calls, times):
    header = ("service_date", "trip_id", "stop_id", "actual_arrival_time", "actual_departure_time")
    rows = [
        (
            day,
            trip_id,
            stop_id,
            in_s if times != "departures" else "",
            out_s if times != "arrivals" else "",
        )
        for day, trip_id, stop_id, in_s, out_s, _ in calls
    ]
    write_table(path, [header, *rows])


def write_positions(path, calls):
    reports = [
        (time_s, f"{day}{trip_id}", {"stop_id": at, "status": status, "trip_id": trip_id})
        for day, trip_id, stop_id, in_s, out_s, next_id in calls
        for time_s, at, status in [(in_s, stop_id, "STOPPED_AT"), (out_s, next_id, "IN_TRANSIT_TO")]
        if at
    ]
    records = (
        {"topic": f"metro/test/position/{train_id}", "payload": {"timestamp": time_s, **payload}}
        for time_s, train_id, payload in sorted(reports, key=lambda report: report[0])
    )
    path.write_text("\n".join(map(json.dumps, records)))


@settings(max_examples=80)
@example(
    trips={f"t{t}": (0, [("A", t, t), ("B", t + 90, t + 90)]) for t in (600, 730)},
    days=1,
    form="positions",
    layovers_s=[0],
    tracks=[""],
)
@example(
    trips={f"t{t}": (0, [("A", t, t), ("B", t + 90, t + 90)]) for t in OVERLAPPING_S},
    days=2,
    form="both",
    layovers_s=[0],
    tracks=[""],
)
@given(
    trips=timetables(),
    days=st.integers(1, 2),
    form=st.sampled_from(["both", "arrivals", "departures", "positions"]),
    layovers_s=st.sampled_from([[0], [0, 100], [240, 0, 30]]),
    tracks=st.sampled_from([[""], ["", SPARE_TRACK, ""]]),
)
def test_a_perfect_day_scores_zero_at_every_stop_and_hour(
    tmp_path_factory, trips, days, form, layovers_s, tracks
):
    folder = tmp_path_factory.mktemp("perfect")
    line = load_line(write_timetable(folder / "line", trips))
    # With no departure, a layover cannot be told from an early train.
    calls = list(logged_calls(trips, days, [0] if form == "arrivals" else layovers_s, tracks))
    if form == "positions":
        write_positions(folder / "log", calls)
    else:
        write_visits(folder / "log", calls, form)
    log = open_log(folder / "log", Request(line, ["fixed"]))
    findings = log.replay(None, lambda fraction: None)
    service = findings.service

    assert "expired" not in findings.rejected
    # Headways at one place follow one another, so they cannot add up to more than its hours.
    for (stop_id, _), tally in service.by_stop_and_direction.items():
        times_s = [time_s for call in calls if call[2] == stop_id for time_s in call[3:5]]
        assert tally.headways.sum_s <= max(times_s) - min(times_s)
    assert service.overall.calls == service.overall.punctual_percent.count == len(calls)
    reported = {call[2] for call in calls}
    assert reported.isdisjoint(service.unreported_stop_ids())
    assert SPARE_TRACK in tracks or service.unreported_stop_ids() == []
    groups = (service.by_stop, service.by_hour, service.by_station_and_hour)
    for name, tally in [("all", service.overall), *(each for by in groups for each in by.items())]:
        figures = tally.figures().rounded()
        assert figures.excess_wait_s == (None if figures.mean_wait_s is None else 0), name
        assert not figures.bunched_percent, name
        assert figures.punctual_percent == (100 if figures.calls else None), name
