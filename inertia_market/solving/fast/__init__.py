"""The search for the cheapest commitment, with a proven bound."""
