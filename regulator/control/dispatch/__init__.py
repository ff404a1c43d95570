"""Decides when each train should leave, and recommends short turns."""
