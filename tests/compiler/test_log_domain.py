"""Logarithms whose arguments overflow, underflow or cancel as they are written."""

import pytest
from compiler.extremes import Formulas

POINTS = {
    "log(u*v)": [(1e150, 2e-150), (-2, -3), (1 + 2**-30, 1), (1e100, 1e100)],
    "log(u^3/v^4)": [(1e120, 1e-90), (1e-120, -2), (1.5, 2)],
    "log(u^v)": [(10, 400), (1e-5, 100.5), (2, 0)],
    "log(u^400)": [-10, 1e-3],
    "log(exp(-u^2/(2*v^2))/sqrt(2*pi*v^2))": [(1, 2), (100, -0.1), (1e-50, 1e-52)],
    "log(v^u*exp(-v)/factorial(u))": [(3, 2.5), (1000, 20)],
    "log(exp(u) + 3*exp(v) + 2)": [(800, 799), (-800, -900), (0.5, 1)],
    "log(v*exp(-u^2) + (1 - v)*exp(-(u - 1)^2))": [(40, 0.3), (-40, 0.3), (0.2, 1.1), (0.5, 0)],
    "log(exp(u) - exp(v))": [(900, 899), (-900, -905), (1e-9, 0)],
    "log(exp(u) - 1)": [1e-20, 1, 800],
    "log(1 - exp(-u))": [1e-20, 1, 50],
    "log(exp(u)/(exp(u) + exp(v)))": [(900, 1000), (1000, 950), (-900, -901)],
    "log(sinh(u)) + log(cosh(v))": [(1e-9, 1), (39, -41), (800, -900)],
    "log(gamma(u))": [-1.5, 1e-9, 500],
    "log(beta(u, v))": [(2, 3), (3000, 5000), (1e14, 0.5)],
    "log(binomial(u, v))": [(10, 3), (5000, 2000)],
    "-log((1 + erf(u/sqrt(2)))/2)": [-40, -14.2, -9, -8, 0, 3, 9],
    "log(erfc(u))": [-3, 1, 9.9, 10.1, 1e4],
    "log(erf(u) - erf(v))": [(1, -1), (9, 8), (-30, -31), (0.5, 0.25)],
    "log(1 + tanh(u))": [-400, -20, 1],
    "1/(exp(u) - 1)": [-800, 0.5, 400, 800],
    "v/cosh(u)": [(400, 2), (800, 2)],
    "exp(-exp(u))": [1, 800],
    "atan(exp(u))": [-800, 1, 800],
    "atan2(u, v)": [(1e-100, 2e-100), (3e100, -1e100)],
}
FORMULAS = Formulas(POINTS)


@pytest.mark.parametrize("text", POINTS)
def test_value_and_derivatives_in_every_mode(text):
    for point in POINTS[text]:
        FORMULAS.check(text, point)
