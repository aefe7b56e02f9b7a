"""Where each unknown lies in the one flat vector that the solver sees."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from symcg.graph import arithmetic, integers
from symcg.graph.conditions import TRUE
from symcg.graph.nodes import Array, Node

# Rows this short, such as the coordinates of points, are blocks of one long vector rather than a grid.
_LONGEST_BLOCK = 16


@dataclass(frozen=True)
class Unknown:
    name: str
    shape: tuple[Node, ...]  # as declared, and empty for a number
    array: Array  # what the graph reads. Numbers that follow each other share one
    place: int = 0  # of a number in that array

    def load(self, position: Sequence[Node] = (), guard: Node = TRUE) -> Node:
        """The entry at `position`, counted from 0."""
        if not self.shape:
            position = [integers.whole(self.place)]
        elif self.array.shape != self.shape:
            position = [integers.flat_position(position, self.shape)]
        return arithmetic.load(self.array, position, guard)


@dataclass(frozen=True)
class Layout:
    """The unknowns in the order given, each row by row."""

    unknowns: tuple[Unknown, ...]
    offsets: dict[Array, Node]
    size: Node

    @classmethod
    def of(cls, shapes: dict[str, tuple[Node, ...]]) -> Layout:
        groups: list[list[str]] = []
        for is_number, run in groupby(shapes, key=lambda name: not shapes[name]):
            names = list(run)
            groups += [names] if is_number else [[name] for name in names]
        labels = ["x"] if len(groups) == 1 else _labels([group[0] for group in groups])
        unknowns, offsets, size = [], {}, integers.whole(0)
        for group, label in zip(groups, labels, strict=True):
            array = Array(label, _stored_shape(shapes[group[0]] or (integers.whole(len(group)),)), "variable")
            unknowns += [Unknown(name, shapes[name], array, place) for place, name in enumerate(group)]
            offsets[array] = size
            size = integers.plus(size, integers.volume(array.shape))
        return cls(tuple(unknowns), offsets, size)

    @property
    def only_array(self) -> Array | None:
        """The array that is the whole vector, if there is one."""
        return next(iter(self.offsets)) if len(self.offsets) == 1 else None

    @property
    def shape(self) -> tuple[Node, ...]:
        """That of a lone array among the unknowns, or else of the flat vector."""
        return self.unknowns[0].shape if len(self.unknowns) == 1 and self.unknowns[0].shape else (self.size,)

    def position(self, read: Node) -> Node:
        """Where a read of an unknown lies in the flat vector."""
        return integers.plus(self.offsets[read.data], integers.flat_position(read.args[1:], read.data.shape))


def counterpart(array: Array, vector: str) -> str:
    """The name of an unknown's part of another vector of the same layout: x_W has d_W and g_W."""
    return vector + array.name[1:]


def _labels(names: Sequence[str]) -> list[str]:
    """Distinct C names. None ends in an underscore, as those of data may."""
    stems = ["".join(re.findall("[A-Za-z0-9]+", name))[:20] for name in names]
    if not all(stems) or len(set(stems)) < len(stems):
        stems = [str(number) for number in range(len(names))]
    return [f"x_{stem}" for stem in stems]


def _stored_shape(shape: tuple[Node, ...]) -> tuple[Node, ...]:
    row_length = integers.constant_of(integers.volume(shape[1:]))
    return (integers.volume(shape),) if row_length is not None and row_length <= _LONGEST_BLOCK else shape
