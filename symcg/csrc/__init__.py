"""The C that does not depend on a formula: the runtime and the solver."""

import re
from functools import cache
from pathlib import Path

FOLDER = Path(__file__).parent

_INCLUDE = re.compile(r'^#include "((?:runtime|solver)/[\w/]+\.[ch])"\n', re.MULTILINE)
_DIRECTIVE = re.compile(r"^[ \t]*#(?:.*\\\n)*.*\n", re.MULTILINE)


@cache
def _read(name: str) -> str:
    return (FOLDER / name).read_text(encoding="utf-8")


def inline_includes(source: str) -> str:
    """`source` with each of our files written out where it is first included.

    One text is what the build cache keys on, lets the compiler inline across parts, and makes an export
    self-contained. Only the first include of a file is kept, so none may stand under an `#if`.
    """
    seen: set[str] = set()

    def expand(include: re.Match[str]) -> str:
        name = include[1]
        if name in seen:
            return ""
        seen.add(name)
        return _INCLUDE.sub(expand, _read(name))

    return _INCLUDE.sub(expand, source)


def declarations(header: str) -> str:
    """What one header, such as "runtime/engine.h", itself declares, in the form that cffi's cdef takes.

    Preprocessor lines are dropped, so declare the headers that it includes first. A header that Python reads
    gives its constants as enums, and holds no function bodies.
    """
    return _DIRECTIVE.sub("", _read(header))
