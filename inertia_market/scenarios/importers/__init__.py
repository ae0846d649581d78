"""Scenarios from the formats in which researchers keep their systems."""
