"""symcg as a custom method of scipy.optimize.minimize."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from symcg.solve.minimize import minimize
from symcg.solve.options import read_plan

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

    from symcg.methods.method import Method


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
        tolerance = {} if tol is None else {"gtol": tol}
        given = {name: value for name, value in options.items() if value is not None}
        result = minimize(fun, x0, **{**self.options, **tolerance, **given, "args": args})
        if disp:
            print(f"{result.message} f = {result.fun:.10g} after {result.nit} iterations.")
        return result


def scipy_method(method: "str | Method" = "auto", line_search: str = "auto", **options: Any) -> _SciPyMethod:
    """What to pass as `method=` to scipy.optimize.minimize. The options are those of symcg.minimize."""
    read_plan(method, line_search)
    return _SciPyMethod({"method": method, "line_search": line_search, **options})
