"""The built-in engine: each train approaches, arrives, exchanges passengers and leaves."""

import gc
from collections import defaultdict

from regulator.control.controller import Outcome
from regulator.control.messages import Message
from regulator.indicators.calls import CallRecord, DayOfCalls
from regulator.line.model import TurnBack
from regulator.line.network import Platform
from regulator.line.section import Section
from simulators.engine import Regulate
from simulators.railway.ato import Instruction, Receiver
from simulators.railway.driving import Driving
from simulators.railway.event_queue import EventQueue
from simulators.railway.feed import Feed
from simulators.railway.invariants import railway_faults
from simulators.railway.operator import Operator
from simulators.railway.passengers import Passengers
from simulators.railway.run import TrainRun
from simulators.railway.signalling import Berth, reoccupation_s, trains_that_fit
from simulators.railway.terminals import APPROACH_S, BOARDING_S, Terminals
from simulators.scenario.day import Day, Disturbance

REPEAT_S = 10.0  # a train that is not moving says so this often
_SHORTEST_MOVE_S = 1.0


class Railway:
    def __init__(self, day: Day, regulate: Regulate) -> None:
        self.day = day
        self.events = EventQueue()
        self.feed = Feed(day, self.events, self._deliver)
        self.receiver = Receiver()
        self.passengers = Passengers(day)
        self._line = day.line
        self._regulate = regulate
        self._driving = Driving(day.line.train)
        self._berths: dict[tuple[Platform, bool], Berth] = defaultdict(Berth)
        self._standing: dict[str, TrainRun] = {}
        self._disturbances: dict[Platform, list[Disturbance]] = defaultdict(list)
        self._terminals = Terminals(day, self.events, self._enter)
        self.operator = Operator(day, self.events, self._deliver)
        self.runs = self._terminals.runs
        for disturbance in day.disturbances:
            self.disturb(disturbance)

    def disturb(self, disturbance: Disturbance) -> None:
        if disturbance.kind == "crowd":
            self.passengers.add_crowd(disturbance)
        elif disturbance.kind == "lost_feed":
            self.feed.add_outage(disturbance)
        else:
            self._disturbances[disturbance.platform].append(disturbance)
            if disturbance.kind == "blockage" and self._line.dispatch:
                self.operator.note_blockage(disturbance)

    def receive(self, train_id: str, instruction: Instruction) -> None:
        """The ATO: it obeys a valid command for the stop that it stands at."""
        if not self.receiver.accepts(instruction, self.events.now_s):
            return
        run = self._standing.get(train_id)
        if run is not None and run.stop_id == instruction.stop_id:
            run.calls[-1].commanded = True
            working, index = run.working, run.index
            obeys_level = self._line.has_ato and index not in working.ignores_level_at
            self._tell(
                run,
                run.depart_s if index in working.ignores_dwell_at else instruction.depart_s,
                instruction.nd_byte if obeys_level else run.nd_byte,
            )

    def _deliver(self, subject_id: str, message: Message) -> Outcome:
        outcome = self._regulate(subject_id, message, self.events.now_s)
        for command in outcome.commands:
            self.feed.carry(self.receive, command.train_id, Instruction.from_command(command))
        for offered in outcome.recommendations:
            self.operator.note_recommendation(offered)
        return outcome

    def _enter(self, run: TrainRun) -> None:
        usual_s = self.day.origin_s + run.working.trip.departures_s[0] - BOARDING_S
        if usual_s > self.events.now_s + APPROACH_S + 1:  # it has come early, for dispatch
            self.passengers.open(run.platforms[0], usual_s)
        self._head_for_platform(run, APPROACH_S)

    def _head_for_platform(self, run: TrainRun, run_s: float) -> None:
        run.due_s = self.events.now_s + run_s
        self._berths[run.berth(run.index)].expect(run)
        self.events.at(run.due_s - APPROACH_S, self._approach, run)

    def _approach(self, run: TrainRun) -> None:
        index = run.index
        platform = run.platforms[index]
        self.feed.position(run, "INCOMING_AT")
        exchanging = run.load * run.alighting_shares[index]
        if index + 1 < len(run.platforms):
            exchanging += self.passengers.gather(
                platform, run.due_s, run.working.crowd_noise[index]
            )
            self.feed.flow(run, 100 * exchanging / self._line.demand.full_platform_passengers)
        self.events.at(run.due_s, self._reach, run, index)

    def _reach(self, run: TrainRun, index: int) -> None:
        """At the platform's entrance, and again every few seconds for as long as it is kept out."""
        if len(run.calls) == index:
            self._admit(self._berths[run.berth(index)])
        if len(run.calls) == index:
            self.feed.position(run, "INCOMING_AT")
            self.events.at(self.events.now_s + REPEAT_S, self._reach, run, index)

    def _admit(self, berth: Berth) -> None:
        now_s = self.events.now_s
        if berth.occupant or not berth.approaching or now_s < berth.approaching[0].due_s:
            return
        if now_s < berth.clear_s:
            self.events.at(berth.clear_s, self._admit, berth)
            return
        berth.occupant = berth.approaching.popleft()
        self._arrive(berth.occupant)
        held_back, berth.held_back = berth.held_back, []
        for run in held_back:
            self.events.at(now_s, self._leave, run, run.leaves_s)

    def _arrive(self, run: TrainRun) -> None:
        index, now_s = run.index, self.events.now_s
        trip, origin_s = run.working.trip, self.day.origin_s
        call = CallRecord(
            run.stop_id,
            run.platforms[index][0],
            arrival_s=now_s,
            alighted=run.load * run.alighting_shares[index],
            is_returning=run.platforms[index][1] != trip.direction_id,
        )
        if not run.working.is_extra:
            call.planned_arrival_s = origin_s + trip.arrivals_s[index]
            call.planned_departure_s = origin_s + trip.departures_s[index]
        run.calls.append(call)
        run.load -= call.alighted
        run.is_standing = True
        self.feed.position(run, "STOPPED_AT")
        stop = self._line.stops[run.stop_id]
        turn_back = self._line.turn_backs.get(run.platforms[index])
        if turn_back and self.operator.short_turns.get(run.train_id) == turn_back.from_stop_id:
            del self.operator.short_turns[run.train_id]
            call.put_off, run.load, run.platforms = run.load, 0.0, run.platforms[: index + 1]
            self.passengers.put_off(run.platforms[index], now_s, call.put_off)
            self.events.at(now_s + stop.fixed_dwell_s, self._finish, run, turn_back)
            return
        if index + 1 == len(run.platforms):
            self.events.at(now_s + stop.dwell_min_s, self._finish, run)
            return
        self._standing[run.train_id] = run
        self._board(run)
        exchanged = call.alighted + call.boarded
        need_s = stop.needed_dwell_s(100 * exchanged / self._line.demand.full_platform_passengers)
        run.boarded_by_s = now_s + need_s + run.working.boarding_noise_s[index]
        run.lost_s = run.working.extra_dwell_s[index] + self._door_fault_s(run)
        stored_s = now_s + stop.fixed_dwell_s
        if index == 0:
            stored_s = max(stored_s, self.day.origin_s + run.working.trip.departures_s[0])
        section = self._section(run)
        self._tell(run, stored_s, section.at_level(section.fixed_level).nd_byte)
        self.events.at(now_s + REPEAT_S, self._repeat, run, index)

    def _door_fault_s(self, run: TrainRun) -> float:
        """A fault strikes the first train that was due after it, whatever the strategy has done."""
        pending = self._disturbances[run.platforms[run.index]]
        due_s = self.day.origin_s + run.working.trip.arrivals_s[run.index]
        faults = [each for each in pending if each.kind == "door_fault" and each.start_s <= due_s]
        for fault in faults:
            pending.remove(fault)
        return sum(fault.duration_s for fault in faults)

    def _board(self, run: TrainRun) -> None:
        room = max(self._line.train.capacity_passengers - run.load, 0.0)
        call = run.calls[-1]
        boarding, call.left_behind = self.passengers.board(
            run.platforms[run.index], self.events.now_s, room
        )
        call.boarded += boarding
        run.load += boarding

    def _repeat(self, run: TrainRun, index: int) -> None:
        if run.is_standing and run.index == index:
            self.feed.position(run, "STOPPED_AT")
            self.events.at(self.events.now_s + REPEAT_S, self._repeat, run, index)

    def _tell(self, run: TrainRun, depart_s: float, nd_byte: int) -> None:
        leaves_s = max(depart_s, run.boarded_by_s) + run.lost_s
        run.leaves_s = max(leaves_s, run.calls[-1].time_s + _SHORTEST_MOVE_S)
        run.depart_s, run.nd_byte = depart_s, nd_byte
        self.events.at(run.leaves_s, self._leave, run, run.leaves_s)

    def _leave(self, run: TrainRun, leaves_s: float) -> None:
        if not run.is_standing or leaves_s != run.leaves_s:
            return  # a command has changed the time since
        index, now_s, section = run.index, self.events.now_s, self._section(run)
        slow_kmh = 0.0
        for each in self._disturbances[run.platforms[index]]:
            if each.start_s <= now_s < each.end_s and each.kind == "blockage":
                self.events.at(each.end_s, self._leave, run, leaves_s)
                return
            if each.start_s <= now_s < each.end_s and each.kind == "slow_zone":
                slow_kmh = min(slow_kmh or each.speed_limit_kmh, each.speed_limit_kmh)
        onward = self._berths[run.berth(index + 1)]
        if onward.count_ahead(run.platforms[index]) >= trains_that_fit(self._line, section):
            onward.held_back.append(run)
            return
        # Those who got on at once have waited until now, as have those who came while it stood.
        waited_s = run.calls[-1].boarded * (now_s - run.calls[-1].time_s)
        self._board(run)
        run.calls[-1].waited_passenger_s = waited_s + self.passengers.take_waited_s(
            run.platforms[index]
        )
        load_percent = 100 * run.load / self._line.train.capacity_passengers
        driven = self._driving.run(section, run.nd_byte, load_percent, slow_kmh)
        call = run.calls[-1]
        call.departure_s, call.load = now_s, run.load
        call.energy_kwh, call.regenerated_kwh = driven.energy_kwh, driven.regenerated_kwh
        del self._standing[run.train_id]
        self._vacate(run)
        self.feed.position(run, "IN_TRANSIT_TO")
        run_s = driven.run_s + run.working.extra_run_s[index]
        self._head_for_platform(run, max(run_s, _SHORTEST_MOVE_S))
        if index == 0:
            self._terminals.note_start(run)

    def _finish(self, run: TrainRun, turn_back: TurnBack | None = None) -> None:
        self._vacate(run)
        if turn_back:
            self._terminals.turn_short(run, turn_back)
        else:
            self._terminals.note_end(run)

    def _vacate(self, run: TrainRun) -> None:
        berth = self._berths[run.berth(run.index)]
        stop = self._line.stops[run.stop_id]
        berth.occupant, run.is_standing = None, False
        run.index += 1
        berth.clear_s = self.events.now_s + reoccupation_s(self._line, stop)
        self._admit(berth)

    def _section(self, run: TrainRun) -> Section:
        stop_ids, index = run.working.trip.stop_ids, run.index
        return self._line.sections[stop_ids[index], stop_ids[index + 1]]


def run_railway(day: Day, regulate: Regulate) -> DayOfCalls:
    """Run the day to its end, as an `Engine`. A day that broke an invariant gives no result."""
    railway = Railway(day, regulate)
    # A day makes a great many objects and no cycles of garbage, so collecting only costs time.
    gc.disable()
    try:
        railway.events.run_until()
    finally:
        gc.enable()
    if faults := railway_faults(day.line, railway.runs, railway.passengers):
        raise AssertionError(f"seed {day.seed}: {'; '.join(faults[:5])}")
    return DayOfCalls(day.date, [run.record() for run in railway.runs])
