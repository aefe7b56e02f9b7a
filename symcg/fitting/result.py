"""What `fit` returns: the result of `minimize`, with errors, predictions, a table and a picture."""

import math
from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from symcg.errors import InputError
from symcg.fitting.model import ROWS, Model
from symcg.fitting.report import as_html, as_text
from symcg.fitting.uncertainty import by_singular_values
from symcg.model.arrays import real_array
from symcg.solve.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMAT = 1  # of a pickle


class Fitted(NamedTuple):
    """What a result keeps of its fit, beside its fields."""

    model: Model
    table: np.ndarray  # as in Regression
    given: dict[str, Any]  # fixed values and sizes
    triangle: np.ndarray  # R of the weighted Jacobian
    is_free: np.ndarray | None  # of each unknown, if there are bounds
    squares: float | None  # that scale the errors, unless the weights are absolute
    labels: dict[str, str]

    @property
    def columns(self) -> dict[str, np.ndarray]:
        return dict(zip(self.model.columns, self.table, strict=False))

    @property
    def weights(self) -> np.ndarray | None:
        return self.table[-1] if len(self.table) > len(self.model.columns) else None


class FitResult(Result):
    """What `fit` returns. It prints as a table, and docs/fitting.md describes its fields.

    Example:
        >>> import symcg
        >>> fit = symcg.fit("y = b*t", {"t": [1, 2, 3], "y": [2.1, 3.9, 6.0]})
        >>> round(fit.variables["b"], 2), round(fit.stderr["b"], 2), fit.dof
        (1.99, 0.03, 2)
    """

    def predict(self, data: Any = None, /, **columns: Any) -> Any:
        """The model's right side at the fitted values.

        Args:
            data: A mapping or a DataFrame with the columns that the right side uses.
            **columns: The same by keyword. They broadcast. With none, the fitted rows are used.

        Returns:
            An array of their shape, or a float if all are numbers.

        Example:
            >>> import symcg
            >>> symcg.fit("y = b*t", {"t": [1, 2], "y": [2, 4]}).predict(t=[3, 5]).round(9).tolist()
            [6.0, 10.0]
        """
        evaluator, shape = self._prediction(data, columns)
        values = evaluator.value(self["x"]).reshape(shape)
        return values if shape else float(values)

    def band(self, data: Any = None, /, **columns: Any) -> tuple[np.ndarray, np.ndarray]:
        """The 95% confidence band of the curve, to first order.

        Args:
            data: As for `predict`.
            **columns: Likewise.

        Returns:
            Its lower and its upper edge.

        Example:
            >>> import symcg
            >>> low, high = symcg.fit("y = b*t", {"t": [1, 2, 3], "y": [2.1, 3.9, 6.0]}).band(t=[2])
            >>> low.round(2).tolist(), high.round(2).tolist()
            ([3.76], [4.21])
        """
        from scipy.special import stdtrit

        fitted: Fitted = self._fitted
        evaluator, shape = self._prediction(data, columns)
        jacobian, values = evaluator.jacobian(self["x"]), evaluator.value(self["x"])
        root = by_singular_values(fitted.triangle, fitted.is_free, fitted.table.shape[1], fitted.squares).root
        errors = np.linalg.norm(jacobian @ root.T, axis=1)
        half_width = stdtrit(self["dof"] if fitted.squares is not None else math.inf, 0.975) * errors
        return (values - half_width).reshape(shape), (values + half_width).reshape(shape)

    def plot(self, path: str | PathLike[str] | None = None) -> "Figure":
        """Draw the data, the curve with its confidence band, and the residuals.

        Args:
            path: A .png, .pdf or .svg file to save it in.

        Returns:
            The matplotlib figure.

        Example:
            >>> import symcg
            >>> len(symcg.fit("y = b*t", {"t": [1, 2, 3], "y": [2.1, 3.9, 6.0]}).plot().axes)
            2
        """
        from symcg.fitting.plot import plot_fit

        return plot_fit(self, path)

    def _prediction(self, data: Any, columns: Mapping[str, Any]) -> tuple[Any, tuple[int, ...]]:
        fitted: Fitted = self._fitted
        inputs = fitted.model.inputs
        for name in columns.keys() - {*fitted.model.columns}:
            raise InputError(f"The model has no column {name}. Give {', '.join(inputs) or 'none'}.")
        if data is None and not columns:
            data = fitted.columns
        given = (
            {}
            if data is None
            else {
                name: data[key]
                for name, label in fitted.labels.items()
                for key in (label, name)
                if key in data
            }
        )
        given |= columns
        if missing := [name for name in inputs if name not in given]:
            raise InputError(f"A prediction needs {', '.join(missing)}. Write predict({missing[0]}=[...]).")
        arrays = {
            name: real_array(value, name) for name, value in given.items() if name in inputs or not inputs
        }
        try:
            shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        except ValueError:
            raise InputError(f"The columns {', '.join(arrays)} differ in length. Make them agree.") from None
        flat = {name: np.broadcast_to(arrays[name], shape).reshape(-1) for name in inputs}
        return fitted.model.prediction.compile({**flat, **fitted.given, ROWS: math.prod(shape)}), shape

    def __str__(self) -> str:
        return as_text(self)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return as_html(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (_FORMAT, dict(self), tuple(self._fitted))


def _restored(version: int, fields: dict[str, Any], fitted: tuple[Any, ...]) -> FitResult:
    if version > _FORMAT:
        raise InputError("This fit was saved by a later symcg. Upgrade to load it.")
    result = FitResult(fields)
    result.__dict__["_fitted"] = Fitted(*fitted)
    return result
