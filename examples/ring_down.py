"""Fit a damped oscillation to measurements with error bars, and report the uncertainties."""

import numpy as np

import symcg

truth = {"a": 2.0, "tau": 4.0, "omega": 3.0, "phi": 0.5}
random = np.random.default_rng(1)
t = np.linspace(0, 10, 80)
dy = random.uniform(0.05, 0.15, t.size)
y = truth["a"] * np.exp(-t / truth["tau"]) * np.cos(truth["omega"] * t + truth["phi"]) + random.normal(0, dy)

fit = symcg.fit(
    "y = a*exp(-t/tau)*cos(omega*t + phi)",
    {"t": t, "y": y, "dy": dy},
    start={"a": 1, "tau": 5, "omega": 2.9, "phi": 0},
    sigma="dy",
    absolute_sigma=True,
)
print(fit)
assert fit.success and all(abs(fit.variables[name] - truth[name]) < 3 * fit.stderr[name] for name in truth)
fit.plot("ring_down.png")
