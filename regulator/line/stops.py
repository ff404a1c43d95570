"""A line's stops and stations."""

from dataclasses import dataclass

# A timetable in whole minutes gives this for an ordinary dwell.
_ROUNDED_DWELL_S = 60.0


@dataclass(frozen=True, slots=True)
class Stop:
    """A GTFS stop: one platform, or both where a feed uses one id for the two directions."""

    id: str
    name: str
    station_id: str  # the parent station, or else the stop itself
    dwell_min_s: float
    dwell_max_s: float
    fixed_dwell_s: float  # the stored table's, within the limits
    hold_s: float | None = None  # the longest hold by dispatch, in place of the line's

    def is_stand(self, planned_dwell_s: float) -> bool:
        """Whether a timetabled call that long is a wait for time, and not a dwell."""
        return planned_dwell_s > max(self.dwell_max_s, _ROUNDED_DWELL_S)

    def needed_dwell_s(self, flow_percent: float) -> float:
        return self.dwell_min_s + (self.dwell_max_s - self.dwell_min_s) * flow_percent / 100


@dataclass(frozen=True, slots=True)
class Station:
    id: str
    name: str
    position_m: float  # along direction 0, for drawing; a branch is laid out after the trunk
