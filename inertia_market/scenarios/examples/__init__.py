"""The built-in examples."""

from inertia_market.scenarios.examples.ieee118 import ieee118
from inertia_market.scenarios.examples.illustrative import illustrative
from inertia_market.scenarios.examples.low_inertia import low_inertia
from inertia_market.scenarios.examples.low_inertia_year import low_inertia_year

# Those that are one market day.
DAY_EXAMPLES = {"illustrative": illustrative, "ieee118": ieee118, "low-inertia": low_inertia}
EXAMPLES = DAY_EXAMPLES | {"low-inertia-year": low_inertia_year}
