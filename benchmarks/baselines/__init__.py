"""Other ways to clear the same markets. Each prints its cost and its bound as JSON."""
