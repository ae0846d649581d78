"""The Mesa agents that own resources: what they offer, and how they answer prices."""
