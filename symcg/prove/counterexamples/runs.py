"""How one iteration leads to the next, in any arithmetic."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from symcg.algebra.expression import EARLIER_STEP, RESTART_PAIR
from symcg.algebra.interpret import Arithmetic, Parts, Scope
from symcg.prove.task import Task

# What an iteration hands on: g, d, f, the longer memory, and the symbolic parameters.
State = dict[str, Any]


def first_state(task: Task, gradient: Parts, value: Any, parameters: Mapping[str, Any]) -> State:
    zero = {key: part - part for key, part in gradient.items()}
    direction = {key: -part for key, part in gradient.items()}
    parameters = {**parameters, EARLIER_STEP: value - value}
    return {**parameters, "g": gradient, "d": direction, "f": value, **dict.fromkeys(task.memory, zero)}


def step_scope(
    task: Task, arithmetic: Arithmetic, last: State, gradient: Parts, alpha: Any, value: Any
) -> Scope:
    """The names of the formulas, after a step from `last` to a point with this gradient and value."""
    change = {key: arithmetic.add(part, -last["g"][key]) for key, part in gradient.items()}
    given = {name: last[name] for name in (EARLIER_STEP, *task.memory, *task.symbolic)}
    given |= {"g_prev": last["g"], "d_prev": last["d"], "f_prev": last["f"]}
    return task.scope(arithmetic, given | {"g": gradient, "y": change, "alpha": alpha, "f": value})


def next_state(task: Task, scope: Scope) -> State:
    state = {name: scope[name] for name in ("g", "d", "f", *task.memory, *task.symbolic)}
    state |= {"d_prev2": scope["d_prev"], "y_prev": scope["y"], EARLIER_STEP: scope["alpha"]}
    for suffix in task.renewals:
        for kept, new in zip(RESTART_PAIR, ("d_prev", "y"), strict=True):
            state[kept + suffix] = scope.arithmetic.where(
                scope["renew" + suffix],
                partial(scope.__getitem__, new),
                partial(scope.__getitem__, kept + suffix),
            )
    return state
