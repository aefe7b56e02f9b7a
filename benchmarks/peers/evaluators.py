"""Each peer's value and gradient for a case, as a call that takes nothing and returns (f, g).

The point stays in the peer's own kind of array. Where the peer allows, the gradient's buffer is reused.
"""

from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from benchmarks.cases import Case, check_agreement
from benchmarks.measuring import in_turns
from benchmarks.peers import formulas, grids, numba_kernels, numpy_kernels

Call = Callable[[], tuple[Any, Any]]
_MOST_INSTRUCTIONS = 10_000  # in CasADi's straight-line C. gcc does not finish many more in the time allowed


def _bind(kernel: Callable, case: Case, values: dict) -> Callable:
    """kernel(g, x), with its data in place."""
    if case.structure == "grid":
        return partial(kernel, *getattr(grids, case.kernel)(**values))
    return partial(kernel, values["A"], values["b"]) if "A" in values else kernel


def _numba_variants(case: Case, values: dict, threads: int) -> dict[str, Callable]:
    variants = {"Numba/serial": False, "Numba/parallel": True} if threads > 1 else {"Numba/serial": False}
    return {
        name: _bind(numba_kernels.compiled(case.kernel, parallel), case, values)
        for name, parallel in variants.items()
    }


def _filling(kernel: Callable, x: np.ndarray) -> Call:
    g = np.empty_like(x)
    return lambda: (kernel(g, x), g)


def fastest_numba(case: Case, values: dict, threads: int, x: np.ndarray, ours: tuple) -> Callable:
    """The serial or the parallel kernel, whichever is faster here, checked against our (f, g) at x."""
    kernels = _numba_variants(case, values, threads)
    times = in_turns({name: _filling(kernel, x) for name, kernel in kernels.items()}, 3)
    kernel = kernels[min(times, key=lambda name: np.median(times[name]))]
    check_agreement("Numba", ours, _filling(kernel, x)())
    # CG_DESCENT passes a read-only x, for which Numba compiles again. That must not happen on the clock.
    frozen = x.view()
    frozen.flags.writeable = False
    check_agreement("Numba", ours, _filling(kernel, frozen)())
    check_agreement("Numba's value alone", ours, (kernel(None, frozen), ours[1]))
    return kernel


def all_peers(case: Case, values: dict, threads: int, x: np.ndarray) -> dict[str, Call]:
    peers = {name: _filling(kernel, x) for name, kernel in _numba_variants(case, values, threads).items()}
    peers["NumPy"] = _filling(_bind(getattr(numpy_kernels, case.kernel), case, values), x)
    formula = getattr(formulas, case.kernel)
    if case.structure == "grid":
        formula = partial(formula, **values)
    data = [values[name] for name in ("A", "b") if name in values]
    peers["JAX"] = _jax(formula, data, x)
    size = max(array.size for array in (x, *data))
    peers |= _casadi(formula, data, x, expand=size <= 10**4)
    if size <= 100:
        peers["lambdify"] = _lambdify(formula, data, x)
    return peers


def _array_operations(library: Any) -> SimpleNamespace:
    return SimpleNamespace(
        **{name: getattr(library, name) for name in ("sum", "exp", "log", "cos")},
        columns=lambda x, width: [x.reshape(-1, width)[:, k] for k in range(width)],
        rows=lambda x, width: x.reshape(-1, width),
    )


def _jax(formula: Callable, data: list, x: np.ndarray) -> Call:
    import jax

    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    function = jax.jit(jax.value_and_grad(partial(formula, _array_operations(jax.numpy))))
    arguments = [jax.device_put(array) for array in (x, *data)]

    def call() -> tuple:
        f, g = function(*arguments)
        return f, g.block_until_ready()

    return call


def _casadi(formula: Callable, data: list, x: np.ndarray, *, expand: bool) -> dict[str, Call]:
    """A graph of arrays, and with `expand` one of scalars; each interpreted, and compiled if it builds."""
    import casadi

    from benchmarks.peers.casadi_functions import buffered, compiled

    on = SimpleNamespace(
        sum=lambda a: casadi.sum1(casadi.vec(a)),
        exp=casadi.exp,
        log=casadi.log,
        cos=casadi.cos,
        columns=lambda a, width: [a[k::width] for k in range(width)],
        rows=lambda a, width: casadi.reshape(a, width, -1).T,
    )
    unknown = casadi.MX.sym("x", x.size)
    given = [casadi.MX.sym("data", *array.shape) for array in data]
    by_columns = [array.ravel("F") for array in data]
    objective = formula(on, unknown, *given)
    function = casadi.Function("f", [unknown, *given], [objective, casadi.gradient(objective, unknown)])
    forms = {"MX": function, "SX": function.expand()} if expand else {"MX": function}

    def call_of(function: casadi.Function) -> Call:
        f, g = np.empty(1), np.empty_like(x)
        evaluate = buffered(function, [x, *by_columns], [f, g])

        def call() -> tuple:
            evaluate()
            return f[0], g

        return call

    calls = {f"CasADi interpreted/{form}": call_of(each) for form, each in forms.items()}
    for form, each in forms.items():
        if each.n_instructions() < _MOST_INSTRUCTIONS and (built := compiled(each)) is not None:
            calls[f"CasADi compiled/{form}"] = call_of(built)
    return calls


def _lambdify(formula: Callable, data: list, x: np.ndarray) -> Call:
    import sympy as sp

    elementwise = {name: np.frompyfunc(getattr(sp, name), 1, 1) for name in ("exp", "log", "cos")}
    symbols = sp.symbols(f"x:{x.size}", real=True)
    objective = formula(
        _array_operations(SimpleNamespace(sum=np.sum, **elementwise)), np.array(symbols), *data
    )
    function = sp.lambdify(symbols, (objective, [objective.diff(each) for each in symbols]), "math", cse=True)
    return partial(function, *x.tolist())
