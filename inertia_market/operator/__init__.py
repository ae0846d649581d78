"""The operator agent: clearing, the network, pricing and settlement."""
