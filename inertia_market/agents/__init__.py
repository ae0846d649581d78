"""Mesa agents for generators, storage and wind, which answer posted prices."""
