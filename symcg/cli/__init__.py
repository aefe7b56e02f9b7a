"""The `symcg` command. Each subcommand is the `command` of one module here, imported when it is run."""

import atexit
import gc
import os
import warnings
from importlib import import_module
from typing import Any, NoReturn

import click

from symcg import __version__
from symcg.cli.output import BAD_INPUT, INTERNAL_ERROR, INTERRUPTED, note, print_json
from symcg.errors import SymcgError

# Importing symcg.cli.list hides the built-in `list` in this module: do not call it here.
# The summaries stand here so that --help imports no subcommand.
_COMMANDS = {
    "solve": "Minimise a formula or a library problem.",
    "fit": "Fit a model to the columns of a table.",
    "generate": "Write standalone C for a problem.",
    "verify": "Prove or refute a claim about a CG formula.",
    "bench": "Run a study of methods on problems.",
    "profile": "Draw performance profiles from a study's results.",
    "reproduce": "Repeat the experiments of a paper.",
    "list": "List problems, methods or line searches.",
    "show": "Show a method, a line search, a problem or a formula.",
    "cache": "Show or clear the build cache.",
    "doctor": "Show compiler, vector and thread support.",
}


class _Commands(click.Group):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        # Run as a program. Importing SymPy makes many lasting objects, which the collector need not
        # go through again and again, nor once more on the way out.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        return super().__call__(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*_COMMANDS]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"symcg.cli.{cmd_name}").command if cmd_name in _COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([*_COMMANDS.items()])

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        from symcg.text.names import resolve

        if ctx.resilient_parsing:
            return super().resolve_command(ctx, args)
        name = resolve(args[0], [*_COMMANDS], "command")
        command = import_module(f"symcg.cli.{name}").command
        return name, command, _shield_formulas(command, args[1:])

    def invoke(self, ctx: click.Context) -> Any:
        as_json = "--json" in ctx.args

        def fail(message: str, status: int) -> NoReturn:
            note(f"Error: {message}")
            if as_json:
                print_json({"error": message})
            ctx.exit(status)

        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: note(f"Warning: {message}")
                return super().invoke(ctx)
        except click.ClickException as error:
            if as_json:
                print_json({"error": error.format_message()})
            error.show()
            ctx.exit(BAD_INPUT)
        except (click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except KeyboardInterrupt:
            fail("Interrupted.", INTERRUPTED)
        except Exception as error:
            if os.environ.get("SYMCG_TRACEBACK"):
                raise
            fail(*_explain(error))


def _explain(error: Exception) -> tuple[str, int]:
    if isinstance(error, SymcgError):
        return str(error), BAD_INPUT
    if isinstance(error, MemoryError):
        return "There is not enough memory. Try a smaller size.", BAD_INPUT
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}.", BAD_INPUT
    return (
        f"symcg itself failed ({type(error).__name__}: {error}). "
        "Run again with SYMCG_TRACEBACK=1, and report what it prints.",
        INTERNAL_ERROR,
    )


def _shield_formulas(command: click.Command, args: list[str]) -> list[str]:
    """Put a space before an argument such as -log(x), which would otherwise be read as options."""
    options = [each for each in command.params if isinstance(each, click.Option)]
    take_values = {flag for option in options if not option.is_flag for flag in option.opts}
    short = {flag for option in options for flag in option.opts if len(flag) == 2}

    def is_formula(before: str, word: str) -> bool:
        dashed = len(word) > 2 and word[0] == "-" and word[1] != "-"
        return dashed and before not in take_values and word[:2] not in short

    return [
        f" {word}" if is_formula(before, word) else word
        for before, word in zip(["", *args], args, strict=False)
    ]


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 converged or proved, 1 not converged or refuted, 2 bad input, 3 unknown.",
)
@click.version_option(__version__, message="symcg %(version)s")
def main() -> None:
    """Compile a formula to C and minimise it by conjugate gradients, or prove claims about a CG method.

    \b
      symcg solve "100*(y - x^2)^2 + (1 - x)^2" --x0 -1.2,1
      symcg solve "sum((y - a*t - b)^2)" --data table.csv
      symcg solve ext-rosenbrock --n 1000000
      symcg verify hz --claim sufficient-descent --line-search any
    """
