"""What both engines need: convex optima with exact duals, scaling, and the rule for ties."""
