"""The functions of an objective, each as a sequence of sweeps over its stages."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from symcg.derive import modes, ray
from symcg.derive.modes import Value, part
from symcg.graph import arithmetic, integers
from symcg.graph.arithmetic import ZERO, load
from symcg.graph.conditions import TRUE
from symcg.graph.nodes import Array, Node, Range, walk
from symcg.loops import rows, stencil
from symcg.loops.hessian import TapingNests
from symcg.loops.nests import KNOWN, Ledger, Nests, add_to_result
from symcg.loops.statements import Assign, Function, Invoke, Loop, Statement
from symcg.loops.stencil import FIRST, LAST, Contribution
from symcg.plan import cost
from symcg.plan.planner import Plan, Stage, Storage

_SUMS = Array("sums", (integers.whole(1),), "work")
_OUT = Array("out", (integers.whole(1),), "work")


@dataclass(frozen=True)
class Target:
    plan: Plan
    storage: Storage
    x: Array
    has_engine: bool  # without one, each sweep is a single call of its kernel


@dataclass(frozen=True)
class Routine:
    """One function of the objective, with the kernels that it sweeps."""

    main: Function
    kernels: list[Function]
    scalars: int  # the length of its ledger
    starts_with_tiles: bool  # so that the solver's vector work can join its first sweep


class _Builder:
    def __init__(self, name: str, target: Target, mode: Value, kind: type[Nests] = Nests) -> None:
        self.name, self.target, self.mode = name, target, mode
        self.plan, self.storage, self.x = target.plan, target.storage, target.x
        self.ledger = Ledger()
        self.main = kind(mode, self.storage, self.ledger, KNOWN, guards_adjoints=self.plan.guards_adjoints)
        self.body = self.main.top.body
        self.kernels: list[Function] = []

    def routine(self) -> Routine:
        first = next(
            (step for step in self.body if not isinstance(step, Invoke) or step.name != "clear"), None
        )
        fused = isinstance(first, Invoke) and first.name == "tiles"
        return Routine(Function(self.name, "", self.body), self.kernels, len(self.ledger.slots), fused)

    def _kernel(self) -> Nests:
        return Nests(self.mode, self.storage, self.ledger, _SUMS, guards_adjoints=self.plan.guards_adjoints)

    def _run(self, kernel: Nests, sweep: str, purpose: str, args: Sequence[Node]) -> None:
        kernel.settle()
        name = f"{self.name}_{sweep}{len(self.kernels)}"
        self.kernels.append(Function(name, purpose, kernel.top.body))
        self.body.append(Invoke(sweep, tuple(args), name))

    def _tiles(self, kernel: Nests, found: list[Contribution], purpose: str, result: str = "none") -> None:
        if all(item.value is ZERO for item in found) and result != "set":
            return
        values = kernel.resolve(kernel.top, [item.value for item in found])
        found = [
            Contribution(c.placement, v, c.register, c.may_leave_x)
            for c, v in zip(found, values, strict=True)
        ]
        sweep = stencil.sweep(found, self.x, sets_result=result == "set")
        kernel.top.body += sweep.body
        use = integers.whole(["none", "set", "add"].index(result))
        advice = [sweep.reach, integers.whole(sweep.halo_rows), integers.whole(sweep.cost)]
        self._run(kernel, "tiles", purpose, [use, *(advice if self.target.has_engine else self.x.shape[:1])])

    def _range(self, kernel: Nests, span: Range, body: Node, purpose: str, *, backwards: bool) -> None:
        shared = (
            ("product", "prefix") if backwards else ("product",)
        )  # these write to the problem's work arrays
        in_order = any(node.op in shared and node.free for node in walk([body]))
        work = (
            ZERO
            if in_order
            else arithmetic.scale(self.mode.components + backwards, cost.loop_cost(span, body))
        )
        args = [integers.whole(kernel.scatters), span.lower, integers.plus(span.upper, 1)]
        if self.target.has_engine:  # an export keeps the plain loop, which reads better
            args.append(work)
            if isinstance(loop := kernel.top.body[-1], Loop):
                kernel.top.body[-1:] = rows.rearranged(loop, kernel.registers)
        self._run(kernel, "range", purpose, args)

    def forward(self, stages: Sequence[Stage], wanted: range) -> None:
        """Compute the stages level by level. `wanted` are the components needed of the direct sums."""
        for _, group in groupby(sorted(stages, key=lambda stage: stage.level), key=lambda stage: stage.level):
            level = list(group)
            kernel, found = self._kernel(), []
            for stage in level:
                found += self._values(kernel, stage, wanted)
            self._tiles(kernel, found, "sums")
            for stage in level:
                components = wanted if stage.total is None else range(self.mode.width(stage.total))
                for span, body in stage.terms:
                    kernel = self._kernel()
                    shares = [
                        kernel.share(stage.total, k) if k in components else None
                        for k in range(components.stop)
                    ]
                    with kernel.loop(kernel.top, _chunk(span)) as inner:
                        kernel.accumulate(inner, body, shares)
                    self._range(kernel, span, body, "sums", backwards=False)
                if stage.total is not None and stage.total.op != "sum":
                    results = self.main.recur(self.main.top, stage.total)
                    if stage.total.op == "product":
                        self.body += [
                            Assign(self.ledger.entry(stage.total, k), r) for k, r in enumerate(results)
                        ]

    def _values(self, kernel: Nests, stage: Stage, wanted: range) -> list[Contribution]:
        return [
            Contribution(piece.anchor, value, kernel.share(stage.total, k), piece.may_leave_x)
            for piece in stage.pieces
            for k, value in enumerate(self.mode.forward(piece.body))
            if value is not ZERO and (stage.total is not None or k in wanted)
        ]

    def total(self, components: range) -> list[Node]:
        """The objective's components, once every stage has run."""
        rest = self.mode.forward(self.plan.rest)
        direct = [self.ledger.entry(None, k) if (None, k) in self.ledger.slots else ZERO for k in components]
        rest = self.main.resolve(self.main.top, [rest[k] if k < len(rest) else ZERO for k in components])
        return [arithmetic.add(pair) for pair in zip(direct, rest, strict=True)]

    def adjoint(self, stage: Stage) -> tuple[list[Node], Node]:
        """The adjoint of a stage, and the test that it is not zero."""
        if stage.total is None:
            return list(self.mode.seed), TRUE
        adjoint = [part(stage.total, ("adjoint", k)) for k in range(len(self.mode.seed))]
        return adjoint, self.main.guard(adjoint)

    def unwind(self, stage: Stage) -> None:
        if stage.total is not None and stage.total.op != "sum":
            adjoint = [ZERO] * len(self.mode.seed) if stage.total.op == "scan" else self.adjoint(stage)[0]
            self.main.unwind(self.main.top, stage.total, self.main.resolve(self.main.top, adjoint))
            self.main.settle()

    def backward(self, wanted: range) -> None:
        """Fill the result, computing the `wanted` components of the direct sums on the way."""
        plan = self.plan
        stages = [stage for stage in reversed(plan.stages) if stage.total is None or stage.total.active]
        self.forward(plan.inner, range(0))
        seeds = {
            leaf: [arithmetic.add(column) for column in zip(*summands, strict=True)]
            for leaf, summands in self.mode.backward(plan.rest, self.mode.seed, TRUE).items()
        }
        for leaf in [leaf for leaf in seeds if leaf.op != "load"]:
            values = self.main.resolve(self.main.top, seeds.pop(leaf))
            self.body += [Assign(self.ledger.entry(leaf, ("adjoint", k)), v) for k, v in enumerate(values)]
        before_scattering, scatters = len(self.body), False
        gather, gathered = self._kernel(), []
        for stage in stages:
            scatters |= self._reverse_terms(stage, wanted)
            self.unwind(stage)
            gathered += self._reverse_pieces(stage, gather)
        gathered += self._values(gather, plan.direct, wanted)
        scatters |= self.main.scatters
        if any(stage.pieces for stage in plan.stages):
            self._tiles(gather, gathered, "result", "add" if scatters else "set")
        else:
            scatters = True
        fixed = {leaf: self.main.resolve(self.main.top, values[-1:]) for leaf, values in seeds.items()}
        for owner, component in self.ledger.slots:
            if owner is not None and owner.op == "load":
                fixed.setdefault(owner, []).append(self.ledger.entry(owner, component))
        additions = [
            step for leaf, values in fixed.items() for step in add_to_result(leaf, arithmetic.add(values))
        ]
        if not self.kernels and not self.main.scatters and _covers(additions, self.x):
            additions = [
                Assign(step.target, step.value, "=") for step in additions if isinstance(step, Assign)
            ]
        elif scatters:
            self.body.insert(before_scattering, Invoke("clear", (integers.volume(self.x.shape),)))
        self.body += additions

    def _reverse_terms(self, stage: Stage, wanted: range) -> bool:
        scatters = False
        for span, body in stage.terms:
            kernel = self._kernel()
            with kernel.loop(kernel.top, _chunk(span)) as inner:
                if stage.total is None:
                    kernel.accumulate(inner, body, [kernel.share(None, k) for k in wanted])
                kernel.reverse(inner, body, *self.adjoint(stage))
            self._range(kernel, span, body, "scatter", backwards=True)
            scatters |= kernel.scatters
        return scatters

    def _reverse_pieces(self, stage: Stage, gather: Nests) -> list[Contribution]:
        """What the pieces add to the result. The adjoints of totals take a sweep of their own."""
        kernel = self._kernel()
        to_totals: list[Contribution] = []
        to_result: list[Contribution] = []
        for piece in stage.pieces:
            for leaf, summands in self.mode.backward(piece.body, *self.adjoint(stage)).items():
                for values in summands:
                    if leaf in piece.reads:
                        to_result.append(
                            Contribution(piece.reads[leaf], values[-1], None, leaf.args[0] is not TRUE)
                        )
                        continue
                    nests, found = (gather, to_result) if leaf.op == "load" else (kernel, to_totals)
                    for k, value in enumerate(values[-1:] if leaf.op == "load" else values):
                        share = nests.share(leaf, ("adjoint", k))
                        found.append(Contribution(piece.anchor, value, share, piece.may_leave_x))
        self._tiles(kernel, to_totals, "adjoints")
        return to_result


def _chunk(span: Range) -> Range:
    return Range(span.index, FIRST, integers.plus(LAST, -1))


def _covers(additions: Sequence[Statement], x: Array) -> bool:
    positions = [integers.constant_of(s.target.args[1]) if isinstance(s, Assign) else None for s in additions]
    size = integers.constant_of(integers.volume(x.shape))
    return size == len(positions) and set(positions) == set(range(len(positions)))


def _store(values: Sequence[Node]) -> list[Statement]:
    return [Assign(load(_OUT, [integers.whole(k)]), value, "=") for k, value in enumerate(values)]


def value(target: Target) -> Routine:
    builder = _Builder("value", target, Value())
    builder.forward(target.plan.stages, range(1))
    builder.body.append(Invoke("result", tuple(builder.total(range(1)))))
    return builder.routine()


def gradient(target: Target) -> Routine:
    builder = _Builder("gradient", target, Value())
    builder.backward(range(1))
    builder.body.append(Invoke("result", tuple(builder.total(range(1)))))
    return builder.routine()


def hessp(target: Target) -> Routine:
    builder = _Builder("hessp", target, modes.HessianProduct())
    builder.backward(range(0))
    return builder.routine()


def diagonal(target: Target) -> Routine:
    builder = _Builder("diagonal", target, modes.Diagonal())
    builder.backward(range(0))
    return builder.routine()


def line(target: Target) -> Routine:
    builder = _Builder("line", target, modes.Line())
    builder.forward(target.plan.stages, range(3))
    builder.body += _store(builder.total(range(3)))
    return builder.routine()


def coefficients(target: Target, form: ray.Ray) -> Routine:
    mode = modes.Coefficients(form.degree)
    builder = _Builder("coefficients", target, mode)
    length = form.degree + 1
    if form.kind == "rational":
        builder.forward(target.plan.inner, range(0))
        sides = ray.ratio(target.plan.rest, mode.of_leaf) or ()
        values = builder.main.resolve(
            builder.main.top, [c for side in sides for c in (side + [ZERO] * length)[:length]]
        )
    else:
        wanted = range(2 if form.kind == "polynomial" else 0, length)  # the solver knows f and g.d
        builder.forward(target.plan.stages, wanted)
        values = [ZERO] * wanted.start + builder.total(wanted)
    builder.body += _store(values)
    return builder.routine()


def hessian(target: Target) -> Routine:
    builder = _Builder("hessian", target, Value(), TapingNests)
    builder.forward(target.plan.inner, range(0))
    main = builder.main
    main.reverse(main.top, target.plan.rest, builder.mode.seed, TRUE)
    main.settle()
    for stage in reversed(target.plan.stages):
        if stage.total is not None and not stage.total.active:
            continue
        builder.unwind(stage)
        for span, body in stage.sums:
            with main.loop(main.top, span) as inner:
                main.reverse(
                    inner, body, *builder.adjoint(stage), stage.total and main.top.identities.get(stage.total)
                )
            main.settle()
    return builder.routine()
