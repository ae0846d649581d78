"""The built-in examples."""

from inertia_market.scenarios.examples.ieee118 import ieee118
from inertia_market.scenarios.examples.illustrative import illustrative

EXAMPLES = {"illustrative": illustrative, "ieee118": ieee118}
