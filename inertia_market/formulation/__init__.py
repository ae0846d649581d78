"""Each technology's variables, limits, cost and products, stated once, and the messages."""
