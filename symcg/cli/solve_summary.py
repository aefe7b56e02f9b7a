"""The result of a solve, for a person to read."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from symcg.cli.output import print_fields, print_rows

if TYPE_CHECKING:
    from symcg.native.evaluator import Evaluator

_MOST_SHOWN = 8
_MOST_SHOWN_OF_A_MATRIX = 2  # along each axis, so that it fits on a line
_STEPS = {
    "analytic": ", analytic steps",
    "numeric": ", numeric steps",
    "mixed": ", analytic and numeric steps",
}


def print_summary(ev: "Evaluator", result: dict[str, Any]) -> None:
    if "history" in result:
        _print_history(result["history"])
    iterations = f"{result['nit']:,} iteration{'s' * (result['nit'] != 1)}"
    if result["success"]:
        click.secho(f"Converged after {iterations}.", fg="green", bold=True)
    else:
        click.secho(f"Not converged after {iterations}: {result['reason']}.", fg="red", bold=True)
    click.echo(result["message"])  # even a success may come with a caution
    (_, first), *later = result["stages"]
    counts = {"values": result["nfev"], "gradients": result["njev"], "Hessian products": result["nhev"]}
    seconds = result["seconds"]
    print_fields(
        {
            "problem": ev.problem.name and f"{ev.problem.name}, n = {ev.size:,}",
            "f": f"{result['fun']:.12g}",
            "point": _point(ev, result),
            "gradient norm": f"{result['gradient_norm']:.2e}",
            "method": "".join([first, *(f", {name} from iteration {start}" for start, name in later)]),
            "line search": result["line_search"] + _STEPS.get(result["step_kind"], ""),
            "work": ", ".join(f"{name}: {count:,}" for name, count in counts.items() if count),
            "restarts": _restarts(result),
            "time": f"{seconds:.2f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms",
            "kind of point": _kind(result["stationary_point"]) if "stationary_point" in result else None,
            "audit": _audit(result["audit"]) if "audit" in result else None,
        }
    )


def _point(ev: "Evaluator", result: dict[str, Any]) -> str:
    """Plain numbers share a line, as do the entries of a lone vector. Otherwise each unknown has one."""
    shapes, named = ev._values.shapes, result["variables"]
    if not any(shapes.values()):
        text = _some(list(named), lambda name: f"{name} = {named[name]:.9g}")
    elif len(shapes) == 1 and len(ev._values.shape) == 1:
        text = _some(result["x"], "{:.9g}".format)
    else:
        text = "\n".join(f"{name} = {_array(value)}{_extents(shapes[name])}" for name, value in named.items())
    return text + "  (--out FILE saves it all)" * ("..." in text)


def _some(items: Any, spelt: Callable[[Any], str], most: int = _MOST_SHOWN) -> str:
    if len(items) <= most:
        return ", ".join(map(spelt, items))
    return ", ".join([*map(spelt, items[: min(3, most - 1)]), "...", spelt(items[-1])])


def _array(value: Any, most: int = _MOST_SHOWN) -> str:
    if not getattr(value, "ndim", 0):
        return f"{value:.9g}"
    if value.ndim > 1:
        most = _MOST_SHOWN_OF_A_MATRIX if value.size > 2 * _MOST_SHOWN else most
    return f"[{_some(value, lambda part: _array(part, most), most)}]"


def _extents(shape: tuple[int, ...]) -> str:
    return f"  ({' x '.join(map(str, shape))})" if len(shape) > 1 else ""


def _restarts(result: dict[str, Any]) -> str | None:
    if result["replaced"]:
        return f"{result['restarts']:,}; directions replaced by -g: {result['replaced']:,}"
    return f"{result['restarts']:,}" if result["restarts"] else None


def _kind(point: dict[str, Any]) -> str:
    low, high = point["smallest_eigenvalue"], point["largest_eigenvalue"]
    return f"{point['kind']}; the Hessian's eigenvalues run from {low:.3g} to {high:.3g}"


def _audit(audit: dict[str, Any]) -> str:
    if audit["holds"]:
        return f"{audit['claim']} held for all {audit['checked']:,} directions checked"
    return (
        f"{audit['claim']} failed for {audit['violations']:,} of {audit['checked']:,} directions, "
        f"worst at iteration {audit['worst']['iteration']}"
    )


def _print_history(history: dict[str, Any]) -> None:
    formats = {"f": ".12g", "gradient_norm": ".2e", "step": ".4g", "beta": ".4g", "descent_ratio": ".4g"}
    rows = [["iteration", *(name.replace("_", " ") for name in formats), ""]]
    for k, restarted in enumerate(history["restarted"]):
        numbers = [format(history[name][k], spec).replace("nan", "-") for name, spec in formats.items()]
        rows.append([str(k), *numbers, "restart" if restarted else ""])
    print_rows(rows, header=True)
    click.echo()
