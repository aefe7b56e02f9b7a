"""The gamma family, LambertW and tanh, against mpmath."""

import pytest
from compiler.extremes import Formulas

POINTS = {
    "loggamma(u)": [1e-150, 1e-8, 0.3, 1 + 1e-9, 1.4, 1.5, 2 - 1e-9, 2.5, 7.49, 7.5, 33.3, 1e8, 1e150],
    "gamma(u)": [-20.5, -2.999999, -0.5, 1e-50, 0.7, 5, 160.2],
    "1/gamma(u)": [-3 + 1e-15, -1.5, 1e-9, 0.4, 150],
    "factorial(u)": [-0.5, 0, 4.2],
    "digamma(u)": [-1000.3, -0.25, 1e-50, 0.6, 2.4, 7.6, 1e10],
    "polygamma(3, u)": [-2.3, 1e-9, 1.1, 40, 1e20],
    "beta(u, v)": [(0.5, 0.5), (2, 1e-20), (-1.5, 3.2), (300, 200), (1e12, 2.5)],
    "binomial(u, v)": [(5, 2), (7.5, 0.25), (2.5, 6), (-0.5, 3.3), (1000, 500), (1e12, 3)],
    "binomial(u, 3)": [-2, 0, 1, 7.5],
    "LambertW(u)": [-0.3678, -0.3, -1e-5, 0, 1e-200, 1e-8, 1, 50, 1e100],
    "LambertW(u, -1)": [-0.3678, -0.26, -0.2, -1e-3, -1e-100],
    "LambertW(v*exp(u))": [(-700, 1), (1, -0.1), (299, 2), (301, 2), (1e5, 1e-9)],
    "tanh(u)": [-300, -0.376, -1e-5, 1e-100, 0.2, 0.374, 0.376, 2, 19, 1e4],
}
SPECIAL = Formulas(POINTS)


@pytest.mark.parametrize("text", POINTS)
def test_value_and_derivatives_in_every_mode(text):
    for point in POINTS[text]:
        SPECIAL.check(text, point)
