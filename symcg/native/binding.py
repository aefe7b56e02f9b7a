"""A problem's libraries, built on first use, and its native instances at one set of sizes and data."""

import weakref
from collections.abc import Iterable
from functools import partial
from typing import Any

from symcg.codegen.driver import Variant, analyse, library_source
from symcg.errors import InputError
from symcg.graph import integers
from symcg.graph.interpreter import evaluate
from symcg.graph.nodes import walk
from symcg.model.program import Program
from symcg.model.values import Values
from symcg.native import runtime
from symcg.native.compiler import toolchain
from symcg.native.library import ffi, load_all
from symcg.notices import announce

# With no loop to end a block, gcc's time grows with the square of the length: 11 s for 4000 lines at -O1.
_LONGEST_OPTIMISED = 800
_LONG_FORMULA = 6000  # operations, whose derivatives take a few seconds
# Entries of tables with two indices. Beyond this, their values are computed anew in each sweep.
_MOST_TABULATED = 2**26


class Libraries:
    """Shared by every evaluator of one problem."""

    def __init__(self, program: Program, variant: Variant) -> None:
        self.analysis = analyse(program, variant)
        self.first = variant.first
        self._length = len(walk([program.root]))
        self.loaded: dict[str, Any] = {}

    def job(self, routine: str) -> tuple[str, int]:
        if self._length > _LONG_FORMULA:
            announce(f"deriving and compiling the routine {routine!r} of {self._length:,} operations")
        source = library_source(self.analysis, routine, toolchain().vector_functions, self.first)
        return source, 3 if self.analysis.has_loops or source.count("\n") < _LONGEST_OPTIMISED else 0

    def build(self, routines: Iterable[str], also: Iterable[tuple[str, int]] = ()) -> None:
        missing = [routine for routine in dict.fromkeys(routines) if routine not in self.loaded]
        jobs = [*map(self.job, missing), *also]
        if jobs:
            runtime.declare_engine()
            self.loaded.update(zip(missing, load_all(jobs), strict=False))


def libraries_of(program: Program, variant: Variant) -> Libraries:
    if variant not in program.derived:
        program.derived.setdefault(variant, Libraries(program, variant))
    return program.derived[variant]


def _libraries_for(program: Program, values: Values, first: str) -> Libraries:
    libraries = libraries_of(program, Variant(values.sparse, first=first))
    tables = [table.array for table in libraries.analysis.storage.tables.values() if len(table.ranges) > 1]
    if sum(evaluate(integers.volume(table.shape), values.sizes) for table in tables) > _MOST_TABULATED:
        return libraries_of(program, Variant(values.sparse, large_tables=False, first=first))
    return libraries


def _destroy(close: Any, destroy: Any, instances: Iterable[Any]) -> None:
    """This can run in any garbage collection, even while cffi holds its lock. So it looks up no name."""
    for instance in instances:
        close(instance)
        destroy(instance)


class Binding:
    """An instance holds work space, so each caller borrows one; a second is made only for a second caller."""

    def __init__(self, program: Program, values: Values, threads: int, first: str | None = None) -> None:
        """`first` is the routine that every instance has: unless given, the gradient or the outputs."""
        self.program, self.values, self.threads = program, values, threads
        self._first = first = first or ("outputs" if program.outputs else "gradient")
        self.libraries = _libraries_for(program, values, first)
        self.analysis = self.libraries.analysis
        if first not in self.libraries.loaded:
            products = [runtime.PRODUCT_KERNEL] if self.analysis.has_products else []
            self.libraries.build([first], also=[(runtime.engine_source(), runtime.OPTIMISE), *products])
        self._data = self.analysis.contents(values.data)
        self._idle: list[Any] = []
        self.keeps: list[Any] = []  # memory that native code points into
        self.memo: dict[str, Any] = {}  # what the solver keeps from one solve to the next
        self._installed: dict[Any, set[str]] = {}
        self._engines: list[Any] = []
        self._destroy = partial(
            _destroy, runtime.engine().symcg_close_engine, self.libraries.loaded[first].symcg_destroy
        )
        # Not at exit: a daemon thread may still be inside a sweep.
        weakref.finalize(self, self._destroy, self._engines).atexit = False
        self.release(self.acquire())

    def prebuild(self, *routines: str, also: Iterable[tuple[str, int]] = ()) -> None:
        self.libraries.build(routines, also)

    def acquire(self, *routines: str) -> Any:
        """A `symcg_objective *` with the first routine and `routines`, for one caller until released."""
        try:
            instance = self._idle.pop()
        except IndexError:
            instance = self._create()
        if not self._installed[instance].issuperset(routines):
            try:
                self._install(instance, routines)
            except BaseException:
                self.release(instance)
                raise
        return instance

    def release(self, instance: Any) -> None:
        self._idle.append(instance)

    def tabulate(self, engine: Any) -> None:
        """Fills the tables of an instance from the data."""
        self.libraries.loaded[self._first].symcg_tabulate(engine)

    def _install(self, instance: Any, routines: Iterable[str]) -> None:
        self.libraries.build(routines)
        for routine in routines:
            self.libraries.loaded[routine].symcg_install(ffi.cast("symcg_engine *", instance))
            self._installed[instance].add(routine)

    def _create(self) -> Any:
        values, signature, library = self.values, self.program.signature, self.libraries.loaded[self._first]
        report = ffi.new("long[]", 1 + max((len(check.shown) for check in self.program.checks), default=0))
        engine = library.symcg_create(
            [values.sizes[name] for name in signature.sizes],
            [values.numbers[name] for name in signature.numbers],
            [ffi.from_buffer(array) for array in self._data.values()],
            report,
        )
        if not engine and report[0] >= 0:
            refusal = self.program.checks[report[0]].refusal
            raise InputError(refusal.text(list(report)[1:], values.sizes_text))
        if engine and not runtime.engine().symcg_open_engine(engine, self.threads):
            self._destroy([engine])
            engine = None
        if not engine:
            raise InputError(
                f"There is not enough memory for this problem at {values.sizes_text}. Use smaller sizes."
            )
        if self.analysis.has_products:
            engine.multiply = runtime.product_kernel()
        self.tabulate(engine)
        instance = ffi.cast("symcg_objective *", engine)
        self._engines.append(engine)
        self._installed[instance] = set()
        self._install(instance, [self._first])
        return instance
