"""Where a price comes from, read off the optimality conditions of its pricing problem."""
