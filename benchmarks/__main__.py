"""The benchmark's command line."""

import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

import click

from benchmarks.measuring import Settings
from benchmarks.report import FORMAT, write_report
from symcg.native import host
from symcg.native.compiler import toolchain

# Each part, with the thread counts that it runs on.
PARTS = {
    "evaluate": (1, 2),
    "solve": (1, 2),
    "workload_gradients": (2,),
    "workload_solves": (2,),
    "workload_growth": (2,),
    "repeated_work": (2,),
    "jacobians": (2,),
    "fits": (2,),
    "minpack2": (2,),
    "preconditioning": (2,),
    "grid_growth": (2,),
    "bounds": (2,),
    "bandwidth": (1, 2),
    "contention": (2,),
    "hessians": (2,),
    "scaling": (1,),
    "startup": (2,),
    "library": (1,),
    "boxed_library": (1,),
}
_PACKAGES = [
    "symcg",
    "numpy",
    "scipy",
    "sympy",
    "numba",
    "jax",
    "casadi",
    "pycgdescent",
    "scikit-learn",
    "lmfit",
    "pyamg",
]


@click.command(epilog=f"Parts: {', '.join(PARTS)}. The part `report` only rewrites the tables and the chart.")
@click.argument("parts", nargs=-1, type=click.Choice([*PARTS, "report"]), metavar="[PART]...")
@click.option(
    "--quick", is_flag=True, help="Small sizes and few rounds: tries the benchmark, proves nothing."
)
@click.option("--threads", type=click.IntRange(1, 2), help="Only this thread count.")
@click.option("--only", multiple=True, metavar="PROBLEM", help="Only this problem. May be repeated.")
@click.option(
    "--cap", default=60.0, show_default=True, help="A peer's seconds on a large grid; an eighth elsewhere."
)
@click.option(
    "--nist", metavar="FOLDER", help="NIST's StRD .dat files, without which `fits` leaves them out."
)
@click.option(
    "--out", type=Path, help="Folder for results.json, results.md and chart.png. [default: build/bench]"
)
def main(
    parts: tuple[str, ...],
    quick: bool,
    threads: int | None,
    only: tuple[str, ...],
    cap: float,
    nist: str | None,
    out: Path | None,
) -> None:
    """Measure symcg against its peers and targets. New rows replace their like in --out, and others stay."""
    out = out or Path("build/bench-quick" if quick else "build/bench")
    out.mkdir(parents=True, exist_ok=True)
    store = out / "results.json"
    results = {"format": FORMAT, "quick": quick, "machine": _machine(), "parts": {}}
    results["large"] = Settings(1, quick, cap).large
    if store.exists():
        earlier = json.loads(store.read_text())
        if parts == ("report",) or all(
            earlier.get(key) == results[key] for key in ("format", "quick", "machine")
        ):
            results = earlier
    failed = []
    for part in [name for name in parts or PARTS if name != "report"]:
        for count in [threads] if threads else PARTS[part]:
            if not _run(part, Settings(count, quick, cap, only, nist), results["parts"]):
                failed.append(part)
            store.write_text(json.dumps(results, indent=1))
    click.echo(write_report(results, out))
    click.echo(f"All tables are in {out / 'results.md'}")
    if failed:
        raise click.ClickException(f"These parts did not finish: {', '.join(failed)}")


def _run(part: str, settings: Settings, parts: dict) -> bool:
    click.echo(f"{part}, threads: {settings.threads}", err=True)
    started = time.perf_counter()
    # These pin OpenBLAS to an old kernel, which would be unfair to NumPy.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("OPENBLAS_")}
    with tempfile.NamedTemporaryFile("r") as rows:
        command = [sys.executable, "-m", "benchmarks.worker", part, json.dumps(asdict(settings)), rows.name]
        status = subprocess.run(command, env=environment).returncode
        lines = [json.loads(line) for line in rows]
    if lines:
        every = [
            *parts.get(part, {}).get("rows", []),
            *(row | {"threads": settings.threads} for row in lines[1:]),
        ]
        latest = {(row["subject"], row["size"], row["threads"]): row for row in every}
        parts[part] = {"about": lines[0], "rows": list(latest.values())}
    click.echo(f"  took {time.perf_counter() - started:.0f} s", err=True)
    return status == 0


def _machine() -> dict[str, str]:
    tools = toolchain()
    return {
        "processor": f"{host.cpu_name()}, {host.usable_cores()} cores, {tools.instructions}",
        "system": f"{platform.system()} {platform.machine()}, {' '.join(platform.libc_ver())}",
        "compiler": tools.version,
        "packages": ", ".join(
            [f"Python {platform.python_version()}", *(f"{name} {version(name)}" for name in _PACKAGES)]
        ),
    }


main(prog_name="python -m benchmarks")
