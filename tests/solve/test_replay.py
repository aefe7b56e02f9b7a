"""Every method's directions, against a plain NumPy transcription of its published formula."""

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose
from solve.objectives import chain, iterates, wavy

from symcg.methods.catalogue import method_names


def direction(name, g, p, d, a, memory):
    """p is the last gradient, d the last direction and a the last step."""
    y, s = g - p, a * d
    gg, pp, dd, gy, dy, gd, ys = g @ g, p @ p, d @ d, g @ y, d @ y, g @ d, y @ s
    hz = (y - 2 * (y @ y) / dy * d) @ g / dy
    clipped = gy / dd if abs(g @ p) <= gg else 0
    betas = {
        "sd": 0,
        "fr": gg / pp,
        "prp": gy / pp,
        "prp+": max(0, gy / pp),
        "hs": gy / dy,
        "hs+": max(0, gy / dy),
        "ls": -gy / (d @ p),
        "cd": -gg / (d @ p),
        "dy": gg / dy,
        "dl": g @ (y - 0.1 * s) / dy,
        "dl(t=2)": g @ (y - 2 * s) / dy,
        "dl+": max(0, gy / dy) - 0.1 * (g @ s) / dy,
        "hus": max(0, min(gy, gg)) / pp,
        "gn": max(-gg, min(gy, gg)) / pp,
        "hz": hz,
        "hz+": max(hz, -1 / (norm(d) * min(0.01, norm(p)))),
        "rmil": gy / dd,
        "mrmil": g @ (y - d) / dd,
        "rmil+": clipped,
        "srmil+": clipped,
        "dhs": (gg - norm(g) / norm(p) * abs(g @ p)) / (2 * abs(gd) + dy),
        "vfr": gg / (2 * abs(gd) + pp),
        "3tnrmil": gy / dd * (1 - g @ p / pp),
        TYPED: gy / (dy + abs(memory["f_prev"] - memory["f"])),
    }
    if name in betas:
        return -g + betas[name] * d
    if name == "nazareth":
        older, memory["pair"] = memory.get("pair"), (d, y)
        return -y + y @ y / dy * d + (0 if older is None else older[1] @ y / (older[1] @ older[0]) * older[0])
    if name == "beale":
        if "pair" in memory and abs(g @ p) < 0.2 * gg and memory["age"] < g.size:
            u, v = memory["pair"]
            three = -g + gy / dy * d + g @ v / (u @ v) * u
            if -1.2 * gg <= g @ three <= -0.8 * gg:
                memory["age"] += 1
                return three
        memory.update(pair=(d, y), age=1)
        return -g + gy / dy * d
    z, w, t, q = y + 1e-6 * norm(p) * s, y - 0.1 * s, 2 * (y @ y) / ys, dy + 2 * abs(gd)
    eta = s @ g / ys
    return {
        "ttprp": -g + gy / pp * d - gd / pp * y,
        "tths": -g + gy / dy * d - gd / dy * y,
        "mtths": -g + g @ z / (d @ z) * d - gd / (d @ z) * z,
        "zxw": -g + g @ w / ys * s - eta * w,
        "al-bayati-sharif": -g + (max(0, gy / ys) - t * eta) * s - eta * (y - t * s),
        "cheng": -g + gy / pp * (d - gd / gg * g),
        "dong": -g + gy / dy * (d - gd / gg * g),
        "dong(beta=fr)": -g + gg / pp * (d - gd / gg * g),
        "narushima": -g + gy / pp * (d - gd / gy * y),
        "prp-dc": (-ys * g + gy * s - s @ g * y) / pp,
        "khadijah": -g + gy / dd * d - gd / (d @ (d - g)) * y,
        "threecg": -g - ((1 + y @ y / ys) * eta - gy / ys) * s - eta * y,
        "bza": -g + gy / q * d - gd / q * y,
        "bza+": -g + max(0, gy / q) * d - gd / q * y,
        "ttrmil": -g + gy / dd * d - gd / dd * y,
        "ttmrmil": -g + g @ (y - d) / dd * d - gd / dd * y,
        "ttsrmil+": -g + clipped * d + gd / dd * p,
    }[name]


TYPED = "beta = dot(g, y)/(dot(d_prev, y) + abs(f_prev - f))"
START = np.random.default_rng(1).uniform(-0.5, 1, 21)


def replay(ev, name, restarts=lambda g, p, age: False, start=START, **options):
    options = {"line_search": "wolfe(sigma=0.5)", "first_step": "shanno-phua", "restart": "none"} | options
    result, points = iterates(ev, start, name, maxiter=12, accelerate=False, **options)
    assert result.nit == 12
    steps, memory, age = result.history["step"], {}, 0
    gradients = [ev.gradient(x) for x in points]
    for k, g in enumerate(gradients[:-1]):
        d, restarted = -g, False
        if k:
            memory.update(f=ev.value(points[k]), f_prev=ev.value(points[k - 1]))
            taken = (points[k] - points[k - 1]) / steps[k]
            d = direction(name, g, gradients[k - 1], taken, steps[k], memory)
            restarted = not g @ d < 0 or restarts(g, gradients[k - 1], age)
        if restarted:
            d, memory, age = -g, {}, 0
        age += 1
        assert result.history["restarted"][k + 1] == restarted
        assert_allclose((points[k + 1] - points[k]) / steps[k + 1], d, rtol=0, atol=1e-8 * norm(d))
    return result


@pytest.mark.parametrize("name", [*method_names(), "dl(t=2)", "dong(beta=fr)", TYPED])
def test_directions_follow_the_formula(name):
    replay(chain(21, 10), name)  # steps from the polynomial, taken in place
    replay(wavy(21), name)  # numeric steps, through the spare vectors
    replay(chain(21, 10), name, line_search="exact")


def test_powell_restarts_where_orthogonality_is_lost():
    result = replay(chain(21, 10), "fr", lambda g, p, age: abs(g @ p) > 0.2 * (g @ g), restart="powell")
    assert result.restarts > 0 and result.replaced == 0


def test_periodic_restarts():
    result = replay(wavy(21), "hz", lambda g, p, age: age == 4, restart="periodic(every=4)")
    assert result.restarts == 2
    replay(chain(3), "fr", lambda g, p, age: age == 3, START[:3], restart="periodic")


@pytest.mark.parametrize("make", [chain, wavy])
def test_threecg_runs_as_its_paper_states(make):
    """Wherever the paper's first trial meets the Wolfe conditions, the whole iteration is determined."""
    ev = make(21, 3)
    result, points = iterates(ev, START, "threecg", "wolfe(rho=1e-4, sigma=0.8)", maxiter=15)
    length, determined = 1.0, 0
    for k, x in enumerate(points[:-1]):
        g, alpha = ev.gradient(x), result.history["step"][k + 1]
        d = (points[k + 1] - x) / alpha
        if k:
            assert result.history["restarted"][k + 1] == (abs(g @ ev.gradient(points[k - 1])) > 0.2 * (g @ g))
        trial = length / norm(d)
        value, slope = ev.value(x + trial * d), ev.gradient(x + trial * d) @ d
        if value <= ev.value(x) + 1e-4 * trial * (g @ d) and slope >= 0.8 * (g @ d):
            assert alpha == pytest.approx(trial * (g @ d) / (g @ d - slope), rel=1e-7)
            determined += 1
        length = alpha * norm(d)
    assert determined >= 4


def test_lbfgs_is_bfgs_on_the_last_pairs():
    ev = wavy(21)
    result, points = iterates(ev, START, "lbfgs(memory=3)", maxiter=10)
    gradients = np.array([ev.gradient(x) for x in points])
    s, y = np.diff(points, axis=0), np.diff(gradients, axis=0)
    for k in range(1, 10):
        inverse = np.eye(21) * (s[k - 1] @ y[k - 1]) / (y[k - 1] @ y[k - 1])
        for j in range(max(0, k - 3), k):
            projection = np.eye(21) - np.outer(s[j], y[j]) / (s[j] @ y[j])
            inverse = projection @ inverse @ projection.T + np.outer(s[j], s[j]) / (s[j] @ y[j])
        assert_allclose(s[k] / result.history["step"][k + 1], -inverse @ gradients[k], atol=1e-10)
