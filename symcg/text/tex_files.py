"""The formula in a .tex file that also holds a preamble or prose."""

import re

from symcg.errors import InputError
from symcg.text.names import advice

_COMMENT = re.compile(r"(?<!\\)%.*")
_DISPLAY = re.compile(
    r"\\begin\{((?:equation|align|gather|multline|eqnarray|displaymath)\*?)\}.*?\\end\{\1\}"
    r"|(?<!\\)\\\[.*?\\\]|\$\$.*?\$\$",
    re.DOTALL,
)
_INLINE = re.compile(r"(?<!\\)\$[^$]+\$")
_LABEL = re.compile(r"\\label\{([^{}]*)\}")
_DOCUMENT = re.compile(r"\\begin\{document\}(.*?)(?:\\end\{document\}|\Z)", re.DOTALL)
_PROSE = re.compile(r"(?<![\\\w])[^\W\d]{2,}\s+[^\W\d]{2,}")


def formula_of(text: str, path: str, label: str | None = None) -> str:
    """The equation with this label, or the only one, on the lines that it has in the file."""
    plain = _COMMENT.sub("", text)
    document = _DOCUMENT.search(plain)
    body = document.span(1) if document else (0, len(plain))
    equations = list(_DISPLAY.finditer(plain, *body)) or list(_INLINE.finditer(plain, *body))
    labelled = {name: each for each in equations for name in _LABEL.findall(each[0])}
    if label is not None:
        if label not in labelled:
            hint = advice(label, {name: name for name in labelled}) if labelled else "Give it a \\label."
            raise InputError(f"{path} has no equation with the label {label}. {hint}")
        equations = [labelled[label]]
    elif not document and not (equations and _PROSE.search(_INLINE.sub("", _DISPLAY.sub("", plain)))):
        return text
    if not equations:
        raise InputError(f"{path} holds no equation. Put the formula between \\[ and \\].")
    if len(equations) > 1:
        raise InputError(
            f"{path} holds {len(equations)} equations. Name one by its \\label, as in "
            f"{path}:{next(iter(labelled), 'LABEL')}, or put the formula in a file of its own."
        )
    return "\n" * plain.count("\n", 0, equations[0].start()) + equations[0][0]
