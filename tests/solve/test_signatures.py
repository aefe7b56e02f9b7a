"""help and editors show the real options, and each of them reaches the solver."""

import functools
import inspect
import pydoc

import pytest

import symcg
from symcg.solve import minimize as module


def defaults(function):
    return {name: each.default for name, each in inspect.signature(function).parameters.items()}


@pytest.mark.parametrize("name", ["minimize", "scipy_method"])
def test_help_shows_and_explains_every_option(name):
    function = getattr(symcg, name)
    assert "gtol" in defaults(function) and "**" not in pydoc.render_doc(function)
    assert defaults(function).items() <= defaults(module.solve).items()
    assert [option for option in defaults(function) if f" {option}: " not in function.__doc__] == []


def test_every_option_is_passed_on(monkeypatch):
    options = {name: object() for name in defaults(module.solve) if name != "unknown"}
    signature = inspect.signature(module.solve)
    spy = functools.wraps(module.solve)(lambda *args, **named: signature.bind(*args, **named).arguments)
    monkeypatch.setattr(module, "solve", spy)
    assert dict(symcg.minimize(**options)) == options

    for_scipy = {name: options[name] for name in options if name not in ("objective", "x0", "jac", "args")}
    for_scipy |= {"method": "lbfgs", "line_search": "wolfe"}
    result = symcg.scipy_method(**for_scipy)(options["objective"], options["x0"])
    assert for_scipy.items() <= result.items()


@pytest.mark.parametrize("call", [lambda **o: symcg.minimize(abs, [1], **o), symcg.scipy_method])
def test_a_misspelt_option_is_corrected(call):
    with pytest.raises(symcg.InputError, match="maxiter"):
        call(max_iter=3)
