"""From the keys of a study to its plan: checked cases and solvers."""
