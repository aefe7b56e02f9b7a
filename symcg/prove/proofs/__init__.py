"""Proofs for every dimension and iteration, and their written form."""
