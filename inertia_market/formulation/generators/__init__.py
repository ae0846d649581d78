"""Generators: their limits, their starts and stops, their ramps and their costs."""
