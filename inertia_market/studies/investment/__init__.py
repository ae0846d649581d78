"""The long run: the fleet that a planner would build, and the one that prices bring about."""
