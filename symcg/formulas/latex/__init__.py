"""LaTeX as copied from a paper's source, rewritten in the plain spelling that the grammar reads."""
