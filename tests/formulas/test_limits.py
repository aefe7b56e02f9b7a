"""Whatever the text, the answer is a Problem or a refusal, within a cap on memory and time."""

import json
import random
import re
import subprocess
import sys

import pytest

from symcg import Problem, SymcgError

DOUBLING = "a0 = x\n" + "".join(f"a{k + 1} = sin(a{k}) + cos(a{k})\n" for k in range(60)) + "a60"
CALLS = "g0(u) = u*sin(u)\n" + "".join(f"g{k + 1}(u) = g{k}(g{k}(u))\n" for k in range(40)) + "g40(x)"
EXCESSIVE = {
    "9^9^9^9": "exponent",
    "x^(10^9)": "exponent",
    "((x^1000)^1000)^1000": "exponent",
    "x*((9^999)^999)^999": "digits",
    "x*1e999999999": "digits",
    "x·" + "9" * 100_000: "digits",
    "x" + "*1e1999" * 2_000: "digits",
    "x*exp(exp(exp(100)))": "digits",
    "x*factorial(10^9)": "digits",
    "x*floor(exp(10^5))": "digits",
    "(" * 10_000 + "x" + ")" * 10_000: "nested",
    "-" * 10_000 + "x": "nested",
    "x" + "^x" * 10_000: "nested",
    "x + " * 100_000 + "x": "characters",
    "x*floor(Sum(1/k, (k, 1, 10^30)))": "terms",
    "x*Sum(k^k^k, (k, 1, 9))": "digits",
    DOUBLING: "limit",
    CALLS: "limit",
}
LARGE_BUT_FINE = [
    " + ".join(f"(x{k} - x{k + 1}^2)^2" for k in range(400)),
    " + ".join(f"{k}.5*sin(x - {k})*y" for k in range(2000)),
    "Max(" + ", ".join(f"x{k}^2" for k in range(300)) + ")",
    "Piecewise(" + ", ".join(f"({k}*x, x < {k})" for k in range(100)) + ", (0, True))",
    "Sum(x[i]*(" + " + ".join(f"Piecewise((1, n > {k}), (2, True))" for k in range(40)) + "), (i, 0, n-1))",
    "(1 + x*" * 50 + "x" + ")" * 50,
    "sin(" * 50 + "x" + ")" * 50,
    "(12*x)^0.123456789 + 18^0.987654321 + sqrt(10^300 + 7)",
    "exp(0.123456789*log(12) + x)*exp(y)",
]
CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
import symcg
def answer(text):
    try:
        return symcg.Problem.parse(text) and "read"
    except symcg.SymcgError as error:
        return str(error)
print(json.dumps([answer(text) for text in json.load(sys.stdin)]))
"""


def test_limits_hold_under_a_cap_on_memory_and_time():
    texts = json.dumps([*EXCESSIVE, *LARGE_BUT_FINE])
    run = subprocess.run([sys.executable, "-c", CAPPED], input=texts, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr[-2000:]
    expected = [*EXCESSIVE.values(), *["^read$"] * len(LARGE_BUT_FINE)]
    for cause, answer in zip(expected, json.loads(run.stdout), strict=True):
        assert re.search(cause, answer), answer
        assert len(answer) < 400


SEEDS = [
    "f := (x, y) -> piecewise(x < 0, ln(-x), y = 1, Pi) + add(y^k, k = 1..3);",
    "f = @(x) sum(100*(x(2:end) - x(1:end-1).^2).^2) + x'*x % chain",
    "Sum(c*(x[i + 1] - A[i, 0]*x[Mod(i, n)]**2)**2, (i, 0, n - 2)) + Product(x[j], (j, 0, 2))",
    "f(x) = 100(x₂ − x₁²)² + sin²(2πx₁) + √(1 + |x₂|) + 1.5e-3",
    "t(u) = Max(0, u, 1/3); a = 2\nPiecewise((t(x)^a, (x > 0) & (y <= 1)), (real_root(y, 3), True))",
    "sum((x[1:] - x[:-1])**2) + norm(x)^2 + Σ_{i=0}^{n-1} exp(x_i)",
]
PIECES = re.findall(r"\w+|\S", " ".join(SEEDS) + " 0 oo I e % ~ 1e308 floor gamma atan2 Not ‖") + [
    "..",
    "//",
    "\n",
]


def mutated(rng):
    pieces = re.findall(r"\w+|\W", rng.choice(SEEDS))
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(len(pieces))
        # Swapping like for like keeps most of the results grammatical, so that they reach the later stages.
        alike = [piece for piece in PIECES if piece.isalnum() == pieces[place].isalnum()]
        pieces[place : place + rng.choice([0, 1, 1, 1, 2])] = [rng.choice(alike)] * rng.choice([0, 1, 1, 1])
    return "".join(pieces)


def test_every_text_gives_a_problem_or_a_refusal():
    rng = random.Random(0)
    read = 0
    for _ in range(1000):
        text = mutated(rng)
        try:
            Problem.parse(text, rng.choice([None, None, None, ["x"], ["x", "y"]]), ["A", "c"])
            read += 1
        except SymcgError:
            pass
        except Exception as error:
            pytest.fail(f"{text!r} raised {error!r}")
    assert 50 < read < 1400
