"""Linear and mixed-integer solvers, behind one interface."""
