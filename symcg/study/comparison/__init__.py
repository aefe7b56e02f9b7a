"""Tables of costs, and the profiles and pairwise counts made from them."""
