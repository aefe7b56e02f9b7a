"""From a plan to statements: the loops of each compiled function."""
