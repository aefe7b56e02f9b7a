"""Runs one part in a process of its own, since libraries fix their thread counts when they load."""

import json
import os
import sys
from dataclasses import asdict
from importlib import import_module


def main(part: str, settings_json: str, rows_path: str) -> None:
    settings = json.loads(settings_json)
    # JAX has no setting for its thread count, but follows the affinity.
    if not part.endswith("library") and hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: settings["threads"]])
    for name in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{name}_NUM_THREADS"] = str(settings["threads"])

    from benchmarks.measuring import Settings
    from benchmarks.report import cell_text

    module = import_module(f"benchmarks.parts.{part}")
    with open(rows_path, "w", buffering=1) as rows:
        print(json.dumps(module.__doc__), file=rows)
        for row in map(asdict, module.run(Settings(**settings))):
            print(json.dumps(row), file=rows)
            cells = "; ".join(f"{name} {cell_text(cell)}" for name, cell in row["cells"].items())
            print(f"  {row['subject']} {row['size'] or ''}: {cells}", file=sys.stderr)


if __name__ == "__main__":
    main(*sys.argv[1:])
