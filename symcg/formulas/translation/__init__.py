"""From syntax trees to SymPy expressions."""
