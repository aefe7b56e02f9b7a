"""Formulas that other tools get wrong. The expected values were computed to 50 digits."""

import json
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

import symcg

CASES = json.loads((Path(__file__).parents[1] / "data" / "expressions.json").read_text(encoding="utf-8"))
REFUSALS = {
    "E32": r"i \+ 1.*out of range",
    "E33": r"symbol a .*not declared",
    "E34": "loss",
    "E35": "complex",
    "E36": r"n/2 - 1 is not an integer.*n = 5",
}


def through_sympy(case):
    if "n" in case:
        names = dict(zip("nij", sp.symbols("n i j", integer=True), strict=True))
        variables = names["x"] = sp.IndexedBase("x", real=True)
    else:
        variables = [sp.Symbol(name, real=True) for name in case["variables"]]
        names = dict(zip(case["variables"], variables, strict=True))
    return symcg.Problem(sp.sympify(case["formula"], locals=names), variables)


def through_text(case):
    return symcg.Problem.parse(case["formula"], case.get("variables"))


def assert_close(found, expected):
    assert np.all(np.abs(found - np.array(expected)) <= 1e-11 * np.maximum(1, np.abs(expected))), found


@pytest.mark.parametrize("case", CASES, ids=[case["id"] for case in CASES])
def test_case(case):
    sizes = {"n": case["n"]} if "n" in case else {}
    for build in (through_sympy, through_text):
        if case["id"] in REFUSALS:
            with pytest.raises(symcg.InputError, match=REFUSALS[case["id"]]):
                build(case).compile(**sizes)
            continue
        ev, point = build(case).compile(**sizes), case["point"]
        value, gradient = ev.value_and_gradient(point)
        assert_close(value, case["f"])
        assert_close(ev.value(point), case["f"])
        assert_close(gradient, case["gradient"])
        if "hessian" in case:
            assert_close(ev.hessian(point), case["hessian"])
            assert_close(ev.sparse_hessian(point).toarray(), case["hessian"])
            assert_close(np.array([ev.hessp(point, unit) for unit in np.eye(ev.size)]), case["hessian"])
