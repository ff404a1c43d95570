"""Says in words what the operator should know of the roster, by the name of its alarm."""

from regulator.control.state import CoreState
from regulator.control.tolerances import MOST_FORECAST_TRAINS
from regulator.control.tracking.plan import has_timetable_moved
from regulator.control.tracking.service import Service
from regulator.line.model import Line

# A wait to start is too long if it is over both of these.
_LONG_WAIT_S = 900.0
_LONG_WAIT_LAYOVERS = 3


def roster_warnings(line: Line, state: CoreState, service: Service) -> dict[str, str]:
    warnings = {}
    if has_timetable_moved(state):
        _, near, far = state.offsets
        warnings["timetable_moved"] = (
            f"{far} of the day's {near + far} trips are far from their times, so the timetable "
            "seems to have changed under the same ids; trains are regulated by headway"
        )
    if (extra := len(service.trains) - MOST_FORECAST_TRAINS) > 0:
        warnings["too_many_trains"] = (
            f"{extra} trains are left out of the forecast, which holds {MOST_FORECAST_TRAINS}"
        )
    for train in service.trains:
        call = train.call
        if call and train.is_standing and train.journey and train.journey.index == 0:
            wait_s = call.planned_departure_s - state.now_s
            usual_s = service.duties.layover_s(line.network.station_of[call.stop_id])
            if wait_s > max(_LONG_WAIT_S, _LONG_WAIT_LAYOVERS * usual_s):
                warnings["long_wait"] = (
                    f"{train.id!r} is to wait {wait_s / 60:.0f} minutes at "
                    f"{line.network.station_name(call.stop_id)} for the trip "
                    f"{train.journey.plan_id!r}; its trip id may be wrong"
                )
    return warnings
