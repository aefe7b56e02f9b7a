"""symcg verify"""

from pathlib import Path

import click

from symcg.cli.output import FAILURE, SUCCESS, UNKNOWN, json_option, note, print_json
from symcg.errors import InputError

_STATUSES = {"proved": SUCCESS, "refuted": FAILURE, "unknown": UNKNOWN}
_FILE = click.Path(dir_okay=False, writable=True, path_type=Path)


@click.command()
@click.argument("method")
@click.option(
    "--claim",
    metavar="CLAIM",
    help="descent, sufficient-descent, conjugacy, dai-liao, two-term, largest-sigma, same-as(METHOD), "
    "global-convergence, linear-rate, or a relation in which d is the new direction.",
)
@click.option(
    "--line-search", metavar="L", help='Such as "wolfe(sigma=0.5)". The default is any positive step.'
)
@click.option(
    "--assume", multiple=True, metavar="CONDITION", help='A hypothesis or a range, such as "mu > 1".'
)
@click.option("--functions", default="general", help="For convergence: general or strongly-convex.")
@click.option("--invariant", multiple=True, metavar="RELATION", help="One to prove and use in the induction.")
@click.option("--timeout", type=float, metavar="SECONDS", help="10 for a claim and 60 for a profile.")
@click.option("--latex", type=_FILE, help="Write the report as a LaTeX document.")
@click.option("--smtlib", type=_FILE, help="Write the steps that z3 made, for another solver to check.")
@json_option
@click.pass_context
def command(
    context: click.Context,
    method: str,
    claim: str | None,
    line_search: str | None,
    assume: tuple[str, ...],
    functions: str,
    invariant: tuple[str, ...],
    timeout: float | None,
    latex: Path | None,
    smtlib: Path | None,
    as_json: bool,
) -> None:
    """Prove or refute a claim about METHOD, a name or typed formulas. With no claim, print its profile.

    \b
      symcg verify hz --claim sufficient-descent
      symcg verify fr --claim descent --line-search "strong-wolfe(0 < sigma < 1/2)"
      symcg verify ttrmil --claim global-convergence --line-search wolfe --latex proof.tex
      symcg verify "beta = dot(g, y)/norm(d_prev)^2"
    """
    from symcg.prove.verdict import Verdict
    from symcg.prove.verify import verify

    if smtlib and claim is None:
        raise InputError("--smtlib exports the proof of one claim. Add --claim.")
    if latex and smtlib and latex.resolve() == smtlib.resolve():
        raise InputError("--latex and --smtlib name the same file. Give each its own.")
    for path in filter(None, (latex, smtlib)):
        path.parent.mkdir(parents=True, exist_ok=True)
    result = verify(
        method, claim, line_search, assume=assume, functions=functions, invariant=invariant, timeout=timeout
    )
    if latex:
        latex.write_text(result.latex(), encoding="utf-8")
    if smtlib and isinstance(result, Verdict):
        if result.obligations:
            smtlib.write_text(result.smtlib(), encoding="utf-8")
        else:
            note(f"This verdict does not rest on z3, so {smtlib} was not written.")
    if as_json:
        print_json(result.as_dict())
    else:
        click.echo(str(result))
    context.exit(_STATUSES[result.status] if isinstance(result, Verdict) else SUCCESS)
