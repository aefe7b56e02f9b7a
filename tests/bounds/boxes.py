import numpy as np


def random_box(rng, centre):
    """A mix of two-sided, one-sided, absent and equal bounds."""
    n = centre.size
    lower = centre + rng.normal(size=n)
    upper = lower + rng.uniform(0.1, 2, n)
    kind = rng.integers(8, size=n)
    upper[kind == 0] = lower[kind == 0]
    lower[np.isin(kind, (1, 2))] = -np.inf
    upper[np.isin(kind, (2, 3))] = np.inf
    return lower, upper


def projected_gradient(x, g, lower, upper):
    g = np.where(x <= lower, np.minimum(g, 0), g)
    return np.where(x >= upper, np.maximum(g, 0), g)


def assert_first_order(result, gradient, lower, upper, gtol=1e-6):
    """Feasibility and the KKT conditions, by a gradient that does not come from the solve."""
    x = result.x
    assert result.success, result.message
    assert ((lower <= x) & (x <= upper)).all()
    g = gradient(x)
    norm = abs(projected_gradient(x, g, lower, upper)).max()
    assert norm <= gtol + 1e-10
    np.testing.assert_allclose(result.jac, g, rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(result.gradient_norm, norm, atol=1e-9)
    np.testing.assert_array_equal(result.active_mask != 0, (x == lower) | (x == upper))
