"""Short labels for tables and legends, in place of the formulas of methods that were given no name."""

import re
from collections.abc import Iterable

_FORMULA = re.compile(r"\w+ = .*?(?= / |$)")  # a line search may follow, after " / "


def short_labels(labels: Iterable[str]) -> dict[str, str]:
    """What to show for each label, and for each bare formula: "formula 1", "formula 2 / wolfe", ..."""
    numbered: dict[str, str] = {}
    shown = {}
    for label in labels:
        shown[label] = label
        if found := _FORMULA.match(label):
            name = numbered.setdefault(found[0], f"formula {len(numbered) + 1}")
            shown[label] = name + label[found.end() :]
    return shown | numbered
