"""Everything that the templates need for one C file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from symcg.codegen.printer import c_names
from symcg.codegen.schedule import Listing, schedule
from symcg.derive.ray import Ray
from symcg.graph.nodes import Range
from symcg.loops import setup
from symcg.loops.statements import Function, Statement
from symcg.loops.sweeps import Routine
from symcg.model.checks import Check
from symcg.plan.analysis import Analysis
from symcg.plan.sparse import with_searches

# In an export, a parameter has the name that the header gives it.
_EXPORTED_NAMES = {
    "hessp": {"g": "product"},
    "jvp": {"out": "product"},
    "vjp": {"g": "product"},
    "jacobian": {"out": "jacobian"},
}


@dataclass(frozen=True)
class Input:
    """A size, number or data array, as a member of the problem's struct."""

    label: str  # the user's name
    name: str
    type: str
    source: str
    position: int


@dataclass(frozen=True)
class ScheduledRoutine:
    main: Listing
    kernels: list[Listing]
    scalars: int
    starts_with_tiles: bool


@dataclass(frozen=True)
class Setup:
    """What runs when a problem is created."""

    check: Listing
    allocate: Listing
    tables: ScheduledRoutine


@dataclass(frozen=True)
class Unit:
    inputs: list[Input]
    work: list[str]
    ray: Ray
    routines: dict[str, ScheduledRoutine]
    is_vector: bool  # whether these are the routines of a vector function
    setup: Setup | None = None

    @property
    def listings(self) -> list[Listing]:
        routines = [*self.routines.values(), *([self.setup.tables] if self.setup else [])]
        own = [listing for routine in routines for listing in (*routine.kernels, routine.main)]
        return own + ([self.setup.check, self.setup.allocate] if self.setup else [])

    @property
    def used(self) -> frozenset[str]:
        return frozenset().union(*(listing.used for listing in self.listings))


class UnitWriter:
    def __init__(self, analysis: Analysis, *, has_engine: bool) -> None:
        self._analysis, self._has_engine = analysis, has_engine
        signature = analysis.program.signature
        self._names = c_names(
            [*signature.sizes, *signature.numbers, *(array.name for array in analysis.data)]
        )
        self._work = analysis.work(with_blocks=not has_engine)

    def listing(self, body: list[Statement]) -> Listing:
        return self._schedule(Function("", "", body))

    def _schedule(self, function: Function) -> Listing:
        renamed = {} if self._has_engine else _EXPORTED_NAMES.get(function.name, {})
        return schedule(function, self._names, frozenset(self._work), renamed)

    def _routine(self, routine: Routine) -> ScheduledRoutine:
        kernels = list(map(self._schedule, routine.kernels))
        return ScheduledRoutine(
            self._schedule(routine.main), kernels, routine.scalars, routine.starts_with_tiles
        )

    def unit(self, routines: Mapping[str, Routine]) -> Unit:
        scheduled = {name: self._routine(routine) for name, routine in routines.items()}
        work, is_vector = [array.name for array in self._work], bool(self._analysis.program.outputs)
        return Unit(self._inputs(), work, self._analysis.ray, scheduled, is_vector)

    def with_setup(self, unit: Unit, checks: Sequence[Check], tables: Routine) -> Unit:
        analysis, filling = self._analysis, self._routine(tables)
        if self._has_engine:  # the libraries that are built later share the problem, and may need any array
            geometry, work = setup.geometry(analysis.program.layout, analysis.plans), self._work
            geometry += setup.residuals(analysis.outputs) if unit.is_vector else []
        else:
            named = {name for listing in (*unit.listings, filling.main) for _, name in listing.fields}
            geometry, work = [], [array for array in self._work if array.name in named]
        refusals = self.listing(setup.refusals(list(map(self._with_searches, checks))))
        allocations = self.listing(geometry + setup.allocations(work))
        return replace(unit, work=[array.name for array in work], setup=Setup(refusals, allocations, filling))

    def _with_searches(self, check: Check) -> Check:
        sparse = self._analysis.sparse
        if not sparse:
            return check
        ranges = [
            Range(span.index, *with_searches([span.lower, span.upper], sparse)) for span in check.ranges
        ]
        fails, *shown = with_searches([check.fails, *check.shown], sparse)
        return replace(check, ranges=tuple(ranges), fails=fails, shown=tuple(shown))

    def _inputs(self) -> list[Input]:
        signature = self._analysis.program.signature
        pointers = {"integer": "const int *", "real": "const double *"}
        kinds = {
            "sizes": [(name, "long ") for name in signature.sizes],
            "numbers": [(name, "double ") for name in signature.numbers],
            "data": [(array.name, pointers[array.role]) for array in self._analysis.data],
        }
        return [
            Input(label, self._names[label], ctype, source, position)
            for source, members in kinds.items()
            for position, (label, ctype) in enumerate(members)
        ]
