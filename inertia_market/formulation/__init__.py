"""The market's mathematics, as CVXPY. Numbers in brackets are the paper's equations.

Start at `market.py`, the operator's problem, or at `profit.py`, an agent's. Nothing here knows how
either is solved.
"""
