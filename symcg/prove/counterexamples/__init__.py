"""Concrete runs: sampled in floating point or solved for, then replayed exactly."""
