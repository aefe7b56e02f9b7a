"""A node of an objective's graph as a short formula, in the user's names."""

from collections.abc import Mapping
from typing import Any

from symcg.graph import integers
from symcg.graph.nodes import REDUCTIONS, Node, walk
from symcg.model.program import Program

_DEEPEST = 6
_MOST_OPERANDS = 5
_SPELLINGS = {"fabs": "abs", "tgamma": "gamma", "lgamma": "loggamma", "ceil": "ceiling"}
_INDEX_LETTERS = "ijklm"


def term_text(program: Program, node: Node, indices: Mapping[str, Any]) -> str:
    """Such as "log(a*t[i] + b) at i = 3". `indices` has the values of the indices of the sums around it."""
    bound = [each.data for each in walk([node]) if each.op == "index"]
    letters = dict(zip(dict.fromkeys([*indices, *bound]), _INDEX_LETTERS, strict=False))
    text = _Writer(program, letters).text(node, 0)
    used = [name for name in indices if name in letters and any(index.data == name for index in node.free)]
    rows = ", ".join(f"{letters[name]} = {int(indices[name])}" for name in used)
    return f"{text} at {rows}" if rows else text


class _Writer:
    def __init__(self, program: Program, letters: Mapping[str, str]) -> None:
        self._program, self._letters = program, letters

    def text(self, node: Node, depth: int) -> str:
        match node.op:
            case "index":
                return self._letters.get(node.data, "...")
            case "size" | "extent" | "parameter":
                return node.data
            case "constant":
                return f"{node.data:.6g}"
            case "load":
                return self._read(node)
            case "real":
                return self.text(node.args[0], depth)
            case "affine":
                constant, rates = integers.parts(node)
                terms = [_times(float(rate), self.text(atom, depth)) for atom, rate in rates.items()]
                return _added([*terms, str(constant)] if constant or not terms else terms)
        return "..." if depth > _DEEPEST else self._operation(node, depth + 1)

    def _operation(self, node: Node, depth: int) -> str:
        def factor(arg: Node, *also_bracketed: str) -> str:
            text = self.text(arg, depth)
            return f"({text})" if arg.op in ("add", "affine", *also_bracketed) else text

        first, last = (node.args or (node,))[0], (node.args or (node,))[-1]
        match node.op:
            case "scale":
                return _times(node.data, factor(first))
            case "mul" if first is last:
                return factor(first, "mul", "divide", "scale") + "^2"
            case "mul" | "ordered_mul" | "imul":
                return "*".join(map(factor, node.args))
            case "divide":
                return f"{factor(first)}/{factor(last, 'mul', 'ordered_mul', 'divide', 'scale')}"
            case op if op in REDUCTIONS:
                return f"{op}({self.text(last, depth)})"
        args = [self.text(arg, depth) for arg in node.args[:_MOST_OPERANDS]]
        args += ["..."] * (len(node.args) > _MOST_OPERANDS)
        match node.op:
            case "add":
                return _added(args)
            case "compare":
                return f" {node.data} ".join(args)
            case "and" | "or":
                return f" {node.op} ".join(args)
            case "select":
                outcomes = set(node.args[1:])
                for test in walk([first], lambda each: each.op == "compare"):
                    if test.op == "compare" and set(test.args) == outcomes:
                        return f"{'max' if test.args[1] is node.args[1] else 'min'}({args[1]}, {args[2]})"
                return f"where({', '.join(args)})"
        name = _SPELLINGS.get(node.data, node.data) if node.op == "call" else node.op
        return f"{name}({', '.join(args)})"

    def _read(self, node: Node) -> str:
        name, position = node.data.name, node.args[1:]
        for unknown in self._program.layout.unknowns:
            if node.active and unknown.array == node.data:
                if not unknown.shape and integers.constant_of(position[0]) == unknown.place:
                    return unknown.name
                name = unknown.name
        base = integers.whole(self._program.base)
        return f"{name}[{', '.join(self.text(integers.plus(place, base), 0) for place in position)}]"


def _times(number: float, text: str) -> str:
    return {1.0: text, -1.0: f"-{text}"}.get(number, f"{number:.6g}*{text}")


def _added(terms: list[str]) -> str:
    return " + ".join(sorted(terms, key=lambda term: term.startswith("-"))).replace("+ -", "- ")
