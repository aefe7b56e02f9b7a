"""What index.toml says of each problem. Nothing here imports SymPy."""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

_PREFIXES = (("ext", "extended"), ("gen", "generalized", "generalised"))


@dataclass(frozen=True)
class ProblemInfo:
    """`sizes` names what `compile` needs. The tags are "unbounded" (below) and "provisional" (definition)."""

    name: str
    title: str
    family: str
    sizes: tuple[str, ...]
    smallest: int
    multiple: int
    minimum: str
    source: str
    tags: tuple[str, ...]
    _module: str = field(repr=False)
    _also: tuple[str, ...] = field(repr=False)

    @property
    def size_rule(self) -> str:
        """The valid sizes in words, such as "n even"."""
        if not self.sizes:
            return f"n = {self.smallest}"
        least = f"{', '.join(self.sizes)} >= {self.smallest}"
        if self.multiple == 1:
            return least
        step = "n even" if self.multiple == 2 else f"n a multiple of {self.multiple}"
        return step if self.smallest == self.multiple else f"{step}, {least}"

    def nearest(self, n: int) -> int:
        """Round a size to a valid one.

        Args:
            n: The size that is wanted; for a grid, nx or ny.

        Returns:
            The closest valid size. Of two that are equally close, the smaller.

        Example:
            >>> import symcg
            >>> symcg.problems.info("ext-rosenbrock").nearest(101)
            100
        """
        if not self.sizes:
            return self.smallest
        blocks = (n + (self.multiple - 1) // 2) // self.multiple
        return max(self.smallest, blocks * self.multiple)

    def accepts(self, n: int) -> bool:
        """Tell whether a size is valid.

        Args:
            n: The size; for a grid, nx or ny.

        Returns:
            Whether `compile` takes it.

        Example:
            >>> import symcg
            >>> symcg.problems.info("ext-rosenbrock").accepts(101)
            False
        """
        return self.nearest(n) == n


@cache
def entries() -> dict[str, ProblemInfo]:
    index = tomllib.loads(Path(__file__).with_name("index.toml").read_text(encoding="utf-8"))
    found = {}
    for name, own in index["problems"].items():
        facts = index["families"][own["family"]] | own
        multiple = facts.get("multiple", 1)
        found[name] = ProblemInfo(
            name=name,
            title=facts["title"],
            family=facts["family"],
            sizes=tuple(facts["sizes"]),
            smallest=facts.get("smallest", multiple if facts["sizes"] else 2),
            multiple=multiple,
            minimum=facts["minimum"],
            source=facts["source"],
            tags=tuple(facts.get("tags", ())),
            _module=facts["module"],
            _also=tuple(facts.get("also", ())),
        )
    return found


@cache
def spellings() -> dict[str, str]:
    """Each name that a problem goes by, with its canonical one."""
    known: dict[str, str] = {}
    for entry in entries().values():
        for label in (entry.name, entry.title, *entry._also):
            known |= dict.fromkeys(_variants(label), entry.name)
    return {name: name for name in entries()} | known


def _variants(label: str) -> Iterator[str]:
    """The label with "extended" or "generalized" long and short, and with "&" for "and"."""
    first, *rest = re.split("[ -]", label.lower(), maxsplit=1)
    synonyms = next((group for group in _PREFIXES if first in group), (first,))
    for prefix in synonyms:
        spelling = " ".join([prefix, *rest])
        yield spelling
        yield spelling.replace(" and ", " & ")
