"""Where method="auto" takes Levenberg-Marquardt."""

# A sweep of QR costs about one gradient for every few unknowns, and saves hundreds if the fit is hard.
MOST_UNKNOWNS_FOR_QR = 100
_FEW_UNKNOWNS, _CHEAP_QR = 32, 1e8  # between the two counts, only up to so many multiplications


def prefers_levenberg_marquardt(size: int, count: int, *, has_data: bool) -> bool:
    """For a sum of `count` squares. One with no data and hardly more squares than unknowns is no fit."""
    is_fit = count >= (size if has_data else 2 * size)
    return is_fit and (size <= _FEW_UNKNOWNS or (has_data and count * size**2 <= _CHEAP_QR))
