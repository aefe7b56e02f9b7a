"""Choosing a supplied preconditioner for a problem, and lending it to a solve.

Costs are in iterations of plain CG. csrc/solver/renewal.c says when to ask, to rebuild and to back off.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any

from symcg.errors import SymcgError
from symcg.native.library import ffi
from symcg.solve.options import Algorithm
from symcg.solve.policy import LEAST_WORTH_SAVING
from symcg.solve.supplied import Offer, Supplied, Unsuitable
from symcg.solve.work import iteration_work

# What a solve is expected to spend on a preconditioner: so many updates, and so many applications.
_IF_QUADRATIC, _OTHERWISE = (1, 4), (3, 8)
# A cycle only approximates the Hessian, so where that changes it takes more of both.
_NONLINEAR_MULTIGRID = (10, 30)
# Where the Hessian changes, a slow start may only be a phase, and a band may not save a single iteration.
_SAFETY_FACTORS = {"multigrid": 2, "direct": 6}
_NEGLIGIBLE_COST = 0.05  # as beside a sweep over much data, where a trial risks little
# Of the outlook: what may go into listing the Hessian's entries, which may show nothing of use.
_SHARE_FOR_LISTING = 1 / 8


def _remembered(binding: Any, module: str, function: str) -> Any:
    """That function's result for the problem. If the problem lacks the structure, an Unsuitable."""
    key = (module, function)
    if key not in binding.memo:
        find: Callable[[Any], Any] = getattr(import_module(f"symcg.solve.{module}"), function)
        try:
            binding.memo[key] = find(binding)
        except Unsuitable as refusal:
            binding.memo[key] = Unsuitable(*refusal.args)  # without the frames, which hold the binding
    return binding.memo[key]


def offer_of(binding: Any, name: str) -> Offer:
    """The preconditioner that was asked for by name. Raises Unsuitable."""
    found = _remembered(binding, name, "offer")
    if isinstance(found, Unsuitable):
        raise Unsuitable(*found.args)
    return found


def _offers_from_formula(binding: Any) -> list[Offer]:
    found = [_remembered(binding, name, "automatic_offer") for name in ("multigrid", "direct")]
    return [offer for offer in found if isinstance(offer, Offer)]


def _break_even(binding: Any, offer: Offer) -> float:
    """The outlook from which on the offer is worth taking."""
    ray = binding.analysis.ray
    is_quadratic = ray.kind == "polynomial" and ray.degree == 2
    updates, applications = _IF_QUADRATIC if is_quadratic else _OTHERWISE
    if offer.name == "multigrid" and not is_quadratic:
        updates, applications = _NONLINEAR_MULTIGRID
    cost = updates * offer.update_cost + applications * offer.apply_cost
    is_doubtful = not is_quadratic and offer.apply_cost > _NEGLIGIBLE_COST
    return cost * (_SAFETY_FACTORS[offer.name] if is_doubtful else 1) + LEAST_WORTH_SAVING / iteration_work(
        binding
    )


def choose(binding: Any, outlook: float) -> tuple[Offer | None, float]:
    """What `auto` takes at this outlook, or else the outlook at which it might take something."""
    offers = _offers_from_formula(binding)
    worth_listing = _remembered(binding, "direct", "cost_of_listing") / _SHARE_FOR_LISTING
    if all(_break_even(binding, offer) > outlook for offer in offers) and outlook >= worth_listing:
        listed, worth_listing = _remembered(binding, "direct", "automatic_listed_offer"), math.inf
        offers += [listed] if isinstance(listed, Offer) else []
    best = min(offers, key=lambda offer: _break_even(binding, offer), default=None)
    threshold = math.inf if best is None else _break_even(binding, best)
    return (best, math.inf) if threshold <= outlook else (None, min(threshold, worth_listing))


def prebuild(binding: Any, algorithm: Algorithm) -> None:
    """Build the C of any preconditioner that the algorithm may come to use."""
    if algorithm.preconditioner is not None:
        offers = [offer_of(binding, algorithm.preconditioner)]
    elif algorithm.settings["policy"]["precondition"] == "SYMCG_PRECONDITION_AUTO":
        offers = _offers_from_formula(binding)
        if math.isfinite(_remembered(binding, "direct", "cost_of_listing")):
            from symcg.solve.band_solver import JOB

            binding.prebuild("hessian", also=[JOB])
    else:
        return
    for offer in offers:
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
        if self._offer is not None:
            return self._lend(self._offer)
        with suppress(SymcgError, MemoryError):  # the automatic method can do without
            self._offer, ask_again_at = choose(self._binding, outlook)
            return (ffi.NULL, ask_again_at, ()) if self._offer is None else self._lend(self._offer)
        return ffi.NULL, math.inf, ()

    def _lend(self, offer: Offer) -> tuple[Any, float, tuple[str, ...]]:
        kept_offer, self._supplied = self._binding.memo.pop("preconditioner", (None, None))
        if self._supplied is None or kept_offer is not offer:
            self._supplied = None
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
        self._binding.memo["preconditioner"] = self._offer, self._supplied
        if report.supplied_at >= 0:
            name, stages = f"{self._offer.name} preconditioner", result["stages"]
            own = [(report.supplied_at, name), (report.dropped_at, f"no {name}")]
            first_later = next(
                (k for k, stage in enumerate(stages) if stage[1] == "newton finish"), len(stages)
            )
            stages[first_later:first_later] = [stage for stage in own if stage[0] >= 0]
            stages.sort(key=lambda stage: stage[0])
