"""LaTeX as a tree of symbols and brackets, without what only sets the type: spaces, fonts and labels."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from symcg.formulas.parsing.source import Source
from symcg.formulas.vocabulary import CALLABLE, UNSUPPORTED
from symcg.text import limits


class Item(NamedTuple):
    """`kind` is "name", "function", "word", "digit", "sign" or "group". A group's text is its opener."""

    kind: str
    text: str
    start: int
    items: Sequence["Item"] = ()


_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνξοπρστυφχψω", strict=True))
_GREEK |= {name.capitalize(): letter.upper() for name, letter in _GREEK.items()}
GREEK_LETTERS = {*_GREEK, *_GREEK.values()}
_ENVIRONMENTS = "equation|align|aligned|flalign|gather|gathered|multline|multlined|split"
_ENVIRONMENTS += "|eqnarray|displaymath|math|subequations|dmath"
_SIZES = r"left|right|mleft|mright|middle|[bB]igg?[lrm]?"
_IGNORED = (
    "displaystyle|textstyle|scriptstyle|limits|nolimits|nonumber|notag|quad|qquad|enspace|thinspace|hfill"
    "|mathbf|boldsymbol|bm|pmb|bf|vec|mathcal|cal|mathscr|mathfrak|mathit|mathsf|mathrm|rm|it|sf|textbf"
    "|mathop|substack|ensuremath|mathclap|smash|mathbb|mathbbm|mathds|allowbreak|boxed"
)
_LEXEME = re.compile(
    r"(?P<skip>%.*|[\s~$]+|\\[,;:! \n()\[\]]"
    r"|\\(?:label|tag|[hv]space|[hv]?phantom|color)\*?\s*\{[^{}]*\}"
    rf"|\\(?:begin|end)\s*\{{(?:{_ENVIRONMENTS})\*?\}}"
    r"|\\begin\s*\{(?:array|alignat\*?|alignedat)\}\s*\{[^{}]*\}|\\end\s*\{(?:array|alignat\*?|alignedat)\}"
    rf"|\\(?:{_SIZES})\s*\.)"
    r"|(?P<cases>\\(?:begin|end)\s*\{d?cases\*?\})"
    r"|(?P<environment>\\(?:begin|end)\s*\{[^{}]*\})"
    r"|(?P<newline>\\\\(?:\[[-\d.]+ *(?:pt|ex|em|mm|cm)\])?)"
    r"|(?P<reals>\\mathbb\s*(?:\{\s*R\s*\}|R)|\\(?:R|RR|Real|reals)(?![A-Za-z]))"
    r"|(?P<blackboard>\\mathbb\s*\{?\s*[A-Za-z]\s*\}?)"
    r"|(?P<ones>\\(?:mathbf|boldsymbol|bm|mathbb|mathbbm|mathds)\s*(?:\{\s*1\s*\}|1))"
    r"|(?:\\(?:operatorname\*?|mathrm|mathit|mathsf|text(?:rm|it|sf|tt|bf|normal)?|mbox)\s*\{|\{\\rm\s)"
    r"(?P<words>(?:[A-Za-z][A-Za-z0-9]*|[\s.:,~]|\\[,;! ])*)\}"
    rf"|\\(?P<side>{_SIZES})(?![A-Za-z])\s*(?P<bar>\\\||\\[vV]ert(?![A-Za-z])|\|\||\|)?"
    rf"|(?P<font>\\(?:{_IGNORED})(?![A-Za-z]))"
    r"|\\(?P<command>[A-Za-z]+)"
    r"|(?P<letters>[A-Za-z]+[0-9]*|[^\W\d_])"
    r"|(?P<digit>[0-9])"
    r"|(?P<sign>\\.|\|\||[<>!:]=|\.\.\.|.)"
)
_SYNONYMS = {
    "<=": r"\le \leq \leqslant",
    ">=": r"\ge \geq \geqslant",
    "!=": r"\ne \neq",
    "<": r"\lt",
    ">": r"\gt",
    "=": r":= \coloneqq \triangleq \equiv \defeq \doteq",
    "*": r"\ast \star",
    "⊙": r"\odot \circ",
    "/": r"\div",
    ":": r"\colon",
    "...": r"\dots \ldots \cdots \dotsc \dotsb",
    r"\top": r"\intercal \T \transpose",
    r"\frac": r"\dfrac \tfrac \cfrac \nicefrac",
    r"\binom": r"\dbinom \tbinom",
    r"\hat": r"\widehat",
    r"\bar": r"\overline",
    r"\tilde": r"\widetilde",
    r"\sum": "Σ",
    r"\prod": "Π",
    r"\in": "∈",
    r"\{": r"\lbrace",
    r"\}": r"\rbrace",
    "[": r"\lbrack",
    "]": r"\rbrack",
    "|": r"\vert",
    r"\|": r"\Vert || ‖ \parallel",
}
_CANONICAL = {spelling: sign for sign, spellings in _SYNONYMS.items() for spelling in spellings.split()}
_PARTNERS = {
    **{"{": "}", "(": ")", "[": "]", r"\{": r"\}", "|": "|", r"\|": r"\|"},
    **{rf"\l{name}": rf"\r{name}" for name in ("vert", "Vert", "angle", "floor", "ceil")},
    r"\begin{cases}": r"\end{cases}",
}
_BARS = {"|": "vert", r"\|": "Vert"}
_POSTFIX = ("'", r"\top", "!", "*", r"\ones")
_WORDS = {
    "where",
    "with",
    "and",
    "or",
    "if",
    "for",
    "when",
    "otherwise",
    "else",
    "subject",
    "to",
    "s.t.",
    "arg",
}
_WORDS |= {"minimize", "minimise", "maximize", "maximise", "argmin", "argmax", "over"}


def read_items(source: Source, declared: Collection[str]) -> list[Item]:
    """A run of letters is a product, unless it is `declared` or a function's name."""
    lexemes = [item for found in _LEXEME.finditer(source.text) for item in _items(source, found, declared)]
    return _nested(source, lexemes)


def _items(source: Source, found: re.Match[str], declared: Collection[str]) -> Iterator[Item]:
    start, kind = found.start(), found.lastgroup
    if kind in ("environment", "blackboard"):
        raise source.error(start, f"{found[0]} is not supported. Write it with indices, or pass it as data.")
    if kind == "cases":
        yield Item("sign", r"\begin{cases}" if "begin" in found[0] else r"\end{cases}", start)
    elif kind in ("newline", "reals", "ones"):
        yield Item("sign", {"newline": r"\\", "reals": r"\R", "ones": r"\ones"}[kind], start)
    elif kind == "words":
        words = re.findall(r"s\. ?t\.?|[A-Za-z][A-Za-z0-9]*", re.sub(r"\\.", " ", found["words"]))
        yield from (_word("s.t." if "." in word else word, start, declared) for word in words)
    elif kind == "bar":
        yield Item("sign", _sided(found["side"], _CANONICAL.get(found["bar"], found["bar"])), start)
    elif kind == "command":
        yield _command(found["command"], start, declared)
    elif kind == "letters" and found[0] not in _CANONICAL:
        yield from _letters(found[0], start, declared)
    elif kind in ("digit", "sign", "letters"):
        yield Item("digit" if kind == "digit" else "sign", _CANONICAL.get(found[0], found[0]), start)


def _sided(size: str, bar: str) -> str:
    r"""\left| opens and \right| closes. A bar of no side does either, by its place."""
    side = "l" if size.endswith(("left", "l")) else "r" if size.endswith(("right", "r")) else None
    return bar if side is None else rf"\{side}{_BARS[bar]}"


def _word(word: str, start: int, declared: Collection[str]) -> Item:
    if word in declared:
        return Item("name", word, start)
    if word.lower() in _WORDS:
        return Item("word", word.lower(), start)
    is_function = len(word) > 1 and (word in CALLABLE or word in UNSUPPORTED)
    return Item("function" if is_function else "name", word, start)


def _command(name: str, start: int, declared: Collection[str]) -> Item:
    letter = name.removeprefix("var")
    if letter in _GREEK:
        is_declared_as_letter = _GREEK[letter] in declared and letter not in declared
        return Item("name", _GREEK[letter] if is_declared_as_letter else letter, start)
    if name in ("ell", "infty") or name in declared:
        return Item("name", "oo" if name == "infty" else name, start)
    sign = _CANONICAL.get(f"\\{name}", f"\\{name}")
    is_word = name in CALLABLE or name in UNSUPPORTED or name in _WORDS
    if is_word and sign not in (r"\sum", r"\prod", r"\sqrt", r"\binom", r"\top", r"\over", r"\to"):
        return _word(name, start, declared)
    return Item("sign", sign, start)


def _letters(run: str, start: int, declared: Collection[str]) -> Iterator[Item]:
    stem = run.rstrip("0123456789")
    if run in declared or (len(run) > 2 and (run in CALLABLE or run in _WORDS)) or run == "ln":
        yield _word(run, start, declared)
    elif stem != run:
        yield from _letters(stem, start, declared)
        yield from (Item("digit", run[place], start + place) for place in range(len(stem), len(run)))
    else:
        yield from (Item("name", letter, start + place) for place, letter in enumerate(run))


def _nested(source: Source, lexemes: Sequence[Item]) -> list[Item]:
    openers: list[Item] = []
    levels: list[list[Item]] = [[]]
    pending = list(reversed(lexemes))
    while pending:
        item = pending.pop()
        innermost = openers[-1].text if openers else ""
        after_operand = bool(levels[-1]) and (
            levels[-1][-1].kind != "sign" or levels[-1][-1].text in _POSTFIX
        )
        if item.text == r"\|" and innermost == "|" and after_operand and source.text[item.start] == "|":
            pending += [
                item._replace(text="|", start=item.start + 1),
                item._replace(text="|"),
            ]  # as in |a - |b||
        elif item.kind != "sign":
            levels[-1].append(item)
        elif item.text == _PARTNERS.get(innermost) and (item.text not in _BARS or after_operand):
            items = levels.pop()
            levels[-1] += _closed(openers.pop(), items)
        elif item.text in _PARTNERS:
            openers.append(item)
            levels.append([])
            if len(openers) > 2 * limits.NESTING:
                raise source.too_deep(item.start)
        elif item.text in _PARTNERS.values():
            due = f"{_PARTNERS[innermost]} is due here, not {item.text}" if openers else "this closes nothing"
            raise source.error(item.start, f"{due}. Match the brackets.")
        else:
            levels[-1].append(item)
    if openers:
        opener = openers[-1]
        raise source.error(opener.start, f"this {opener.text} is never closed. Add {_PARTNERS[opener.text]}.")
    return levels[0]


def _closed(opener: Item, items: list[Item]) -> list[Item]:
    """Braces around one symbol, or around nothing, mean nothing."""
    is_one_symbol = len(items) == 1 and (items[0].kind != "group" or items[0].text == "{")
    if opener.text == "{" and (is_one_symbol or not items):
        return items
    text = {r"\lvert": "|", r"\lVert": r"\|"}.get(opener.text, opener.text)
    return [Item("group", text, opener.start, items)]
