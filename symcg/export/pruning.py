"""The solver's C, cut down to what one export uses.

This reads our own C as clang-format lays it out: each definition begins in the first column, and a comment
directly above it belongs to it.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass

_PARTS_HEADER = re.compile(r"/\*(?:(?!\*/).)*\*/\n#ifndef SYMCG_SOLVER_PARTS_H\n.*?#endif\n", re.DOTALL)
_COMMENT_OR_STRING = re.compile(r'/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\\n])*"', re.DOTALL)
_NAME = re.compile(r"(?<![\w.])(?<!->)[A-Za-z_]\w*")  # but not that of a member
_FORMATTER_SWITCH = re.compile(r"^// clang-format o(n|ff)\n", re.MULTILINE)


@dataclass(frozen=True)
class _Item:
    """A definition, a prototype or a directive with its comment; a comment alone; or a blank line."""

    text: str
    code: str  # without comments and strings

    @property
    def names(self) -> list[str]:
        """What it defines. An item that defines nothing is always kept."""
        code = self.code.strip()
        if code.startswith("#"):
            macro = re.match(r"#define (\w+)", code)
            return [macro[1]] if macro else []
        if members := re.match(r"(?:typedef )?enum \{(.*)\}(.*);", code, re.DOTALL):
            return re.findall(r"(?:^|,)\s*(\w+)", members[1]) + members[2].split()
        if code.startswith("typedef"):
            return re.findall(r"(\w+);$", code) or re.findall(r"\(\*(\w+)\)", code)[:1]
        if re.match(r"[\w \[\]*]+=", code):
            return re.findall(r"(\w+)(?:\[\w*\])? =", code.partition("{")[0])
        return re.findall(r"^[\w\s*]*?(\w+)\(", code)


def pruned(source: str, parts: Collection[str], entry: str) -> str:
    """`source` with only those `parts` of csrc/solver/parts.h, and only what the function `entry` needs."""
    source = _FORMATTER_SWITCH.sub("", _PARTS_HEADER.sub("", source))
    items = list(_items("".join(_resolved(source.splitlines(keepends=True), parts))))
    used = _used(items, entry)
    kept = [item for item in _without_empty_sections(items, used) if _is_kept(item, used)]
    return re.sub(r"\n{3,}", "\n\n", "".join(item.text for item in kept))


def _resolved(lines: list[str], parts: Collection[str]) -> Iterator[str]:
    """Settles each `#if WITH_A || WITH_B`, and removes the include guards, which one file does not need."""
    open_tests: list[bool | None] = []  # None for one that is left to the compiler
    for before, line in zip(["", *lines], lines, strict=False):
        is_ours = False
        if line.startswith("#if WITH_"):
            open_tests.append(any(part.strip() in parts for part in line.removeprefix("#if").split("||")))
            is_ours = True
        elif line.startswith("#if"):
            is_ours = bool(re.fullmatch(r"#ifndef SYMCG_\w+_H\n", line))
            open_tests.append(True if is_ours else None)
        elif line.startswith("#else") and open_tests[-1] is not None:
            open_tests[-1], is_ours = not open_tests[-1], True
        elif line.startswith("#endif"):
            is_ours = open_tests.pop() is not None
        elif line.startswith("#define") and line.replace("#define", "#ifndef") == before:
            is_ours = line.endswith("_H\n")
        if not is_ours and False not in open_tests:
            yield line
        elif before.endswith("*/\n") and line.startswith("#ifndef"):
            yield "\n"  # a header's first comment is not about its first definition


def _items(source: str) -> Iterator[_Item]:
    bare = _COMMENT_OR_STRING.sub(lambda found: "\n" * found[0].count("\n"), source)
    text = code = ""
    for line, bare_line in zip(source.splitlines(True), bare.splitlines(True), strict=True):
        text, code = text + line, code + bare_line
        if code.lstrip().startswith("#"):
            has_ended = not line.endswith("\\\n")
        elif code.strip():
            has_ended = code.count("{") == code.count("}") and code.rstrip().endswith((";", "}"))
        else:
            has_ended = line == "\n"
        if has_ended:
            yield _Item(text, code)
            text = code = ""
    yield _Item(text, code)


def _used(items: list[_Item], entry: str) -> set[str]:
    """The names that `entry` and the items that are always kept lead to."""
    mentions: dict[str, set[str]] = defaultdict(set)
    for item in items:
        for name in item.names or [entry]:
            mentions[name].update(_NAME.findall(item.code))
    used, waiting = set(), {entry}
    while waiting:
        used |= waiting
        waiting = {name for user in waiting for name in mentions[user]} - used
    return used


def _is_kept(item: _Item, used: set[str]) -> bool:
    return not item.names or not used.isdisjoint(item.names)


def _without_empty_sections(items: list[_Item], used: set[str]) -> list[_Item]:
    """A comment that stands alone heads the definitions up to the next, and goes if they all do."""
    kept, following = [], []
    for item in reversed(items):
        if item.names:
            following.append(_is_kept(item, used))
        elif item.text.strip() and not item.code.strip():
            is_empty, following = following and not any(following), []
            if is_empty:
                continue
        kept.append(item)
    return kept[::-1]
