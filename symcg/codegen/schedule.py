"""Statements as lines of C. Shared subexpressions get names, and leave the loops that they ignore."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from symcg.codegen import printer
from symcg.codegen.printer import ATOM, PRODUCT, SUM, Text
from symcg.graph import integers
from symcg.graph.nodes import Array, Node, walk
from symcg.loops.statements import (
    Assign,
    Buffer,
    Declare,
    Function,
    Invoke,
    Loop,
    Skip,
    Statement,
    View,
    When,
    expressions,
    flatten,
    is_variable,
    position_of,
    without_dead_code,
)

Line = dict[str, Any]  # "kind" names a macro in templates/problem/statements.c.j2; the rest is its text

_LONGEST_INLINE = 72
_NEVER_NAMED = frozenset(["constant", "nan", "true", "false", "affine", "negate", "address"])


@dataclass(frozen=True)
class Listing:
    name: str
    purpose: str
    lines: list[Line]
    fields: list[tuple[str, str]]  # the type and name of each member of the problem that it reads
    used: frozenset[str]  # the arguments, arrays and functions that it mentions
    takes_result: bool


@dataclass
class _Block:
    lines: list[Line] = field(default_factory=list)
    texts: dict[Node, Text] = field(default_factory=dict)  # named values, indices and registers
    sealed: bool = False  # whether nothing may move out of it


class _Scheduler:
    def __init__(
        self,
        names: Mapping[str, str],
        stored: frozenset[Array],
        renamed: Mapping[str, str],
        written: Mapping[Node, Node],
    ) -> None:
        self.names, self.stored, self.renamed, self.written = names, stored, renamed, written
        self.views: set[str] = set()
        self.blocks: list[_Block] = []
        self.fields: dict[str, str] = {}
        self.used: set[str] = set()
        self.temporaries = 0
        self.loop_depth = 0

    def array_name(self, array: Array) -> str:
        if array.role in ("real", "integer"):
            self.fields[self.names[array.name]] = f"const {'int' if array.role == 'integer' else 'double'} *"
            return self.names[array.name]
        if array in self.stored and array.name not in self.views:
            self.fields[array.name] = "double *"
        return self.mention(array.name)

    def mention(self, name: str) -> str:
        self.used.add(self.renamed.get(name, name))
        return self.renamed.get(name, name)

    def named(self, node: Node) -> Text | None:
        for block in reversed(self.blocks):
            if node in block.texts:
                return block.texts[node]
        if node.op in ("size", "extent", "parameter"):
            self.fields[self.names[node.data]] = "const double " if node.op == "parameter" else "const long "
            return Text(self.names[node.data], ATOM)
        if node.op == "argument":
            self.used.add(node.data[0])
            return Text(node.data[0], ATOM)
        return None

    def home(self, node: Node) -> int:
        for depth in range(len(self.blocks) - 1, 0, -1):
            block = self.blocks[depth]
            if block.sealed or any(variable in block.texts for variable in node.free):
                return depth
        return 0

    def text(self, source: Node, uses: Counter[Node], *, inline: bool = False) -> Text:
        root = self.written[source]
        nodes = walk([root], lambda node: self.named(node) is not None)
        homes = {node: self.home(node) for node in nodes}
        forced = {root} if homes[root] < len(self.blocks) - 1 and not inline else set()
        for node in reversed(nodes):
            # Branches are computed beforehand, which lets a vector loop blend them.
            eager = node.args[1:] if node.op == "select" else ()
            forced.update(arg for arg in node.args if arg in eager or homes.get(arg, 0) < homes[node])
            if node in forced and node.op == "negate":
                forced.add(node.args[0])
        texts: dict[Node, Text] = {}
        for node in nodes:
            if (text := self.named(node)) is None:
                text = printer.spell(node, texts.__getitem__, self.array_name, self.used)
                if self._deserves_name(node, text, node in forced or uses[node] > 1, is_root=node is root):
                    text = self._name(node, text, self.blocks[homes[node]])
            texts[node] = text
        return texts[root]

    def _deserves_name(self, node: Node, text: Text, wanted: bool, *, is_root: bool) -> bool:
        if node.op in _NEVER_NAMED or node.op == "nonnegative":
            return False
        widens = node.op == "entry" and node.data.role == "integer"
        return wanted or widens or len(text.code) > _LONGEST_INLINE and not is_root

    def _name(self, node: Node, text: Text, block: _Block) -> Text:
        name = f"t{self.temporaries}"
        self.temporaries += 1
        block.lines.append(
            {"kind": "declare", "type": f"const {printer.c_type(node)}", "name": name, "value": text.code}
        )
        block.texts[node] = Text(name, ATOM)
        return block.texts[node]

    def block(self, body: Sequence[Statement], block: _Block) -> list[Line]:
        self.blocks.append(block)
        roots = [self.written[expression] for statement in body for expression in expressions(statement)]
        uses = Counter(roots)
        for node in walk(roots, lambda node: self.named(node) is not None):
            uses.update(node.args)
        for node in [node for node in uses if node.op == "negate" and uses[node] > 1]:
            uses[node.args[0]] += 1
        for statement in body:
            line = self.line(statement, uses)  # before the append, since it may add lines of its own
            block.lines.append(line)
        return self.blocks.pop().lines

    def line(self, statement: Statement, uses: Counter[Node]) -> Line:
        def code(node: Node) -> str:
            return self.text(node, uses).code

        match statement:
            case Declare(register, value, mutable):
                name, ctype = register.data
                line = {"type": ctype if mutable else f"const {ctype}", "name": name, "value": code(value)}
                self.blocks[-1].texts[register] = Text(name, ATOM)
                return {"kind": "declare", **line}
            case Assign(target, value, operator):
                if is_variable(target):
                    place = target.data[0]
                else:
                    place = f"{self.array_name(target.data)}[{code(*position_of(target))}]"
                if operator == "max":
                    larger = self.text(value, uses).within(SUM)
                    choice = f"{larger} > {place} ? {larger} : {place}"
                    return {"kind": "assign", "target": place, "operator": "=", "value": choice}
                return {"kind": "assign", "target": place, "operator": operator, "value": code(value)}
            case When(condition, body):
                test = self.text(condition, uses, inline=True).code
                return {"kind": "when", "condition": test, "body": self.block(body, _Block(sealed=True))}
            case Skip(condition, index, last):
                return {
                    "kind": "skip",
                    "condition": code(condition),
                    "index": code(index),
                    "last": code(last),
                }
            case Buffer(array):
                return {"kind": "buffer", "name": array.name, "length": integers.constant_of(array.shape[0])}
            case View(name, base, offset, is_constant):
                self.views.add(name)
                shift = "" if offset is integers.whole(0) else f" + {self.text(offset, uses).within(PRODUCT)}"
                ctype = "const double *const" if is_constant else "double *const"
                return {"kind": "declare", "type": ctype, "name": name, "value": self.mention(base) + shift}
            case Invoke(name, args, text, result):
                self.used.add(f"{name}()")
                line = {"kind": name, "args": [code(arg) for arg in args], "text": text}
                if result is not None:
                    self.blocks[-1].texts[result] = Text(result.data[0], ATOM)
                return {**line, "result": result and result.data[0]}
        return self.loop(statement, uses)

    def loop(self, loop: Loop, uses: Counter[Node]) -> Line:
        name = "ijkl"[self.loop_depth] if self.loop_depth < 4 else f"i{self.loop_depth}"
        start, stop = (
            self.text(end, uses + Counter({self.written[end]: 1})) for end in (loop.start, loop.stop)
        )
        step = (
            self.text(loop.step, uses + Counter([self.written[loop.step]])).code
            if isinstance(loop.step, Node)
            else str(loop.step)
        )
        self.loop_depth += 1
        body = self.block(loop.body, _Block(texts={loop.index: Text(name, ATOM)}))
        self.loop_depth -= 1
        if loop.independent:
            self.used.add("simd")
        declared = {statement.register for statement in loop.body if isinstance(statement, Declare)}
        reductions = {
            step.target.data[0]: step.operator
            for step in flatten(loop.body)
            if isinstance(step, Assign) and is_variable(step.target) and step.target not in declared
        }
        return {
            "kind": "loop",
            "index": name,
            "start": start.within(SUM),
            "stop": stop.within(SUM),
            "step": step,
            "independent": loop.independent,
            "sums": [name for name, operator in reductions.items() if operator != "max"],
            "maxima": [name for name, operator in reductions.items() if operator == "max"],
            "body": body,
        }


def schedule(
    function: Function, names: Mapping[str, str], stored: frozenset[Array], renamed: Mapping[str, str]
) -> Listing:
    """`names` gives C names for the user's symbols, and `renamed` for our own arrays that need another.

    `stored` are the work arrays that the problem owns.
    """
    body = without_dead_code(function.body)
    roots = [expression for statement in flatten(body) for expression in expressions(statement)]
    roots += [statement.index for statement in flatten(body) if isinstance(statement, Skip)]
    scheduler = _Scheduler(names, stored, renamed, printer.as_written(roots))
    lines = scheduler.block(body, _Block())
    fields = [(ctype, name) for name, ctype in scheduler.fields.items()]
    used = frozenset(scheduler.used | ({"p"} if fields else set()))
    return Listing(function.name, function.purpose, lines, fields, used, function.takes_result)
