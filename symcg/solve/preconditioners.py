"""Choosing a supplied preconditioner for a problem, and lending it to a solve."""

import math
from importlib import import_module
from typing import Any

from symcg.native.library import ffi
from symcg.solve.options import Algorithm
from symcg.solve.supplied import Offer, Supplied


def offer_of(binding: Any, name: str) -> Offer:
    """The offer of the module `name`, which raises Unsuitable if the problem lacks its structure."""
    key = f"{name} offer"
    if key not in binding.memo:
        binding.memo[key] = import_module(f"symcg.solve.{name}").offer(binding)
    return binding.memo[key]


def prebuild(binding: Any, algorithm: Algorithm) -> None:
    """Build the C of any preconditioner that the algorithm may come to use."""
    if algorithm.preconditioner is not None:
        offer = offer_of(binding, algorithm.preconditioner)
        binding.prebuild(*offer.kernels, also=offer.jobs)


class Loan:
    """One solve's use of a preconditioner. The evaluator keeps it afterwards, with its memory."""

    def __init__(self, binding: Any, name: str | None) -> None:
        """`name` is the one that the user asked for, if any. If it is unsuitable, it is refused here."""
        self._binding = binding
        self._supplied: Supplied | None = None
        self._offer = None if name is None else offer_of(binding, name)

    def answer(self, outlook: float) -> tuple[Any, float, tuple[str, ...]]:
        """The preconditioner or null, the outlook at which to ask again, and the kernels that it needs."""
        offer = self._offer
        if offer is None:
            return ffi.NULL, math.inf, ()
        self._supplied = self._binding.memo.pop(f"{offer.name} preconditioner", None)
        if self._supplied is None:
            self._binding.prebuild(*offer.kernels, also=offer.jobs)
            self._supplied = offer.make()
        return self._supplied.pointer, math.inf, offer.kernels

    def reraise(self) -> None:
        """Raise what a Python function behind the preconditioner could not raise through C."""
        if self._supplied is not None:
            self._supplied.reraise()

    def give_back(self, report: Any, result: dict[str, Any]) -> None:
        """End the loan, and add it to the result's stages."""
        if self._supplied is None or self._offer is None:
            return
        self.reraise()
        name = f"{self._offer.name} preconditioner"
        self._binding.memo[name] = self._supplied
        if report.supplied_at >= 0:
            stages = result["stages"]
            own = [(report.supplied_at, name), (report.dropped_at, f"no {name}")]
            stages[1:1] = [stage for stage in own if stage[0] >= 0]
            stages.sort(key=lambda stage: stage[0])
