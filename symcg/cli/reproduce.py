"""symcg reproduce"""

from itertools import groupby
from typing import Any

import click

from symcg.cli.bench import print_outcome, run_options


@click.command()
@click.argument("paper")
@run_options
@click.option("--quick", is_flag=True, help="Run a few of the paper's cases only.")
def command(paper: str, quick: bool, as_json: bool, **options: Any) -> None:
    """Repeat a paper's experiments and test its conclusions.

    PAPER is 3tnrmil, threecg, bza, ttrmil or srmil.
    """
    from symcg.study.reproductions.papers import Paper

    chosen = Paper(paper, quick)
    # The quick cases are among the full ones, so a full run can carry on in their folder.
    results = chosen.study.run(**options, extend=True, report=False)
    findings = chosen.write_report(results)
    if not as_json:
        for claim, group in groupby(findings, lambda found: found.claim):
            click.echo(claim)
            for found in group:
                click.echo(f"  {found.line_search}: {found.verdict}. {found.evidence}")
        click.echo()
    print_outcome(results, as_json, conclusions=findings)
