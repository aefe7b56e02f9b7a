"""Carrying out the runs of a plan, on this machine or on a cluster."""
