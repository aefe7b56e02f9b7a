"""What stands around a formula in a worksheet, a script or a paper: passed over, or refused with a cure."""

import re

# Lines and words that set the scene, and add nothing to the formula.
PREAMBLE = re.compile(
    r"(syms +\w|(import|from) +(sympy|numpy|math)\b)[^;\n]*"
    r"|(restart|end|endfunction|return|clc|clear( all| vars)?|clearvars|close all|format (long|short) ?[eg]?"
    r"|with *\( *[A-Za-z]\w\w[\w\[\]]* *\))(?= *([;:%\#\n]|$))"
    r"|([Mm]inimi[sz]e:?|min:|return) +|min +(?![^\n]*,.|$)|min +(?=[^ (])|\A>>? "
)
PROMPT = re.compile(r"^ *>>? ", re.MULTILINE)

_UNSUPPORTED_STATEMENTS = {
    r"[Mm]aximi[sz]e\b|max:|max(_[a-z]|_\{[^}]*\})? ++(?![(=:*/^])": (
        "symcg minimises. Drop the word maximize or max, and negate the formula."
    ),
    r"min(_[a-z]|_\{[^}]*\}) ++(?![-+=:*/^])": "names under min are not read. Write f(x, y) = formula.",
    r"(\w+ *:?= *|\[[\w, ~]+\] *= *)?(NLPSolve|fmin(unc|search|con)|optim(set|options)|plot(3d)?) *\(": (
        "a call of a solver or a plot is not read. Keep only the objective and the definitions it uses."
    ),
    r"function *\[": "keep one result, as in function f = name(x). symcg derives the gradient itself.",
    r"(if|while|switch) ": "control flow is not read. Write Piecewise((a, x < 0), (b, True)), or a Sum.",
    r"(\w+ *:= *)?proc *\([^)\n]*\)(::\w+;)?\s*local ": (
        "a proc with local names is not read. Define them first, one to a line, and end with the objective."
    ),
    r"def +\w+ *\(": "def is not read. Write f(x) = formula, or define `problem` in a .py file.",
    r"(subject to|s\.t\.)": "constraints are not read. Leave them out, or add a penalty to the formula.",
    r"\A\s*=": "a spreadsheet formula is not read, since its -x^2 and LOG differ. Retype it without the =.",
}


def unsupported_statement(text: str, position: int) -> str | None:
    """Why the statement that starts here is not read, if it is of a known kind."""
    for pattern, message in _UNSUPPORTED_STATEMENTS.items():
        if re.compile(pattern).match(text, position):
            return message
    return None
