"""`python -m inertia_market`, for machines where scripts are not on the path."""

from inertia_market.cli.app import main

if __name__ == "__main__":
    main()
