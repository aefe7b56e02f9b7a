"""A study: which methods to run on which problems, from Python or from a TOML file."""

import inspect
import math
import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from symcg.errors import InputError
from symcg.study import store
from symcg.study.definition import entries
from symcg.study.definition.cases import read_cases
from symcg.study.definition.plan import StudyPlan
from symcg.study.definition.solvers import read_solvers
from symcg.study.reports.tables import as_csv, write_file
from symcg.study.results import Results, runs_table
from symcg.study.running.progress import progress_display
from symcg.study.running.resume import run_missing
from symcg.text.characters import read_text
from symcg.text.names import fold

# Headings under which people group plain keys.
_HEADINGS = ("study", "limits", "options", "settings")
_FILE_VERSION = 1  # rises only when a key changes its meaning


class Study:
    """Every method, under every line search, on every problem at every size from every start.

    The arguments are the keys of a study file, which docs/studies.md describes in full. All are checked
    here, before anything runs.

    Args:
        problems: Library names, formulas, files, Problems, or tables of these. One needs no list.
        methods: Whatever `minimize` takes as a method, or tables with a `name` and a `formula` or `method`.
        sizes: Such as 1000 for a vector, or "100x100" for a grid. Each applies to the problems that it fits.
        round_sizes: Whether to round n down where a library problem needs a multiple of 2, 3 or 4.
        starts: Several starts, or a file with one in each row. The default is the standard start.
        start: One start.
        bounds: As for `minimize`, on every problem that has no `bounds` in its entry.
        line_search: One or several. Every method runs under each.
        restart: As for `minimize`. The default is each method's own.
        accelerate: Likewise.
        first_step: As for `minimize`.
        precondition: Likewise: true, false, "diagonal", "direct" or "multigrid".
        gtol: A run succeeds when the norm of the gradient is at most this.
        norm: 2 or "inf".
        maxiter: The most iterations in a run.
        maxfev: The most evaluations in a run.
        time_limit: The most seconds for a run.
        threads: Threads in each run.
        timing: A converged run is repeated until this many seconds are spent, and its best time is kept.
        title: The report's heading.
        folder: What the names of files are relative to.

    Example:
        >>> Study(["ext-rosenbrock", "ext-wood"], ["hs", "prp+"], sizes=[100, 1000])
        <Study 'Study': 8 runs>
    """

    def __init__(
        self,
        problems: Any,
        methods: Any,
        *,
        sizes: Any = None,
        round_sizes: bool = False,
        starts: Any = None,
        start: Any = None,
        bounds: Any = None,
        line_search: Any = "auto",
        restart: str | None = None,
        accelerate: bool | None = None,
        first_step: str | float | None = None,
        precondition: bool | str | None = None,
        gtol: float = 1e-6,
        norm: float | str = math.inf,
        maxiter: int = 10_000,
        maxfev: int | None = None,
        time_limit: float | None = None,
        threads: int = 1,
        timing: float = 0.02,
        title: str = "Study",
        folder: str | PathLike[str] = ".",
    ) -> None:
        settings = entries.read_settings(
            {
                "gtol": gtol,
                "norm": norm,
                "maxiter": maxiter,
                "maxfev": maxfev,
                "time_limit": time_limit,
                "threads": threads,
                "timing": timing,
            }
        )
        options = {"restart": restart, "accelerate": accelerate, "first_step": first_step}
        solvers = read_solvers(methods, {"line_search": line_search, "precondition": precondition, **options})
        shared = {
            "sizes": sizes,
            "round_sizes": round_sizes,
            "starts": starts,
            "start": start,
            "bounds": bounds,
        }
        cases = read_cases(problems, shared, settings, solvers, Path(folder))
        self._plan = StudyPlan(entries.label(title, "title"), settings, solvers, cases)

    @classmethod
    def read(cls, path: str | PathLike[str]) -> "Study":
        """Read a study from a TOML file, whose keys are the arguments of `Study`.

        Args:
            path: The file, in any common encoding. Files that it names are looked for beside it.

        Returns:
            The study, checked and ready to run.

        Example:
            >>> _ = Path("small.toml").write_text('problems = ["booth"]\\nmethods = ["hs", "fr"]')
            >>> Study.read("small.toml")
            <Study 'small': 2 runs>
        """
        path = Path(path)
        text = read_text(path)
        try:
            keys = [key for key in inspect.signature(cls).parameters if key != "folder"]
            document = _without_version(_without_headings(_parse(text)))
            given = entries.with_known_keys(document, keys, "a study")
            for key, example in (("problems", "ext-rosenbrock"), ("methods", "hs")):
                if key not in given:
                    raise InputError(f'The study has no {key}. Add a line such as {key} = ["{example}"].')
            return cls(**{"title": path.stem, **given}, folder=path.parent)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def __repr__(self) -> str:
        return f"<Study {self._plan.title!r}: {len(self._plan.tasks())} runs>"

    def run(
        self,
        out: str | PathLike[str],
        *,
        jobs: int | None = None,
        scheduler: str | None = None,
        extend: bool = False,
        retry: bool = False,
        report: bool = True,
        progress: bool = True,
    ) -> Results:
        """Do the runs that the folder `out` does not hold yet, and write the report there.

        Args:
            out: The folder for results.jsonl, runs.csv and the report.
            jobs: The most runs at a time on this machine. The default is one for each core.
            scheduler: The address of a Dask cluster, to run there instead.
            extend: Accept methods or cases that were added since the folder was filled.
            retry: Repeat the runs that crashed or raised an error.
            report: Whether to write report.html, figures and tables.
            progress: Whether to show progress on standard error.

        Returns:
            The results, with `runs`, `profile` and `compare`.

        Example:
            >>> study = Study("booth", "hs", start=0, line_search="exact")
            >>> (run,) = study.run("out", report=False, progress=False).runs
            >>> run.reason, run.nit
            ('converged', 2)
        """
        if jobs is not None and scheduler is not None:
            raise InputError(
                "A cluster runs as many jobs as it has threads. Give jobs or a scheduler, not both."
            )
        jobs = None if jobs is None else entries.whole(jobs, "jobs")
        path = Path(out) / store.FILE_NAME
        with progress_display(progress) as show:
            run_missing(
                self._plan, path, jobs=jobs, scheduler=scheduler, extend=extend, retry=retry, progress=show
            )
        results = Results(path)
        write_file(path.with_name("runs.csv"), as_csv(runs_table(results)))
        if report:
            from symcg.study.reports.sections import write_report

            write_report(results, self._plan.solvers)
        return results


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("Its lists are nested too deeply. Flatten them.") from None
    except ValueError as error:
        # Word processors curl quotes and put in hard spaces. Neither can be meant where TOML forbids it.
        plain = text.translate(str.maketrans("“”‘’\u00a0−", "\"\"'' -"))
        if plain != text:
            return _parse(plain)
        place = re.search(r"at line (\d+)", str(error))
        line = f" The line reads: {text.split(chr(10))[int(place[1]) - 1].strip()[:100]}" if place else ""
        raise InputError(
            f"This is not valid TOML: {error}. Text needs quotes, lists need "
            f"commas, and decimals a point.{line}"
        ) from None


def _without_headings(document: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in document.items():
        grouped = fold(key) in _HEADINGS and isinstance(value, dict)
        for name, item in value.items() if grouped else [(key, value)]:
            if name in flat:
                raise InputError(f"{name} is given twice. Keep one.")
            flat[name] = item
    return flat


def _without_version(document: Mapping[str, Any]) -> dict[str, Any]:
    """A file that states no version has the first."""
    for key, version in document.items():
        if fold(key) == "version" and entries.whole(version, "version") > _FILE_VERSION:
            raise InputError(
                f"It has format version {version}, and this symcg reads {_FILE_VERSION}. Upgrade symcg."
            )
    return {key: value for key, value in document.items() if fold(key) != "version"}
