"""What each name in an objective stands for: an unknown, a size, a number or a data array."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import sympy as sp
from sympy.matrices.expressions.matexpr import MatrixElement

from symcg.errors import InputError

ARRAYS = (sp.IndexedBase, sp.MatrixSymbol)
Declared: TypeAlias = sp.Symbol | sp.Indexed | sp.IndexedBase | sp.MatrixSymbol


@dataclass(frozen=True)
class Variable:
    name: str
    key: Hashable  # see `identity`
    shape: tuple[sp.Expr, ...]  # empty for a number


@dataclass(frozen=True)
class Data:
    name: str
    shape: tuple[sp.Expr, ...]
    integer: bool


@dataclass(frozen=True)
class Signature:
    variables: tuple[Variable, ...]
    sizes: tuple[str, ...]
    extents: frozenset[str]  # the sizes that are a whole dimension, and so at least 1
    numbers: tuple[str, ...]
    data: tuple[Data, ...]


def identity(symbol: sp.Basic) -> Hashable:
    """Symbols of one name are one symbol, whatever their assumptions. Dummies stay distinct."""
    if isinstance(symbol, sp.Idx):
        return identity(symbol.label)
    if isinstance(symbol, sp.Indexed):
        return (symbol.base.name, symbol.indices)
    return symbol if isinstance(symbol, sp.Dummy) else symbol.name


def hidden_extent(array: str, axis: int) -> str:
    """The name of a dimension of data that was declared without a shape."""
    return f"{array}.shape[{axis}]"


def is_hidden(size: str) -> bool:
    return ".shape[" in size


def read_variables(variables: Any) -> Declared | tuple[Declared, ...]:
    """A lone array as itself, and anything else as a tuple."""
    if isinstance(variables, (set, frozenset)):
        raise InputError("The variables are a set, which has no order. Pass a list.")
    listed = list(variables) if isinstance(variables, (list, tuple, sp.Tuple, sp.MatrixBase)) else [variables]
    cure = "Pass a list of Symbols, IndexedBases and MatrixSymbols."
    if not listed:
        raise InputError(f"The problem has no variables. {cure}")
    arrays = {entry.name for entry in listed if isinstance(entry, ARRAYS)}
    seen = set()
    for entry in listed:
        if not isinstance(entry, Declared) or isinstance(entry, sp.Indexed) and not _is_fixed(entry):
            raise InputError(f"{entry!r} cannot be a variable. {cure}")
        if identity(entry) in seen or isinstance(entry, sp.Indexed) and entry.base.name in arrays:
            raise InputError(f"The variable {entry} is listed twice. List each once.")
        seen.add(identity(entry))
    return listed[0] if len(listed) == 1 and arrays else tuple(listed)


def read_parameters(parameters: Any) -> tuple[Declared, ...]:
    single = isinstance(parameters, (sp.Symbol, *ARRAYS, str)) or not isinstance(parameters, Iterable)
    listed = (parameters,) if single else tuple(parameters)
    names = set()
    for entry in listed:
        if not isinstance(entry, (sp.Symbol, *ARRAYS)):
            raise InputError(f"{entry!r} cannot be a parameter. Pass Symbols, IndexedBases or MatrixSymbols.")
        if entry.name in names:
            raise InputError(f"The parameter {entry.name} is listed twice. List each once.")
        names.add(entry.name)
    return listed


def _is_fixed(read: sp.Indexed) -> bool:
    return all(entry.is_Integer for entry in read.indices)


def _nodes(expressions: Iterable[sp.Basic]) -> Iterator[sp.Basic]:
    """Each distinct subexpression once, without the labels and shapes of arrays."""
    stack, seen = list(expressions)[::-1], set()
    while stack:
        node = stack.pop()
        if node not in seen:
            seen.add(node)
            yield node
            if not isinstance(node, ARRAYS):
                stack.extend(reversed(node.args))


def _symbol_names(expressions: Iterable[sp.Basic]) -> list[str]:
    return list(dict.fromkeys(node.name for node in _nodes(expressions) if isinstance(node, sp.Symbol)))


def describe(
    expressions: Sequence[sp.Basic],
    variables: Declared | tuple[Declared, ...],
    parameters: Sequence[Declared],
    base: int,
) -> Signature:
    declared = variables if isinstance(variables, tuple) else (variables,)
    nodes = list(_nodes(expressions))
    reads = [node for node in nodes if isinstance(node, sp.Indexed)]
    limits = [limit for node in nodes if isinstance(node, (sp.Sum, sp.Product)) for limit in node.limits]
    bounds = [end for limit in limits for end in limit[1:]]
    indices = [entry for read in reads for entry in read.indices]
    indices += [entry for node in nodes if isinstance(node, MatrixElement) for entry in node.args[1:]]
    variable_names = {entry.name for entry in declared if isinstance(entry, (sp.Symbol, *ARRAYS))}
    parameter_names = {entry.name for entry in parameters}
    for name in sorted(variable_names & parameter_names):
        raise InputError(f"{name} is both a variable and a parameter. Declare it as one of the two.")
    _require_declared_shapes(nodes, [*declared, *parameters])

    not_sizes = variable_names | set(_symbol_names(limit[0] for limit in limits))
    bound_sizes = [name for name in _symbol_names(bounds) if name not in not_sizes]
    undeclared = [name for name in bound_sizes if name not in parameter_names]
    unknowns = _describe_variables(declared, reads, undeclared, base)

    in_index = {node.name for node in _nodes([*bounds, *indices]) if isinstance(node, ARRAYS)}
    data = tuple(
        Data(entry.name, _data_shape(entry, reads), bool(entry.is_integer) or entry.name in in_index)
        for entry in parameters
        if isinstance(entry, ARRAYS)
    )
    dimensions = [extent for unknown in unknowns for extent in unknown.shape]
    dimensions += [extent for array in data for extent in array.shape]
    scalars = [entry for entry in parameters if isinstance(entry, sp.Symbol)]
    index_names = _symbol_names(indices)
    whole = [entry.name for entry in scalars if entry.is_integer or entry.name in index_names]
    sizes = tuple(sorted({*_symbol_names(dimensions), *bound_sizes, *whole}))
    return Signature(
        variables=unknowns,
        sizes=sizes,
        extents=frozenset(extent.name for extent in dimensions if isinstance(extent, sp.Symbol)),
        numbers=tuple(entry.name for entry in scalars if entry.name not in sizes),
        data=data,
    )


def _require_declared_shapes(nodes: Sequence[sp.Basic], declared: Sequence[Declared]) -> None:
    """A product runs over the shape that a matrix has in the formula, which must be the one that is bound."""
    shapes = {entry.name: entry.shape for entry in declared if isinstance(entry, ARRAYS)}
    for node in nodes:
        if isinstance(node, sp.MatrixSymbol) and str(shapes.get(node.name, node.shape)) != str(node.shape):
            raise InputError(
                f"{node.name} has shape {node.shape} in the formula, but is declared with shape "
                f"{shapes[node.name]}. Use one MatrixSymbol in both places."
            )


def _describe_variables(
    declared: Sequence[Declared], reads: Sequence[sp.Indexed], sizes: Sequence[str], base: int
) -> tuple[Variable, ...]:
    variables: dict[str, Variable] = {}
    for entry in declared:
        shape = _variable_shape(entry, reads, sizes, base) if isinstance(entry, ARRAYS) else ()
        if len(declared) > 1 and shape and entry.shape is None and not shape[0].is_Integer:
            raise InputError(
                f"{entry.name} has no shape, which it needs beside other variables. "
                f"Declare it as IndexedBase('{entry.name}', shape=(n,))."
            )
        name = str(entry) if isinstance(entry, sp.Indexed) else entry.name
        while name in variables:  # Dummies may share a name
            name += "_"
        variables[name] = Variable(name, identity(entry), shape)
    return tuple(variables.values())


def _variable_shape(
    vector: Declared, reads: Sequence[sp.Indexed], sizes: Sequence[str], base: int
) -> tuple[sp.Expr, ...]:
    if vector.shape is not None:
        return tuple(vector.shape)
    own = [read for read in reads if read.base.name == vector.name]
    if own and all(_is_fixed(read) and read.rank == own[0].rank for read in own):
        return tuple(
            sp.Integer(max(*axis, base) + 1 - base)
            for axis in zip(*(read.indices for read in own), strict=True)
        )
    if any(read.rank != 1 for read in own):
        raise InputError(
            f"{vector.name} has no shape. Declare it as IndexedBase('{vector.name}', shape=(nx, ny))."
        )
    return (
        sp.Symbol(
            sizes[0] if len(sizes) == 1 and len(own) == len(reads) and "n" not in _symbol_names(own) else "n"
        ),
    )


def _data_shape(array: Declared, reads: Sequence[sp.Indexed]) -> tuple[sp.Expr, ...]:
    if array.shape is not None:
        return tuple(array.shape)
    rank = next((read.rank for read in reads if read.base.name == array.name), 1)
    return tuple(sp.Symbol(hidden_extent(array.name, axis)) for axis in range(rank))
