"""Checks of what must hold on any simulated day. They share no logic with the engine."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Protocol

from regulator.ato import from_frame
from regulator.control.command import Command
from regulator.line.model import Line
from regulator.line.section import Section
from regulator.line.stops import Stop
from simulators.railway.run import TrainRun

_ROUNDING = 1e-3


class Passengers(Protocol):
    """An engine's count of them."""

    entered: float

    @property
    def waiting(self) -> float: ...


def railway_faults(line: Line, runs: Sequence[TrainRun], passengers: Passengers) -> list[str]:
    return [
        *(f"{run.working.trip.id} never finished" for run in runs if not run.is_finished),
        *_separation_faults(line, runs),
        *_passenger_faults(line, runs, passengers),
    ]


def command_faults(line: Line, commands: Iterable[Command]) -> Iterator[str]:
    """Only an operator's order may take a byte out of the table, or a departure past the dwell."""
    seen = set()
    first_stop_ids = {trip.stop_ids[0] for trip in line.timetable.trips.values()}
    trips = line.timetable.trips.values()
    stand_ids = {trip.stop_ids[index] for trip in trips for index in line.stands(trip.id)}
    for command in commands:
        stop, section = _place(line, command)
        rows = [row for row in section.profiles if row.level == command.level]
        checks = {
            "keeps a train longer than dispatch may": line.dispatch is None
            or command.is_held
            or command.stop_id in first_stop_ids
            or command.stop_id in stand_ids
            or command.depart_s - command.arrival_s - command.dwell_s
            <= line.dispatch.hold_at_s(stop) + _ROUNDING,
            "repeats an id": command.id not in seen,
            "has a level that the table lacks": bool(rows),
            "has another level's byte": bool(command.order_ids)
            or all(row.nd_byte == command.nd_byte for row in rows),
            "has a frame for another byte": command.nd_byte
            == from_frame(command.nd_frame, line.regulation.parity),
            "has a dwell out of limits": stop.dwell_min_s <= command.dwell_s <= stop.dwell_max_s,
            "departs before its dwell is over": command.depart_s + _ROUNDING
            >= command.arrival_s + command.dwell_s,
            "expires before it departs": command.valid_until_s >= command.depart_s,
        }
        seen.add(command.id)
        yield from (f"command {command.id} {fault}" for fault, holds in checks.items() if not holds)


def _place(line: Line, command: Command) -> tuple[Stop, Section]:
    """A sibling platform, or a station's own id, stands for the timetabled stop there."""
    station_of = line.network.station_of
    start_id = command.stop_id
    if (start_id, command.next_stop_id) not in line.sections:
        start_id = next(
            from_id
            for from_id, to_id in line.sections
            if (station_of[from_id], to_id) == (station_of[start_id], command.next_stop_id)
        )
    stop = line.stops.get(command.stop_id, line.stops[start_id])
    return stop, line.sections[start_id, command.next_stop_id]


def _separation_faults(line: Line, runs: Sequence[TrainRun]) -> Iterator[str]:
    stands = defaultdict(list)
    crossings = defaultdict(list)
    for run in runs:
        for index, call in enumerate(run.calls):
            stands[run.berth(index)].append((call.time_s, call.departure_s or call.time_s))
        calls = zip(run.platforms, run.calls, strict=False)
        for (start, left), (end, reached) in pairwise(calls):
            crossings[start, end].append((left.departure_s, reached.time_s))
        if run.then and run.calls and run.then.calls:
            turn_s = (run.then.calls[0].departure_s or math.inf) - run.calls[-1].time_s
            if turn_s < line.regulation.turn_back_s - _longest_dwell_s(line, run.then):
                yield f"{run.train_id} turned back in {turn_s:.0f} s"
    for platform, times_s in stands.items():
        if any(second[0] < first[1] for first, second in pairwise(sorted(times_s))):
            yield f"two trains stood at {platform} at once"
    for section, crossings_s in crossings.items():
        if any(second[1] < first[1] for first, second in pairwise(sorted(crossings_s))):
            yield f"a train overtook another on {section}"


def _longest_dwell_s(line: Line, run: TrainRun) -> float:
    """A command may shorten the dwell that the turn-back time includes."""
    return line.stops[run.working.trip.stop_ids[0]].dwell_max_s


def _passenger_faults(
    line: Line, runs: Sequence[TrainRun], passengers: Passengers
) -> Iterator[str]:
    calls = [call for run in runs for call in run.calls]
    capacity = line.train.capacity_passengers
    if any(not -_ROUNDING <= call.load <= capacity + _ROUNDING for call in calls):
        yield "a train's load was outside its capacity"
    accounted = sum(call.alighted for call in calls) + passengers.waiting
    if not math.isclose(accounted, passengers.entered, rel_tol=1e-9, abs_tol=_ROUNDING):
        yield f"{passengers.entered:.1f} passengers entered, and {accounted:.1f} were found"
