"""PROBLEM and the options that go with it, for every command that takes one."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

import click

from symcg.cli.numbers import plain_number, typed_or_file
from symcg.errors import InputError
from symcg.loading import load_problem

# What follows a number and comes before NAME=, unless that is part of a path such as run1,k=2/A.csv.
_NEXT_SETTING = re.compile(r"(?<=[\d.\])])[,;\s]+(?=[^\W\d]\w*\s*=[^/]*(?:$|/\d))")


class Count(click.ParamType):
    """A whole number, also as 1e6, 10^6 or 1_000_000."""

    name = "integer"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        try:
            number = Decimal(plain_number(str(value)))
        except InvalidOperation:
            number = Decimal("nan")
        if not number.is_finite() or not 0 <= number < 2**63 or number != number.to_integral_value():
            self.fail(f"{value!r} is not a whole number from 0 to 9e18, such as 1000 or 1e6.", param, ctx)
        return int(number)


bounds_option = click.option(
    "--bounds", multiple=True, metavar="TEXT", help='Such as "0 <= x <= 1" or "rate >= 0". May be repeated.'
)


def problem_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Adds --set (as `settings`), --parameters and --variables, all of which `read_problem` takes."""
    options = [
        click.option(
            "--set",
            "settings",
            multiple=True,
            metavar="NAME=VALUE",
            help="A size, a parameter or data: a number, a list, or a file (CSV, .xlsx, .npy, .npz, .mtx, "
            ".mat). FILE:NAME takes one column or array. May be repeated.",
        ),
        click.option(
            "--parameters", metavar="NAMES", help="Names in a formula that are not variables: c,A[m,n]."
        ),
        click.option("--variables", metavar="NAMES", help="A formula's variables, in order: x,y or w[n],b."),
    ]
    for option in reversed(options):
        function = option(function)
    return function


def data_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Adds --data, --drop-missing and --boundary, which `read_problem` takes by keyword."""
    options = [
        click.option(
            "--data", metavar="FILE", help="Data by name: a table's columns, or the arrays of a .npz."
        ),
        click.option("--drop-missing", is_flag=True, help="Leave out the rows of --data that lack a value."),
        click.option(
            "--boundary", metavar="VALUE", help="The value outside a grid: a number, or a formula in i, j."
        ),
    ]
    for option in reversed(options):
        function = option(function)
    return function


def read_problem(
    text: str,
    settings: Iterable[str] = (),
    parameters: str | None = None,
    variables: str | None = None,
    *,
    data: str | None = None,
    drop_missing: bool = False,
    boundary: str | None = None,
    or_function: bool = False,
) -> tuple[Any, dict[str, Any]]:
    """The problem, and the values for its `compile`. In a formula, what has a value is a parameter."""
    return load_problem(
        text,
        variables=None if variables is None else _names(variables),
        parameters=_names(parameters or ""),
        values=read_settings(settings),
        data=data,
        drop_missing=drop_missing,
        boundary=boundary,
        or_function=or_function,
    )


def _names(text: str) -> list[str]:
    from symcg.formulas.names.declarations import split_declarations

    return split_declarations(text.replace(";", ","))


def read_settings(settings: Iterable[str], option: str = "--set") -> dict[str, Any]:
    """Numbers, lists and arrays by name. One setting may hold several, as in a=1,b=2."""
    values: dict[str, Any] = {}
    for setting in (part for each in settings for part in _NEXT_SETTING.split(each)):
        name, _, text = (part.strip() for part in setting.partition("="))
        if not name or not text:
            raise InputError(f"{option} takes NAME=VALUE, such as c=100 or A=data.csv, not {setting!r}.")
        if name in values:
            raise InputError(f"{option} gives {name} twice. Keep one of the two.")
        value = typed_or_file(text, f"{option} {name}")
        values[name] = value[0] if isinstance(value, list) and len(value) == 1 and "[" not in text else value
    if files := {name: value for name, value in values.items() if isinstance(value, Path)}:
        from symcg.tables.data_files import read_values

        values |= read_values(files)
    return values
