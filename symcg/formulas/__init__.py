"""Objectives typed as text, read into SymPy by a grammar and never by `eval`.

`reader` runs three stages: `parsing` makes a syntax tree, `names` decides what each name stands for, and
`translation` builds the SymPy expression. `vocabulary` lists the functions and constants that they know.
"""
