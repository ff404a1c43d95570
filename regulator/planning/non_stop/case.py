"""What a study is given. The defaults are the paper's."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import Field

from regulator.files.documents import Document
from regulator.line.physics.train import Train

Goal = Literal["trip", "headway", "phases"]

KMH_PER_MS = 3.6


class Limits(Document):
    max_speed_kmh: float = Field(default=72.0, ge=20, le=400)
    # The paper has no such limit, and without one the least headway has the units stop to part.
    min_speed_kmh: float = Field(default=7.2, ge=1, lt=20)
    acceleration_ms2: float = Field(default=1.0, ge=0.1, le=3)  # braking too
    transfer_s: float = Field(default=35.0, ge=1, le=600)  # for passengers to change units
    transfer_acceleration_ms2: float = Field(default=0.2, ge=0, le=3)
    dwell_s: float = Field(default=30.0, ge=0, le=600)

    @property
    def max_speed_ms(self) -> float:
        return self.max_speed_kmh / KMH_PER_MS

    @property
    def min_speed_ms(self) -> float:
        return self.min_speed_kmh / KMH_PER_MS

    @property
    def transfer_change_ms(self) -> float:
        """The most that speed may change while passengers are on their feet."""
        return min(self.transfer_acceleration_ms2, self.acceleration_ms2) * self.transfer_s

    @property
    def shortest_section_m(self) -> float:
        return self.min_speed_ms * (self.min_speed_ms / self.acceleration_ms2 + self.transfer_s)


class Operation(Document):
    unit_passengers: int = Field(default=184, ge=1, le=10_000)
    headway_s: float = Field(default=180.0, ge=1, le=86_400)

    @property
    def has_headway(self) -> bool:
        """Whether the input or its line gave one, so that it is not the paper's."""
        return "headway_s" in self.model_fields_set


@dataclass(frozen=True)
class Case:
    name: str
    stations: tuple[str, ...]
    distances_m: tuple[float, ...]  # from each station to the next
    entries_per_hour: tuple[float, ...]  # by station, for both directions; empty if not known
    goal: Goal
    limits: Limits
    service: Operation
    train: Train  # for all-stop running
    files: tuple[Path, ...] = ()  # where it was read from
