import random
from fractions import Fraction

import pytest

from symcg import InputError
from symcg.text.characters import tidy
from symcg.text.names import resolve
from symcg.text.options import read_call

KNOWN = ["prp", "prp+", "zzl-prp", "3tnrmil"]


@pytest.mark.parametrize(
    ("typed", "name"),
    [("3TNRMIL", "3tnrmil"), ("ZZL–PRP", "zzl-prp"), (" zzl_prp", "zzl-prp"), ("PRP +", "prp+")],
)
def test_case_and_spacing_do_not_matter(typed, name):
    assert resolve(typed, KNOWN, "method") == name


@pytest.mark.parametrize(
    ("typed", "message"), [("3tnrml", "Did you mean 3tnrmil"), ("q", "Choose from"), (3, "text")]
)
def test_unknown_names(typed, message):
    with pytest.raises(InputError, match=message):
        resolve(typed, KNOWN, "method")


def test_options_are_exact():
    expected = {"rho": Fraction(1, 10_000), "sigma": Fraction(-1, 3), "mu": Fraction(1, 50)}
    assert read_call(" Wolfe (ρ = 1e-4, sigma=−1/3; mu=2×10⁻²) ") == ("Wolfe", expected)


@pytest.mark.parametrize(
    "options", ["(0.1)", "(a=0,5)", "(a=1, a=2)", "(a=1/0)", "(a=1 2)", "(a=9^999)", "(a=", "(a=)"]
)
def test_bad_options(options):
    with pytest.raises(InputError):
        read_call("wolfe" + options)


def test_every_call_is_read_or_refused():
    rng = random.Random(0)
    read = 0
    for _ in range(3000):
        try:
            read += len(
                read_call("f(a=" + "".join(rng.choices("0199.e-/*^(), ²", k=rng.randint(1, 7))) + ")")[1]
            )
        except InputError:
            continue
    assert read > 100


def test_tidy_keeps_the_meaning_of_raised_and_lowered_digits():
    assert tidy("2·x₁²x₂ − y⁻¹ + 1½ + x²3") == "2*x1^2x2 - y^(-1) + (1+1/2) + x^(2)3"
