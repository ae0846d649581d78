"""Adapters to the solvers. Nothing here knows about markets."""
