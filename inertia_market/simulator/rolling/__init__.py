"""A long scenario as one market day after another, each from the state that the last left."""
