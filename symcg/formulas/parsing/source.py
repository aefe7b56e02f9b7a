"""The text of a formula, and errors that point into it."""

import re
from bisect import bisect_left
from collections.abc import Iterable
from copy import copy

from symcg.errors import InputError
from symcg.formulas.parsing.boilerplate import PROMPT
from symcg.text import limits
from symcg.text.characters import tidy_with_origins

_SIGN_OF_PRINT = re.compile("[²³⁴−₁₂]")
_SIGN_OF_MATLAB = re.compile(r"@ *\(|[^\d.]\.[*/^]|\.\^|^ *function\b", re.MULTILINE)
_SIGN_OF_LATEX = re.compile(r"\\(?:[A-Za-z]{2}|[|,;!{\[])|\A\s*\\\(|\$[^$]*\$")
_ANY_COMMENT = re.compile(r"\(\*[\s\S]*?\*\)|%\{ *\n[\s\S]*?(?:%\}|\Z)|(?:[#%]|//|\.\.\. ).*")
# An @ after an operand, unlike that of MATLAB's @(x).
_MATRIX_PRODUCT = re.compile(r"(?:\b(?![Mm]inimi[sz]e\b|min\b|return\b)\w+|[)\]']) *@")
# 2 × 10−3 or 10−5(x − 1), as a PDF pastes a power of ten.
_FLATTENED_POWER = re.compile(r"[×·] *10−\d|(?<![\w.])10−\d+( *[(∑Σ]| +[^\W\d])")


class Source:
    """The tidied `text`, and refusals that point into the text as it was typed."""

    def __init__(self, typed: str) -> None:
        if len(typed) > limits.FORMULA_LENGTH:
            raise InputError(
                f"The formula has {len(typed):,} characters; the limit is {limits.FORMULA_LENGTH:,}. "
                "Write repeated terms as a Sum, and pass tables of numbers as data."
            )
        self.typed = re.sub("\r\n?", "\n", typed)
        self.text, self._origins = tidy_with_origins(self.typed)
        if PROMPT.match(self.text):  # a pasted worksheet
            self.text = PROMPT.sub(lambda prompt: " " * len(prompt[0]), self.text)
        self.is_printed = bool(_SIGN_OF_PRINT.search(without_comments(typed)))
        code = without_comments(self.text)
        self.is_matlab = bool(_SIGN_OF_MATLAB.search(_MATRIX_PRODUCT.sub("x*", code)))
        self.names_numpy = bool(re.search(r"\b(np|numpy|jnp)\.", code))
        self.is_latex = bool(_SIGN_OF_LATEX.search(_ANY_COMMENT.sub("", self.text)))

    def rewritten(self, pieces: Iterable[tuple[str, int]]) -> "Source":
        """The same formula in plain spelling. Each piece comes with the position in `text` that it is for."""
        plain = copy(self)
        characters = [(character, position) for text, position in pieces for character in text]
        plain.text = "".join(character for character, _ in characters)
        plain._origins = [*(self._origins[position] for _, position in characters), self._origins[-1]]
        plain.is_matlab = plain.is_printed = False
        return plain

    def line_of(self, position: int) -> int:
        """Counted from 0."""
        return self.typed.count("\n", 0, self._origins[position])

    def refuse_flattened_powers(self) -> None:
        if self.is_latex:
            return
        code = re.sub(r"[#%].*", lambda comment: " " * len(comment[0]), self.typed)
        if found := _FLATTENED_POWER.search(code):
            raise self.error(
                bisect_left(self._origins, found.start()),
                "this may be a power of ten that lost its superscript. Write 1e-3, or space the minus.",
            )

    def error(self, position: int, message: str) -> InputError:
        offset = self._origins[min(position, len(self.text))]
        *above, before = self.typed[:offset].split("\n")
        after = self.typed[offset:].partition("\n")[0]
        has_several_lines = above or "\n" in self.typed.strip()
        place = f"Line {len(above) + 1}, column" if has_several_lines else "Column"
        shown = "".join(c if c.isprintable() else " " for c in before[-50:] + after[:30])
        return InputError(f"{place} {len(before) + 1}: {message}\n  {shown}\n  {' ' * len(before[-50:])}^")

    def too_deep(self, position: int) -> InputError:
        return self.error(
            position,
            f"the formula is nested too deeply; the limit is {limits.NESTING} levels. "
            "Flatten it, or use a Sum.",
        )


def without_comments(text: str) -> str:
    return re.sub(r"[#%].*", "", text)
