"""Which sums are computed when, and what is stored between them."""
