"""Fitting a model to the columns of a table."""
