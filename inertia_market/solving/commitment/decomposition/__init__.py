"""Searches that put a price on the rows that tie the periods, or the units, together."""
