"""symcg as a custom method of scipy.optimize.minimize."""

import inspect
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Never

from symcg.solve.minimize import hide_unknown, minimize, refuse_unknown
from symcg.solve.options import read_algorithm

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

    from symcg.methods.method import Method

_KNOWN = {*inspect.signature(minimize).parameters, "progress", "constraints"} - {"objective", "x0"}
_LIMITS = ("maxiter", "maxfev", "time_limit")


@dataclass(frozen=True, eq=False)
class _SciPyMethod:
    options: dict[str, Any]

    def __call__(
        self,
        fun: Any,
        x0: Any,
        args: Any = (),
        *,
        hess: Any = None,
        hessp: Any = None,
        tol: float | None = None,
        disp: bool = False,
        **options: Any,
    ) -> "OptimizeResult":
        # As in SciPy's own CG, hess and hessp go unused, and gtol outranks tol.
        chosen = dict(self.options)
        unknown = {name: value for name, value in options.items() if name not in _KNOWN}
        for name, value in options.items():
            # SciPy passes None for what its caller left out. For a limit, None also means that there is none.
            if name in _KNOWN and (value is not None or name in _LIMITS):
                chosen[name] = value
        if chosen.get("gtol") is None:
            chosen["gtol"] = tol
        if not isinstance(args, tuple) or args:
            chosen["args"] = args
        if ignored := [name for name, value in unknown.items() if value is not None]:
            from scipy.optimize import OptimizeWarning

            warnings.warn(f"Unknown solver options: {', '.join(ignored)}", OptimizeWarning, stacklevel=3)
        result = minimize(fun, x0, **chosen)
        if disp:
            print(f"{result.message} f = {result.fun:.10g} after {result.nit} iterations.")
        return result


@hide_unknown
def scipy_method(
    method: "str | Method" = "auto",
    line_search: str = "auto",
    *,
    bounds: Any = None,
    gtol: float | None = None,
    norm: float | str = math.inf,
    maxiter: int | None = 10_000,
    maxfev: int | None = None,
    time_limit: float | None = None,
    restart: str | None = None,
    accelerate: bool | None = None,
    precondition: bool | str | None = None,
    first_step: str | float = "auto",
    callback: Callable[..., object] | None = None,
    history: bool = False,
    classify: bool = False,
    audit: str | None = None,
    **unknown: Never,
) -> _SciPyMethod:
    """Make a `method=` for scipy.optimize.minimize.

    The arguments are those of symcg.minimize. SciPy's own `options=` takes them too, and outranks them.

    Args:
        method: "auto", a name such as "bza(mu=3)", a typed formula, a Method or "lbfgs".
        line_search: A name, with optional values, as in "wolfe(sigma=0.8)".
        bounds: As for symcg.minimize, unless SciPy is given some.
        gtol: Converged once the gradient's norm is at most this. By default SciPy's `tol`, or 1e-6.
        norm: Which norm: inf, 2, or any other number from 1 up.
        maxiter: The limit on iterations, or None for none.
        maxfev: The limit on calls of the function.
        time_limit: The limit in seconds.
        restart: "none", "powell", "periodic" or "powell+periodic". By default, the method's habit.
        accelerate: Whether to use Andrei's acceleration. By default, the method's habit.
        precondition: Whether to scale by the Hessian's diagonal, which a plain function does not have.
        first_step: The first trial of each search: a rule's name or a number.
        callback: Called after each iteration, unless SciPy is given one.
        history: Whether to record every iteration in `result.history`.
        classify: Whether to classify the last point, which also needs the Hessian.
        audit: A claim, such as "descent", to check at every iteration. See `result.audit`.

    Returns:
        A callable that SciPy takes as a custom method. It needs `jac`.

    Example:
        >>> import symcg
        >>> from scipy.optimize import minimize, rosen, rosen_der
        >>> method = symcg.scipy_method("prp+", gtol=1e-9)
        >>> minimize(rosen, [-1.2, 1], jac=rosen_der, method=method).x.round(6).tolist()
        [1.0, 1.0]
    """
    refuse_unknown(unknown)
    read_algorithm(method, line_search)
    return _SciPyMethod(
        {
            "method": method,
            "line_search": line_search,
            "bounds": bounds,
            "gtol": gtol,
            "norm": norm,
            "maxiter": maxiter,
            "maxfev": maxfev,
            "time_limit": time_limit,
            "restart": restart,
            "accelerate": accelerate,
            "precondition": precondition,
            "first_step": first_step,
            "callback": callback,
            "history": history,
            "classify": classify,
            "audit": audit,
            **unknown,
        }
    )
