"""Objectives typed as text, read into SymPy by a grammar and never by `eval`.

`reader` is the way in. `analysis` turns `latex` into plain spelling, has `parsing` make syntax trees, and
has `names` decide what each name stands for. `inference` then runs `translation` into SymPy, for each
choice of shapes that is left open. `vocabulary` lists the functions and constants that they all know.
"""
