"""Logged calls at stops: a TIDES `stop_visits` table, or another export with a column mapping."""

from regulator.formats.stop_visits.reader import read_stop_visits
from regulator.formats.stop_visits.rows import COLUMNS
from regulator.formats.stop_visits.trips import trips_performed_beside
from regulator.formats.stop_visits.visit import Visit

__all__ = ["COLUMNS", "Visit", "read_stop_visits", "trips_performed_beside"]
