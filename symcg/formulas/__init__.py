"""Objectives typed as text, read into SymPy by a grammar and never by `eval`."""
