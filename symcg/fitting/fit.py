"""`fit`: from a model and a table to values with standard errors."""

import math
from collections.abc import Mapping
from time import monotonic
from typing import Any

import numpy as np

from symcg.errors import InputError
from symcg.fitting import robust, starts
from symcg.fitting.inputs import Inputs, read_inputs, read_start
from symcg.fitting.regression import Regression
from symcg.fitting.result import FitResult, Fitted
from symcg.fitting.uncertainty import UNSEEN, by_singular_values, correlation_of, variance_of
from symcg.model.bounds import Box, box_of, read_limits
from symcg.model.packing import entry_name, unpack
from symcg.solve.bounded import report_bounds
from symcg.solve.least_squares.method import explain_not_finite
from symcg.solve.options import read_time_limit


def fit(
    model: Any,
    data: Any,
    start: Any = None,
    fixed: Mapping[Any, Any] | None = None,
    sigma: Any = None,
    bounds: Any = None,
    *,
    absolute_sigma: bool = False,
    loss: str = "linear",
    f_scale: float | None = None,
    drop_missing: bool = False,
    seed: int = 0,
    gtol: float | None = None,
    maxiter: int | None = 10_000,
    time_limit: float | None = None,
    threads: int | None = None,
) -> FitResult:
    """Fit a model to data by least squares.

    Args:
        model: An equation for one row, as text or as `sympy.Eq`. Names of columns are data, and the other
            names are unknowns. The left side may be a formula in columns, such as `log(y)`.
        data: A path (CSV, TSV or .xlsx), a mapping of columns or a DataFrame.
        start: Starts by name. For unknowns that have none, many are tried.
        fixed: Values by name, for names that are not to be fitted.
        sigma: The standard deviation of each row: a column, a formula in columns, an array or a number.
        bounds: As for `minimize`, such as {"tau": (0, None)}.
        absolute_sigma: Whether `sigma` is taken as it is. Otherwise errors are scaled by the scatter.
        loss: "linear", or "huber", "soft_l1" or "cauchy", which discount outliers.
        f_scale: The size of a weighted residual from which it counts as an outlier. By default it is
            estimated from their median.
        drop_missing: Whether to leave out the rows that lack a value, rather than refuse them.
        seed: Of the starts that are tried.
        gtol: As for `minimize`. Without it, the fit goes to working accuracy.
        maxiter: The limit on iterations.
        time_limit: The limit in seconds.
        threads: How many threads may be used. The result does not depend on it.

    Returns:
        The result of `minimize`, whose `fun` is the weighted sum of squares. It also has `stderr` by name,
        `covariance`, `correlation`, `residuals`, `dof`, `predict` and `plot`, and prints as a table.

    Example:
        >>> import symcg
        >>> line = symcg.fit("y = a + b*t", {"t": [0, 1, 2, 3], "y": [1.1, 2.9, 5.1, 6.9]})
        >>> round(line.variables["b"], 3), round(line.stderr["b"], 3)
        (1.96, 0.057)
    """
    deadline = math.inf if time_limit is None else monotonic() + read_time_limit(time_limit)
    discount = None if loss == "linear" and f_scale is None else robust.read_loss(loss, f_scale)
    inputs = read_inputs(model, data, start, fixed, sigma, drop_missing, threads, weighted=bool(discount))
    regression, limits = inputs.regression, (gtol, math.inf, maxiter, None)
    box = None if bounds is None else box_of(read_limits(bounds), regression.shapes, regression.base)
    point, search = read_start(start, regression), None
    was_moved = box is not None and not box.contains(np.array(point))
    if math.isnan(sum(point)):
        search = starts.search(regression, np.array(point), box, seed, deadline)
        point = search.start
    result = regression.solve(point, box, limits, deadline)
    if result["reason"] == "not-finite":
        _refuse_not_finite(inputs, result, box, has_searched=search is not None)
    squares = result["fun"]
    if discount:
        result, squares = robust.reweighted(regression, result, discount, f_scale, box, limits, deadline)
    scatter = None if absolute_sigma and not discount else squares
    is_free = _add_errors(result, regression, box, scatter)
    if box is not None:
        report_bounds(result, box, start_was_moved=was_moved)
    if search is not None and search.tried > 1:
        result["message"] += _agreement(search)
    if inputs.dropped:
        result["message"] += f" Rows left out for a missing value: {inputs.dropped:,}."
    result["starts"] = {"tried": search.tried, "agreed": search.agreed} if search else None
    result["dropped"], result["fixed"] = inputs.dropped, inputs.fixed
    fitted = FitResult(result)
    triangle = regression.solver.triangle().copy()
    fitted.__dict__["_fitted"] = Fitted(
        regression.model, inputs.release(), regression.given, triangle, is_free, scatter, inputs.labels
    )
    return fitted


def _add_errors(
    result: dict[str, Any], regression: Regression, box: Box | None, squares: float | None
) -> np.ndarray | None:
    """Completes the result from the solver's last point. Returns which unknowns are off their bounds."""
    size, rows, shapes = regression.size, regression.rows, regression.shapes
    dof, undetermined = rows - size, []
    inflation, x, g, errors, covariance, correlation, residuals = regression.solver.conclude(
        variance_of(squares, dof)
    )
    is_free = None if box is None else box.active_mask(x) == 0
    if not inflation * UNSEEN < 1 / size or is_free is not None and not is_free.all():
        covariance, _, unseen, dof = by_singular_values(regression.solver.triangle(), is_free, rows, squares)
        errors, correlation = np.sqrt(covariance.diagonal()), correlation_of(covariance)
        undetermined = [
            entry_name(place, shapes, regression.base) for place in np.flatnonzero(unseen).tolist()
        ]
    if undetermined:
        names = ", ".join(undetermined)
        what = f"tell {names} apart" if len(undetermined) > 1 else f"determine {names}"
        result["message"] = result["message"].partition(" It is not unique")[0] + (
            f" The data cannot {what}, so there is no standard error. Fix a value, or simplify the model."
        )
    elif dof <= 0 and squares is not None:
        result["message"] += " There are no more rows than unknowns, so errors cannot be estimated."
    if regression.weighted:
        residuals /= regression.table[-1]
    result["x"], result["jac"] = x, g if result["jac"] is None else result["jac"]
    result["variables"], result["stderr"] = unpack(x, shapes), unpack(errors, shapes)
    result["covariance"], result["correlation"], result["residuals"] = covariance, correlation, residuals
    result["dof"], result["undetermined"] = dof, undetermined
    return is_free


def _agreement(search: starts.Search) -> str:
    if search.agreed == search.tried:
        return f" All {search.tried} starts agreed."
    if search.agreed > 1:
        return f" Of {search.tried} starts, {search.agreed} reached this fit, and the others did worse."
    return f" Only one of {search.tried} starts reached this fit, so a better one may exist. Give a start."


def _refuse_not_finite(
    inputs: Inputs, result: dict[str, Any], box: Box | None, *, has_searched: bool
) -> None:
    regression = inputs.regression
    result |= {"x": regression.point(), "message": ""}
    explain_not_finite(regression.evaluator(), result, box)
    rows = np.flatnonzero(~np.isfinite(regression.solver.residuals()))
    subject = (
        f"The model is not finite for {inputs.place(rows[0])}"
        if rows.size
        else "The model's slope is not finite"
    )
    raise InputError(
        f"{subject} at {'any start that was tried' if has_searched else 'the start'}."
        f"{result['message'] or ' Give another start, or bounds.'}"
    )
