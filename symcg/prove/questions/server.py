"""The prover's child process. It sends each better verdict as soon as it has one."""

import faulthandler
import os
import traceback
from contextlib import suppress
from typing import Any

from symcg.child_process import Parent
from symcg.errors import SymcgError
from symcg.prove.clock import Clock, OutOfTime
from symcg.prove.polynomials.cases import TooLarge
from symcg.prove.questions import constants, convergence, relations
from symcg.prove.verdict import Verdict

# Each takes the open verdict, a clock and `brief`, and yields verdicts that only improve.
ANSWERERS = {
    "relation": relations.relation,
    "same-as": relations.same_as,
    "dai-liao": relations.dai_liao,
    "two-term": relations.two_term,
    "sufficient-descent": constants.best_constant,
    "largest-sigma": constants.largest_sigma,
    "convergence": convergence.convergence,
}
_OVERRUN_SECONDS = 5
_LONGEST_TIMER = 10.0**6


def serve(parent: Parent) -> None:
    parent.send(("ready", None))
    with open(os.devnull, "w") as nowhere:
        while True:
            question, verdict, seconds, brief = parent.receive()
            # This timer needs no GIL, so it ends even an orphan that is stuck in one long multiplication.
            limit = min(seconds + _OVERRUN_SECONDS, _LONGEST_TIMER)
            faulthandler.dump_traceback_later(limit, exit=True, file=nowhere)
            last_message = _answer(parent, question, verdict, Clock(seconds), brief)
            faulthandler.cancel_dump_traceback_later()
            parent.send(last_message)


def _answer(parent: Parent, question: str, verdict: Verdict, clock: Clock, brief: bool) -> tuple[str, Any]:
    try:
        with suppress(OutOfTime, TooLarge):
            for better in ANSWERERS[question](verdict, clock, brief):
                parent.send(("verdict", better))
    except SymcgError as error:
        return "error", error
    except Exception:
        return "error", RuntimeError(f"in the prover's process:\n{traceback.format_exc()}")
    return "done", None
