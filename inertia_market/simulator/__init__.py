"""The Mesa model, the equilibrium check, the audit and results."""
