"""What `line.toml` may hold. Whatever it leaves out is worked out from the timetable."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from regulator.control.strategies import STRATEGIES
from regulator.errors import suggest
from regulator.files.documents import FORMAT, Document, FormatVersion
from regulator.formats.gtfs.distances import LONGEST_SECTION_M, SHORTEST_SECTION_M, Source
from regulator.formats.gtfs.feed import Pair
from regulator.line.demand import USUAL_HOURLY_PERCENT, Demand
from regulator.line.model import Dispatch, Regulation
from regulator.line.physics.train import Train
from regulator.line.section import LEVELS

Steps = tuple[tuple[float, float], ...]
_TRAIN = Train()


def _rising(steps: Steps) -> Steps:
    if any(before[0] >= after[0] for before, after in pairwise(steps)):
        raise ValueError("the first number of each pair must be higher than in the pair before")
    return steps


def _known_strategy(name: str) -> str:
    if name not in STRATEGIES:
        raise ValueError(f"there is no strategy {name!r}; {suggest(name, STRATEGIES)}")
    return name


Level = Annotated[int, Field(ge=LEVELS[0], le=LEVELS[-1])]
DWELL_RANGE_S = (1, 600)
DwellS = Annotated[float, Field(ge=DWELL_RANGE_S[0], le=DWELL_RANGE_S[1])]
UpToAnHourS = Annotated[float, Field(ge=0, le=3600)]
LengthM = Annotated[float, Field(ge=SHORTEST_SECTION_M, le=LONGEST_SECTION_M)]
LimitKmh = Annotated[float, Field(ge=1, le=400)]
MassT = Annotated[float, Field(ge=1, le=5000)]
_NotNegative = Annotated[float, Field(ge=0, le=1e7)]
_Hourly = Annotated[tuple[_NotNegative, ...], Field(min_length=24, max_length=24)]
_STEPS = (Field(max_length=1000), AfterValidator(_rising))
# Steeper than any rail line that climbs by adhesion.
_GradientPermille = Annotated[float, Field(ge=-150, le=150)]
_Entries = Annotated[
    Annotated[_NotNegative, Tag("daily")] | Annotated[_Hourly, Tag("hourly")],
    Discriminator(lambda value: "hourly" if isinstance(value, list | tuple) else "daily"),
]


class DwellTable(Document):
    min_s: DwellS = 10.0
    max_s: DwellS = 30.0

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min_s > self.max_s:
            raise ValueError(f"min_s ({self.min_s:g}) is above max_s ({self.max_s:g})")
        return self


class FixedTable(Document):
    level: Level | None = None
    dwell_s: DwellS | None = None


class StopTable(Document):
    dwell_min_s: DwellS | None = None
    dwell_max_s: DwellS | None = None
    fixed_dwell_s: DwellS | None = None
    hold_s: UpToAnHourS | None = None


class TrainTable(Document):
    length_m: float = Field(_TRAIN.length_m, ge=5, le=1000)
    empty_mass_t: MassT = _TRAIN.empty_mass_t
    full_mass_t: MassT = _TRAIN.full_mass_t
    capacity_passengers: int = Field(_TRAIN.capacity_passengers, ge=1, le=10_000)
    max_speed_kmh: float = Field(_TRAIN.max_speed_kmh, ge=10, le=400)
    power_kw: float = Field(_TRAIN.power_kw, ge=10, le=50_000)
    max_effort_kn: float = Field(_TRAIN.max_effort_kn, ge=1, le=5000)
    effort_curve_kn: Annotated[tuple[tuple[_NotNegative, _NotNegative], ...], *_STEPS] = ()
    rotating_mass_factor: float = Field(_TRAIN.rotating_mass_factor, ge=1, le=1.5)
    resistance_n: tuple[_NotNegative, _NotNegative, _NotNegative] = _TRAIN.resistance_n
    traction_efficiency: float = Field(_TRAIN.traction_efficiency, ge=0.1, le=1)
    receptivity: float = Field(_TRAIN.receptivity, ge=0, le=1)
    limited_acceleration_ms2: float = Field(_TRAIN.limited_acceleration_ms2, ge=0.05, le=1.5)
    load_percent: float = Field(_TRAIN.load_percent, ge=0, le=150)

    @model_validator(mode="after")
    def _heavier_when_full(self) -> Self:
        if self.full_mass_t < self.empty_mass_t:
            raise ValueError(
                f"full_mass_t ({self.full_mass_t:g}) is below empty_mass_t ({self.empty_mass_t:g})"
            )
        return self


class TrainFile(Document):
    """For `import gtfs --train`: the `[train]` table, with or without its heading."""

    format: FormatVersion = FORMAT
    train: TrainTable

    @model_validator(mode="before")
    @classmethod
    def _with_heading(cls, data: dict[str, object]) -> dict[str, object]:
        if "train" in data:
            return data
        keys = dict(data)
        return {"format": keys.pop("format", FORMAT), "train": keys}

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not self.train.model_fields_set:
            raise ValueError("it has none of the train's keys, such as power_kw")
        return self


class SectionTable(Document):
    from_stop_id: str
    to_stop_id: str
    length_m: LengthM
    length_from: Source | None = None  # None is the user's own figure
    gradients_permille: Annotated[tuple[tuple[_NotNegative, _GradientPermille], ...], *_STEPS] = ()
    speed_limits_kmh: Annotated[tuple[tuple[_NotNegative, LimitKmh], ...], *_STEPS] = ()
    fixed_level: Level | None = None
    rounding_s: Annotated[float, Field(ge=-120, le=120)] | None = None
    fitted_length_m: LengthM | None = None
    fitted_limit_kmh: LimitKmh | None = None

    @property
    def pair(self) -> Pair:
        return self.from_stop_id, self.to_stop_id

    @model_validator(mode="after")
    def _steps_within_length(self) -> Self:
        for start_m, _ in (*self.gradients_permille, *self.speed_limits_kmh):
            if start_m >= self.length_m:
                raise ValueError(
                    f"a gradient or speed limit starts at {start_m:g} m, but the section is "
                    f"{self.length_m:g} m long; count from the section's first stop"
                )
        return self


class DemandTable(Document):
    assumed: bool = False
    full_platform_passengers: float = Field(Demand.full_platform_passengers, ge=1, le=100_000)
    hourly_percent: _Hourly = USUAL_HOURLY_PERCENT
    entries: dict[str, _Entries] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _a_whole_day(self) -> Self:
        # Figures rounded to whole percents may miss 100 by a few.
        if not 95 <= (total := sum(self.hourly_percent)) <= 105:
            raise ValueError(f"hourly_percent adds up to {total:g}, not 100")
        return self


class RegulationTable(Document):
    strategy: Annotated[str, AfterValidator(_known_strategy)] | None = None
    rules: str | None = Field(None, min_length=1)
    parity: Literal["even", "odd"] = Regulation.parity
    early_departure_s: UpToAnHourS = Regulation.early_departure_s
    terminal_hold_s: UpToAnHourS = Regulation.terminal_hold_s
    gap_smoothing_s: UpToAnHourS = Regulation.gap_smoothing_s
    extra_journey_s: float = Field(Regulation.extra_journey_s, ge=-120, le=120)
    energy_price_s: float | None = Field(None, ge=0.001, le=1000)
    timetable_price_s: float = Field(Regulation.timetable_price_s, ge=0, le=100_000)
    timed_headway_s: UpToAnHourS = Regulation.timed_headway_s
    turn_back_s: UpToAnHourS | None = None
    min_headway_s: float | None = Field(None, ge=1, le=3600)
    punctual_s: UpToAnHourS = Regulation.punctual_s
    position_stale_s: float = Field(Regulation.position_stale_s, ge=1, le=86_400)
    flow_stale_s: float = Field(Regulation.flow_stale_s, ge=1, le=86_400)


class DispatchTable(Document):
    early_s: UpToAnHourS = Dispatch.early_s
    late_s: UpToAnHourS = Dispatch.late_s
    hold_s: UpToAnHourS = Dispatch.hold_s
    has_ato: bool = Dispatch.has_ato


class TurnBackTable(Document):
    from_stop_id: str
    to_stop_id: str
    turn_s: UpToAnHourS = 180.0


class NotesTable(Document):
    """What `check` should repeat because the folder itself cannot show it."""

    assumed: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class LineFile(Document):
    format: FormatVersion
    id: str = Field(min_length=1, max_length=200)
    name: str = ""
    time_zone: str | None = None
    dwell: DwellTable = DwellTable()
    fixed_table: FixedTable = FixedTable()
    regulation: RegulationTable = RegulationTable()
    dispatch: DispatchTable | None = None
    turn_backs: Annotated[tuple[TurnBackTable, ...], Field(max_length=200)] = ()
    train: TrainTable = TrainTable()
    demand: DemandTable = DemandTable()
    notes: NotesTable = NotesTable()
    stops: dict[str, StopTable] = Field(default_factory=dict)  # by stop id or station id
    sections: tuple[SectionTable, ...] = ()
