"""Runs a simulated day under the real core, in one process."""

from dataclasses import dataclass, replace

from regulator.control.command import Command
from regulator.control.controller import Controller, Outcome
from regulator.control.messages import Message
from regulator.control.orders import Recommendation
from regulator.control.situation import Strategy
from regulator.indicators.calls import DayOfCalls
from regulator.indicators.measures import Measures, measure
from regulator.line.model import Line
from simulators.engine import Engine
from simulators.railway.engine import run_railway
from simulators.railway.invariants import command_faults
from simulators.scenario.day import Day, platforms_of


@dataclass(frozen=True)
class DayRecord:
    day: Day
    calls: DayOfCalls
    commands: list[Command]
    recommendations: list[Recommendation]

    def measures(self) -> Measures:
        disturbed_s = max((each.start_s for each in self.day.disturbances), default=None)
        line, ran = self.day.line, {trip.trip_id for trip in self.calls.trips}
        planned = [
            *self.day.cancelled,
            *(each.trip for each in self.day.workings if not each.is_extra),
        ]
        missing = [
            (platform, self.day.origin_s + departure_s)
            for trip in planned
            if trip.id not in ran
            for platform, departure_s in zip(
                platforms_of(line, trip)[:-1], trip.departures_s[:-1], strict=True
            )
        ]
        measures = measure(self.calls, line.regulation.punctual_s, disturbed_s, missing)
        return measures._replace(fallback_commands=sum(each.is_fallback for each in self.commands))


def simulate(day: Day, strategy: Strategy | str, engine: Engine = run_railway) -> DayRecord:
    """Run the day to its end. A day on which a command broke a limit gives no result."""
    controller = Controller(_as_planned(day), strategy)
    commands: list[Command] = []
    recommendations: list[Recommendation] = []

    def regulate(subject_id: str, message: Message, now_s: float) -> Outcome:
        outcome = controller.handle(subject_id, message, now_s)
        commands.extend(outcome.commands)
        recommendations.extend(outcome.recommendations)
        return outcome

    calls = engine(day, regulate)
    if faults := list(command_faults(day.line, commands)):
        raise AssertionError(f"seed {day.seed}: {'; '.join(faults[:5])}")
    return DayRecord(day, calls, commands, recommendations)


def _as_planned(day: Day) -> Line:
    """The line with no service outside the day's hours, or dispatch would wait for those trains."""
    timetable, (first_s, last_s) = day.line.timetable, day.hours_s
    if day.line.dispatch is None:
        return day.line
    trips = {
        trip.id: trip if first_s <= trip.departures_s[0] < last_s else replace(trip, service_id="")
        for trip in timetable.trips.values()
    }
    return replace(day.line, timetable=replace(timetable, trips=trips))
