"""Locating from phasors that were typed, or that a PMU recorded. See docs/phasors.md."""
