"""`python -m inertia_market`, for machines where scripts are not on the path."""

from inertia_market.cli.app import main

main()
