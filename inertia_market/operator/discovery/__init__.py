"""Price discovery: an operator that sees no offers, only the agents' answers to its prices."""
