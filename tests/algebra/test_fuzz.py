"""Whatever is typed gives a method or a SymcgError."""

import os
import random
import re
from contextlib import suppress

from algebra.formulas import grown

from symcg import SymcgError
from symcg.algebra.notation import parse
from symcg.algebra.printing import text
from symcg.methods.catalogue import get_method, method_names
from symcg.methods.claims import read_claim
from symcg.prove.task import read_task

ROUNDS = int(os.environ.get("SYMCG_FUZZ", 300))
SIGNS = "( ) ( ) , ; + - * / ^ ** = == < >= != | || ‖ ⟨ ⟩ ² ½ − β · # ' { . e 0 1 2 0.5 1e300 1e-400"
WORDS = "g y s d d_prev y_prev alpha f beta renew t dot norm abs max sqrt where sign and or not neg hs dong"
PIECES = [*SIGNS.split(), *WORDS.split(), "\n", " ", "\x00", "\ud800", "٣"]


def damaged(source, chance):
    tokens = re.findall(r"\w+|\W", source)
    for _ in range(chance.randint(1, 3)):
        place = chance.randrange(len(tokens) + 1)
        tokens[place : place + chance.randint(0, 2)] = chance.choices(PIECES, k=chance.randint(0, 2))
    return "".join(tokens)


def use(spec):
    method = get_method(spec)
    assert all(
        not part.has(1j, float("nan")) for part in (*method.direction.values(), *method.scalars.values())
    )
    assert method._repr_latex_()
    return method


def test_damaged_text():
    chance = random.Random(1)
    sources = [get_method(name).formula for name in method_names()] + ["narushima(beta=dl(t=1), p=y + s)"] * 9
    accepted = 0
    for _ in range(ROUNDS):
        with suppress(SymcgError):
            use(damaged(chance.choice(sources), chance))
            accepted += 1
        with suppress(SymcgError):
            read_claim(damaged("0 < beta and dot(g, d) <= -norm(g)^2/2", chance), get_method("hs"))
        with suppress(SymcgError):
            read_task(damaged("dhs(mu > 1)", chance), "wolfe")
        with suppress(SymcgError):
            read_task("dhs", damaged("wolfe(0 < sigma < 1/2, rho=0.1)", chance))
    assert 0 < accepted < ROUNDS / 2


def test_well_formed_text_prints_and_reads_back():
    chance = random.Random(2)
    accepted = 0
    for _ in range(ROUNDS // 2):
        formula = grown("V", 4, chance)
        assert parse(text(parse(formula))) == parse(formula)
        with suppress(SymcgError):
            use(f"d = {formula}")
            accepted += 1
    assert accepted > ROUNDS / 4
