"""Faults placed on a model: the records they would leave, and how their estimates move with the data."""
