"""Builds the `Situation` that a strategy decides one call from."""

from functools import partial

from regulator.control.situation import Situation
from regulator.control.state import Call, CoreState, Journey, TrainState
from regulator.control.tracking.calls import call_ahead
from regulator.control.tracking.crowding import Crowding
from regulator.control.tracking.journeys import Journeys
from regulator.control.tracking.learning import Learning
from regulator.control.tracking.neighbours import Neighbours
from regulator.control.tracking.service import Service
from regulator.line.model import Line
from regulator.line.network import LONGEST_HEADWAY_S
from regulator.line.usual_times import Quantity

# The paper's controller averages a train's delay with those of the two before it.
_RECENT_DEPARTURES = 2
# After a longer gap the last train was more likely unreported, or the last of the night.
_MOST_HEADWAYS_OF_CROWD = 3


class Observer:
    """Describes a train's call from the state. It changes nothing."""

    def __init__(
        self,
        line: Line,
        journeys: Journeys,
        crowding: Crowding,
        learning: Learning,
        state: CoreState,
    ) -> None:
        self._line = line
        self._network = line.network
        self._journeys = journeys
        self._crowding = crowding
        self._learning = learning
        self._state = state

    def overrun_s(self, journey: Journey) -> float:
        """How much longer than commanded the journey will likely take to reach its next stop."""
        return self._learning.overrun_s(self._network.pattern_of[journey.plan_id], journey.index)

    def situation(self, train: TrainState, service: Service, depart_s: float | None) -> Situation:
        """`depart_s` is the departure, if dispatch has settled it."""
        journey, call = train.journey, train.call
        assert journey is not None
        assert call is not None
        plan, index = self._journeys.plan(journey), journey.index
        platform = self._journeys.platform(journey)
        stop, section = self._journeys.stop_and_section(journey, call)

        neighbours = Neighbours(self._line, self._journeys, self._state, service)
        headway_s = service.duties.headway_s(platform, call.arrival_s)
        keeps_own_time = call.matched and service.duties.has_expresses(call.arrival_s)
        ahead, behind = (
            (None, None) if keeps_own_time else neighbours.gaps(train, depart_s, headway_s)
        )
        waited_s, flow_percent, flow_source = self._crowd(journey, call, service)
        hour, demand = self._network.local_hour(call.arrival_s), self._line.platform_demand
        per_s = demand.flows_at(hour).leaving_per_s[self._network.platform_numbers[platform]]
        usual_percent = 100 * float(per_s) * waited_s / self._line.train.capacity_passengers
        load_percent = usual_percent if train.load_percent is None else train.load_percent

        recent_delays_s = [
            other.slip_s
            for other in self._state.calls_at(platform)
            if other.matched and 0 < call.arrival_s - other.arrival_s < LONGEST_HEADWAY_S
        ][-_RECENT_DEPARTURES:]
        planned_dwell_s = plan.departures_s[index] - plan.arrivals_s[index]
        regulation, rounding_s = self._line.regulation, self._journeys.rounding_s(journey, index)
        delay_s = call.slip_s - journey.shift_s - rounding_s * (not call.is_stand)
        if call.is_stand:
            delay_s = max(delay_s, 0.0)
        elif index == 0 and journey.shift_s:
            due_s = call.planned_departure_s + journey.shift_s
            delay_s = max(call.arrival_s + stop.fixed_dwell_s - due_s, 0.0)
        elif index and depart_s is not None:
            delay_s = 0.0  # the trip's times move with the hold
        early_s = 0.0
        if (
            service.duties.smoothed_headway_s(platform, call.arrival_s)
            <= regulation.timed_headway_s
        ):
            early_s = max(regulation.early_departure_s + min(rounding_s, 0.0), 0.0)
        published_run_s = plan.arrivals_s[index + 1] - plan.departures_s[index]
        return Situation(
            runner=self._journeys.runner(journey),
            stop=stop,
            section=section,
            hour=hour,
            delay_s=delay_s if call.matched else None,
            recent_delays_s=recent_delays_s,
            planned_dwell_s=planned_dwell_s if index and not call.is_stand else stop.fixed_dwell_s,
            planned_run_s=published_run_s + section.rounding_s * call.matched,
            headway_s=headway_s,
            ahead=ahead,
            behind=behind,
            flow_percent=flow_percent,
            flow_source=flow_source,
            load_percent=min(load_percent, 100.0),
            usual_load_percent=min(usual_percent, 100.0),
            overrun_s=self.overrun_s(journey),
            door_overrun_s=self._learning.usual_s(Quantity.DWELL_OVERRUN),
            scatter_s=self._learning.usual_s(Quantity.RUN_ERROR),
            early_s=early_s,
            is_timed=index == 0 or call.is_stand or depart_s is not None,
            keeps_own_time=keeps_own_time,
            traffic=partial(neighbours.traffic, train),
        )

    def _crowd(self, journey: Journey, call: Call, service: Service) -> tuple[float, float, str]:
        """How long the call's passengers have been gathering, their `percent`, and its source."""
        platform = self._journeys.platform(journey)
        waited_s = headway_s = service.duties.headway_s(platform, call.arrival_s)
        if journey.index and (ahead := call_ahead(self._state, platform, call, service.counts)):
            waited_s = min(call.arrival_s - ahead.arrival_s, _MOST_HEADWAYS_OF_CROWD * headway_s)
        return waited_s, *self._crowding.estimate(platform, call.arrival_s, waited_s)
