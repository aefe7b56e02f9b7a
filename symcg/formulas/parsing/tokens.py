"""Formula text as tokens. Signs with several meanings are told apart here, so that the grammar is LALR."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from symcg.errors import InputError
from symcg.formulas.parsing.boilerplate import PREAMBLE, unsupported_statement
from symcg.formulas.parsing.source import Source, without_comments
from symcg.text import limits


class Token(NamedTuple):
    kind: str
    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)


_SIGNS = {
    "PLUS": "+",
    "MINUS": "-",
    "TIMES": "* .* ⊙ ∘ ·",
    "OVER": "/ ./ //",
    "PERCENT": "%",
    "POWER": "^ ** .^",
    "TRANSPOSE": "' .' .T",
    "RELATION": "< <= > >= == != ~= <>",
    "EQUALS": "=",
    "DEFINE": ":=",
    "ARROW": "->",
    "AT": "@",
    "DOTS": "..",
    "COLON": ":",
    "COMMA": ",",
    "END": ";",
    "AND": "& && and",
    "OR": "or",
    "BAR": "|",
    "NORM": "‖ ∥",
    "NOT": "~ not",
    "ROOT": "√",
    "FOR": "for",
    "IN": "in",
    "OPEN": "( [ {",
    "CLOSE": ") ] }",
}
_KINDS = {sign: kind for kind, signs in _SIGNS.items() for sign in signs.split()}
_LONGEST_FIRST = sorted((sign for sign in _KINDS if not sign.isalpha()), key=len, reverse=True)
_TOKEN = re.compile(
    r"(?P<SKIP>[^\S\n]+|\#.*|\(\*[\s\S]*?\*\)"  # spaces and comments
    r"|(?:\.\.\.|\\)[^\S\n]*(?:%.*)?\n"  # a line that goes on
    r"|%\{ *\n(?:[\s\S]*?\n)?[ \t]*%\}|%\{ *\n[\s\S]*"  # MATLAB's block comment
    r"|(?:sp|sympy|j?np|numpy|math|scipy|special)\.(?:linalg\.|special\.)?(?=[A-Za-z])"
    r"|::(?:float|numeric|realcons|algebraic)\b|end +proc\b"  # Maple
    r"|[.,](?=\s*\Z))"  # the punctuation of the sentence around it
    r"|(?P<LINE>\n)"
    r"|(?P<UNCLOSED>\(\*)"
    r"|(?P<ELLIPSIS>\.\.\.|\*\*\*)"
    r"|(?P<FORTRAN>[0-9]*(?:[0-9]\.|\.[0-9]+)[dD][+-]?[0-9]|[0-9]+[dD]0\b)"
    r"|(?P<BACKSLASH>\\)"
    r"|(?P<STRING>'(?:fro|nuc|all)'|\"\w+\")"
    r"|(?P<METHOD>\.[a-z]\w+(?=[(\[]))"
    r"|(?P<NUMBER>(?:[0-9]+(?:_[0-9]{3})*(?:\.(?![.*/^'])[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<AT>proc(?= *\())"
    r"|(?P<LOGARITHM>log\[(?:2|10)\])"
    r"|(?P<BIG>[ΣΠ]_\{)"
    r"|(?P<BELOW>_\{)"
    r"|(?P<NAME>π|[^\W\d](?:(?!_\{)\w)*)"
    rf"|(?P<SIGN>{'|'.join(map(re.escape, _LONGEST_FIRST))})"
)
_REFUSED = {
    "UNCLOSED": "(* begins a comment that never ends. Add *), or remove the *.",
    "ELLIPSIS": "terms cannot be left out. Write them as Sum(term, (i, 1, n)).",
    "FORTRAN": "this may be Fortran's exponent or a factor. Write e for the exponent, or * before the name.",
    "BACKSLASH": "A\\b, the solution of a linear system, is not supported. For a small A, write inv(A)*b.",
}
_PROSE = re.compile(r"[^\W\d]{2,} +[^\W\d]{2,}|[^\W\d]{3,}(?![\w(\[])")
OPENERS = {"OPEN", "CALL", "INDEX", "BELOW", "BIG", "BAR_OPEN"}
CLOSERS = {"CLOSE", "BAR_CLOSE"}
_ENDS_OPERAND = {"NAME", "NUMBER", "CLOSE", "TRANSPOSE", "BAR_CLOSE", "STRING"}
_STARTS_OPERAND = {"NAME", "NUMBER", "OPEN", "ROOT", "BIG", "AT"}
_CONDITIONS = {"Eq", "Ne", "Lt", "Le", "Gt", "Ge", "And", "Or", "Not"}
_PARTNERS = {"(": ")", "[": "]", "{": "}", "|": "|", "‖": "‖", "∥": "∥"}


@dataclass
class _Bracket:
    opener: Token
    has_condition: bool = False


def tokenise(source: Source) -> list[Token]:
    source.refuse_flattened_powers()
    return _Scanner(source).scan()


def _subscript_of_norm(text: str, start: int) -> Iterator[Token]:
    """The _F of ‖A‖_F, as if it were in braces."""
    yield Token("BELOW", "_{", start)
    yield Token("NUMBER" if text[1].isdigit() else "NAME", text[1], start + 1)
    yield Token("CLOSE", "}", start)


class _Scanner:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.text = source.text
        self.tokens: list[Token] = []
        self.brackets = [_Bracket(Token("OPEN", "", 0))]
        self.position = 0
        self._quoted = False
        self._closed = self.brackets[0].opener  # what opened the bracket that was closed last

    @property
    def last(self) -> str:
        return self.tokens[-1].kind if self.tokens else "END"

    @property
    def outermost(self) -> bool:
        return len(self.brackets) == 1

    def scan(self) -> list[Token]:
        on_new_line = False
        for token in self._raw():
            if token.kind == "LINE":
                on_new_line = True
                continue
            if on_new_line and self.last in _ENDS_OPERAND and token.kind in _STARTS_OPERAND:
                if not self.outermost:
                    raise self.source.error(
                        token.start, "an operator is missing between this line and the last."
                    )
                self.tokens.append(Token("END", "", token.start))
            on_new_line = False
            self._add(token)
        if not self.outermost:
            opener = self.brackets[-1].opener
            closer = _PARTNERS[opener.text[-1]]
            raise self.source.error(
                opener.start, f"this {opener.text[-1]} is never closed. Add the missing {closer}."
            )
        if self.last == "END" and self.tokens:
            self.tokens.pop()
        if not self.tokens:
            raise InputError("The formula is empty. Write one such as (x - 1)^2 + y^2.")
        return self.tokens

    def _raw(self) -> Iterator[Token]:
        while (start := self.position) < len(self.text):
            starts_line = self.outermost and self.text[start - 1 : start] in ("", "\n", " ", "\t", ";", ":")
            if starts_line and self._starts_statement(start):
                if reason := unsupported_statement(self.text, start):
                    raise self.source.error(start, reason)
                if words := PREAMBLE.match(self.text, start):
                    self.position = words.end()
                    if self.last != "END":
                        yield Token("END", "", start)
                    continue
            found = _TOKEN.match(self.text, start)
            if found is None:
                raise self.source.error(
                    start, f"{self.text[start]!r} has no meaning in a formula. Remove it."
                )
            self.position = found.end()
            kind = "SKIP" if found.lastgroup == "SKIP" else _KINDS.get(found[0], found.lastgroup or "")
            if found[0] == "..." and self.source.is_matlab and _PROSE.match(self._rest_of_line().lstrip()):
                self.position += len(self._rest_of_line()) + 1  # a comment on a line that goes on
            elif kind in _REFUSED:
                raise self.source.error(start, _REFUSED[kind])
            elif found[0] == "@" and self._continues_operand(start):
                yield Token("TIMES", "@", start)
            elif kind == "NAME" and self.last == "BAR_CLOSE" and re.fullmatch(r"_(F|\d)", found[0]):
                yield from _subscript_of_norm(found[0], start)
            elif found[0] in ("%", "//") and self._is_comment(start, found[0]):
                self.position += len(self._rest_of_line())
            elif kind == "LOGARITHM":
                yield Token("NAME", re.sub(r"\W", "", found[0]), start)
            elif found[0] == "'" and (self._quoted or self.last not in _ENDS_OPERAND):
                self._quoted = not self._quoted  # Maple's quotes, as in sum('x[i]', 'i' = 1..n)
            elif kind != "SKIP":
                yield Token(kind, found[0], start)

    def _starts_statement(self, position: int) -> bool:
        if self.last == "END":
            return True
        return self.last in _ENDS_OPERAND and "\n" in self.text[self.tokens[-1].end : position]

    def _continues_operand(self, position: int) -> bool:
        return self.last in _ENDS_OPERAND and not (self.outermost and self._starts_statement(position))

    def _rest_of_line(self) -> str:
        end = self.text.find("\n", self.position)
        return self.text[self.position : end if end >= 0 else None]

    def _is_comment(self, start: int, sign: str) -> bool:
        """% and // begin a comment in MATLAB and C, but divide in Python."""
        if (
            self.source.is_matlab
            or self.last not in _ENDS_OPERAND
            or "\n" in self.text[self.tokens[-1].end : start]
        ):
            return True
        rest = self._rest_of_line()[:200]
        if not self.outermost and rest.count(")") + rest.count("]") > rest.count("(") + rest.count("["):
            return False
        words = _PROSE.search(rest)
        if not rest.strip() or (words and not any(token.text == words[0] for token in self.tokens[-1000:])):
            return True
        meaning = "Mod(a, b)" if sign == "%" else "floor(a/b)"
        raise self.source.error(
            start, f"{sign} may be an operator or begin a comment. Write {meaning}, or use #."
        )

    def _add(self, token: Token) -> None:
        bracket = self.brackets[-1]
        touches_name = self.last in ("NAME", "METHOD") and self.tokens[-1].end == token.start
        if token.kind == "COLON" and self.outermost and self._colon_ends_statement():
            token = token._replace(kind="END")  # Maple's silent end of a statement
        elif token.kind in ("BAR", "NORM"):
            token = self._bar(token)
        elif token.text == "(" and self.last in ("NAME", "METHOD") and not self._ends_big_sum_bounds():
            token = token._replace(kind="CALL")
        elif token.text == "[" and (touches_name or self.last == "CLOSE" and self._follows_subscript(token)):
            token = token._replace(kind="INDEX")
        elif token.text in ("lambda", "function") and self.last in ("END", "EQUALS") and self._names_follow():
            token = token._replace(kind=token.text.upper())

        if token.kind in OPENERS:
            self.brackets.append(_Bracket(token))
            if len(self.brackets) > limits.NESTING + 1:
                raise self.source.too_deep(token.start)
        elif token.kind in CLOSERS:
            self._close(token)
        elif token.kind == "RELATION" or token.text in _CONDITIONS:
            bracket.has_condition = True
        elif token.kind == "COMMA":
            bracket.has_condition = False
        if token.kind != "END" or self.last != "END":
            self.tokens.append(token)

    def _colon_ends_statement(self) -> bool:
        rest = without_comments(self._rest_of_line()[:200]).strip()
        return not rest or bool(re.match(r"\w+ *:=|with *\(", rest))

    def _names_follow(self) -> bool:
        return bool(re.match(r" +(\w+ *(, *\w+ *)*:|\w+ *= *\w+ *\()", self._rest_of_line()))

    def _follows_subscript(self, token: Token) -> bool:
        return (
            self.tokens[-1].end == token.start
            and self.tokens[-1].text == "]"
            and self._closed.kind == "INDEX"
        )

    def _ends_big_sum_bounds(self) -> bool:
        """In Σ_{i=1}^n (...), n is not a function."""
        return [token.text for token in self.tokens[-3:-1]] == ["}", "^"] and self._closed.kind == "BIG"

    def _bar(self, token: Token) -> Token:
        bracket = self.brackets[-1]
        after_operand = self.last in _ENDS_OPERAND
        if after_operand and bracket.opener.text == token.text:
            return token._replace(kind="BAR_CLOSE")
        if token.text == "|" and after_operand and bracket.has_condition:
            self.position += self.text.startswith("|", self.position)
            return token._replace(kind="OR")
        return token._replace(kind="BAR_OPEN")

    def _close(self, token: Token) -> None:
        if self.outermost:
            raise self.source.error(token.start, f"this {token.text} closes nothing. Remove it, or open it.")
        closed = self.brackets.pop()
        self._closed = closed.opener
        if (wanted := _PARTNERS[closed.opener.text[-1]]) != token.text:
            raise self.source.error(
                token.start, f"{wanted} is due here, not {token.text}. Match the brackets."
            )
        self.brackets[-1].has_condition |= closed.has_condition and closed.opener.kind == "OPEN"
