"""Limits on what is read, far above real use. Past them the answer is a refusal, not a long wait."""

FORMULA_LENGTH = 200_000  # characters
NESTING = 60  # brackets, calls and powers inside one another
EXPONENT = 10_000  # of a power, in magnitude
DIGITS = 2_000  # of an exact number, above or below its fraction bar
FORMULA_NODES = 250_000  # of the expression, once its definitions are written out
CONSTANT_TERMS = 1_000  # of a sum of plain numbers
FILE_BYTES = 2**30  # of a text file or table; .npy files have no limit
