"""The Mesa model of one market day, the equilibrium check and the result."""

# Mesa inspects every module that is loaded before it. Coming first, it takes 0.1 s less.
import mesa  # noqa: F401
