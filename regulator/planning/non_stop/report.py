"""A study as JSON data, tables and a speed chart."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from itertools import accumulate, pairwise

import numpy as np

from regulator.charts.basic import lines
from regulator.charts.look import Figure
from regulator.files.table_data import Table
from regulator.planning.non_stop.case import KMH_PER_MS, Case
from regulator.planning.non_stop.legs import Leg
from regulator.planning.non_stop.study import Study, all_stop_trips_s, peak_load

_NOTICE = "A study of a concept that no railway runs. The headway has no margin for signalling."
_GOALS = {"trip": "trip time", "headway": "headway", "phases": "sum of all phases"}
_FIGURES = {
    "objective_s": "Objective (s)",
    "phase_sum_s": "Sum of all phases (s)",
    "moving_trip_s": "End to end, changing units (s)",
    "seated_trip_s": "End to end, seated (s)",
    "seated_trip_at_headway_s": "End to end, seated, at the service's headway (s)",
    "min_headway_s": "Minimum headway (s)",
    "capacity_per_hour": "Capacity (passengers an hour)",
}
_POINTS_PER_PHASE = 12


def as_data(case: Case, study: Study, search: str) -> dict[str, object]:
    all_stop_s, load = all_stop_trips_s(case), peak_load(case)
    trips = zip(
        case.stations[1:], study.moving_trips_s, study.seated_trips_s, all_stop_s, strict=True
    )
    return {
        "minimise": case.goal,
        "search": search,
        **_figures(study),
        "service_headway_s": case.service.headway_s,
        "all_stop_trip_s": round(all_stop_s[-1], 2),
        "peak_load": load and asdict(load) | {"section": _section_name(case, load.section)},
        "trips": [
            dict(zip(("to", "moving_s", "seated_s", "all_stop_s"), row, strict=True))
            for row in trips
        ],
        # Not rounded, so that they can be integrated.
        "sections": [
            {
                "from": here,
                "to": there,
                "distance_m": distance_m,
                "phases": {phase: asdict(leg) for phase, leg in legs.items()},
            }
            for (here, there), distance_m, legs in zip(
                pairwise(case.stations), case.distances_m, study.sections, strict=True
            )
        ],
    }


def comparison_data(studies: Mapping[str, Study]) -> dict[str, object]:
    return {"searches": {search: _figures(study) for search, study in studies.items()}}


def as_blocks(case: Case, studies: Mapping[str, Study]) -> list[str | Table]:
    """The first of `studies` is given in full."""
    study = next(iter(studies.values()))
    figures = [_figures(each) for each in studies.values()]
    summary = Table(
        f"{case.name}: least {_GOALS[case.goal]}",
        ("", *studies),
        [(label, *(each[key] for each in figures)) for key, label in _FIGURES.items()],
    )
    return [
        _NOTICE,
        summary,
        *_service_notes(case, study),
        _trips(case, study),
        phases_table(case, study),
    ]


def _figures(study: Study) -> dict[str, float | None]:
    values = vars(study) | {
        "moving_trip_s": study.moving_trips_s[-1],
        "seated_trip_s": study.seated_trips_s[-1],
    }
    rounded = {key: values[key] and round(values[key], 2) for key in _FIGURES}
    return rounded | {"capacity_per_hour": round(study.capacity_per_hour)}


def _service_notes(case: Case, study: Study) -> Iterator[str]:
    headway = f"The service's headway of {case.service.headway_s:g} s"
    if not case.service.has_headway:
        yield f"{headway} is assumed. A TOML study can give headway_s under [service]."
    if study.seated_trip_at_headway_s is None:
        yield f"{headway} is below the minimum."
    if load := peak_load(case):
        yield (
            f"{headway} puts {load.passengers_per_train:.0f} passengers in a pair of units "
            f"({load.percent:.0f} % full) on the busiest section, "
            f"{_section_name(case, load.section)}."
        )


def _section_name(case: Case, section: int) -> str:
    return f"{case.stations[section]} – {case.stations[section + 1]}"


def _trips(case: Case, study: Study) -> Table:
    times_s = zip(study.moving_trips_s, study.seated_trips_s, all_stop_trips_s(case), strict=True)
    return Table(
        f"Trips from {case.stations[0]}",
        ("To", "Changing units (min)", "Seated (min)", "All-stop (min)"),
        [
            (station, *(round(time_s / 60, 2) for time_s in row))
            for station, row in zip(case.stations[1:], times_s, strict=True)
        ],
    )


def phases_table(case: Case, study: Study) -> Table:
    return Table(
        "Phases",
        ("From", "Phase", "Time (s)", "Acceleration (m/s²)", "End speed (km/h)", "Distance (m)"),
        [
            (
                case.stations[section],
                phase,
                round(leg.duration_s, 1),
                round(leg.acceleration_ms2, 2) or 0.0,  # never -0.0
                round(leg.end_speed_ms * KMH_PER_MS, 1),
                round(leg.distance_m, 1),
            )
            for section, legs in enumerate(study.sections)
            for phase, leg in legs.items()
        ],
    )


def speed_chart(case: Case, study: Study) -> Figure:
    through: list[tuple[float, float]] = []
    stopping: list[tuple[float, float]] = []
    for station_m, legs in zip(
        accumulate(case.distances_m, initial=0), study.sections, strict=False
    ):
        state = station_m, 0.0
        for phase in ("start", "transfer", "run", "approach"):
            points = _curve(*state, legs[phase])
            stopping += points
            through += points if phase != "start" or not through else []
            state = points[-1]
        stopping += _curve(*state, legs["stop"])
        through += _curve(*state, legs.get("pass", legs["stop"]))
    series = {
        name: ([at_m / 1000 for at_m, _ in points], [ms * KMH_PER_MS for _, ms in points])
        for name, points in (("Stopping units", stopping), ("Passenger who changes", through))
    }
    return lines("Speed", "Distance (km)", "Speed (km/h)", series, muted=["Stopping units"])


def _curve(position_m: float, speed_ms: float, leg: Leg) -> list[tuple[float, float]]:
    times_s = np.linspace(0, leg.duration_s, _POINTS_PER_PHASE)
    speeds_ms = speed_ms + leg.acceleration_ms2 * times_s
    return list(zip(position_m + (speed_ms + speeds_ms) / 2 * times_s, speeds_ms, strict=True))
