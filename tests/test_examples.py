"""The worked examples run as a user would run them. Each checks its own answer."""

import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib.image import imread

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda script: script.stem)
def test_an_example_runs_and_draws_the_figure_that_the_manual_shows(script, tmp_path):
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert imread(tmp_path / f"{script.stem}.png").std() > 0.02
    assert f"images/{script.stem}.png" in (ROOT / "docs" / "examples.md").read_text(encoding="utf-8")
