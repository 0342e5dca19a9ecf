"""Locate power line faults from COMTRADE and relay records."""
