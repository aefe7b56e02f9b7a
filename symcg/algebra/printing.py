"""Trees as text in the notation, which reads back to the same tree, and as LaTeX."""

import re
from decimal import Context, Decimal
from fractions import Fraction

from symcg.algebra.expression import EARLIER_STEP, RELATIONS, Expression

_BINDING = {"or": 1, "and": 2, "not": 3, "chain": 4, "+": 5, "-": 5, "*": 6, "/": 6, "neg": 7, "^": 8}
_BINDING |= dict.fromkeys(RELATIONS, 4)
_ATOM = 9

_TEX_OPERATORS = {
    "<=": r"\le",
    ">=": r"\ge",
    "==": "=",
    "!=": r"\ne",
    "and": r"\text{ and }",
    "or": r"\text{ or }",
}
_TEX_NAMES = {
    "g": "g_k",
    "d": "d_k",
    "f": "f_k",
    "g_prev": "g_{k-1}",
    "d_prev": "d_{k-1}",
    "f_prev": "f_{k-1}",
    "d_prev2": "d_{k-2}",
    "y_prev": r"y_{\mathrm{prev}}",
}
_GREEK = re.compile(
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau|phi|chi|psi|omega"
)


def number_text(value: Fraction) -> str:
    """A decimal where that is exact, and otherwise p/q."""
    decimal = Context(prec=500).divide(Decimal(value.numerator), Decimal(value.denominator))
    if Fraction(decimal) != value:
        return str(value)
    plain = f"{decimal:f}"
    return plain if len(plain) < 12 else min(plain, f"{decimal.normalize(Context(prec=500)):e}", key=len)


def _binding(node: Expression) -> int:
    return _BINDING.get(node.op, _ATOM)


def text(node: Expression) -> str:
    def part(index: int, least: int) -> str:
        arg = node.args[index]
        return text(arg) if _binding(arg) >= least else f"({text(arg)})"

    own = _binding(node)
    match node.op:
        case "number":
            return number_text(node.number)
        case "name":
            return "alpha_prev" if node.name == EARLIER_STEP else node.name
        case "neg":
            return f"-{part(0, own + 1)}"
        case "not":
            return f"not {part(0, own)}"
        case "^":
            return f"{part(0, _ATOM)}^{part(1, _ATOM)}"
        case "chain":
            return text(node.args[0]) + "".join(f" {link.op} {text(link.args[1])}" for link in node.args[1:])
        case "*" | "/":
            return f"{part(0, own)}{node.op}{part(1, _BINDING['^'])}"
        case op if op in _BINDING:
            return f"{part(0, own)} {op} {part(1, own + 1)}"
    return f"{node.op}({', '.join(map(text, node.args))})"


def name_latex(name: str) -> str:
    if name in _TEX_NAMES:
        return _TEX_NAMES[name]
    stem = re.split("[_0-9]", name)[0]
    index = name[len(stem) :].replace("_", "")
    letter = f"\\{stem}" if _GREEK.fullmatch(stem) else stem if len(stem) == 1 else rf"\mathrm{{{stem}}}"
    return rf"{letter}_{{\mathrm{{{index}}}}}" if index else letter


def latex(node: Expression) -> str:
    def part(index: int, least: int) -> str:
        arg = node.args[index]
        binding = _ATOM - 1 if arg.op == "/" else _BINDING["neg"] if arg.op == "dot" else _binding(arg)
        return latex(arg) if binding >= least else rf"\left({latex(arg)}\right)"

    own, args = _binding(node), node.args
    match node.op:
        case "number":
            return re.sub(r"e\+?(.*)", r"\\cdot 10^{\1}", number_text(node.number))
        case "name":
            return name_latex(node.name)
        case "neg":
            return f"-{part(0, _ATOM if args[0].op == 'neg' else _BINDING['*'])}"
        case "not":
            return rf"\text{{not }} {part(0, _ATOM)}"
        case "^":
            return f"{{{part(0, _ATOM)}}}^{{{latex(args[1])}}}"
        case "/" if args[0].op == "neg" and _binding(args[0].args[0]) >= own:
            return rf"{{-\frac{{{latex(args[0].args[0])}}}{{{latex(args[1])}}}}}"
        case "/":
            return rf"\frac{{{latex(args[0])}}}{{{latex(args[1])}}}"
        case "*":
            left = part(0, _ATOM if args[0].op == "dot" else own)
            right = part(1, own + 2)
            return (
                left
                + (r" \cdot " if right.lstrip("{")[0] in "0123456789-" or args[1].op == "/" else r"\,")
                + right
            )
        case "dot" if args[0].op == "name":
            return rf"{latex(args[0])}^{{\top}} {part(1, _ATOM)}"
        case "dot":
            return rf"{{{part(0, _ATOM)}}}^{{\top}} {part(1, _ATOM)}"
        case "norm":
            return rf"\left\| {latex(args[0])} \right\|"
        case "abs":
            return rf"\left| {latex(args[0])} \right|"
        case "sqrt":
            return rf"\sqrt{{{latex(args[0])}}}"
        case "where":
            condition, then, otherwise = map(latex, args)
            return (
                rf"\left\{{\begin{{array}}{{ll}} {then} & \text{{if }} {condition} \\ "
                rf"{otherwise} & \text{{otherwise}} \end{{array}}\right."
            )
        case "chain":
            links = (f" {_TEX_OPERATORS.get(link.op, link.op)} {latex(link.args[1])}" for link in args[1:])
            return latex(args[0]) + "".join(links)
        case op if op in _BINDING:
            return f"{part(0, own)} {_TEX_OPERATORS.get(op, op)} {part(1, own + 1)}"
    return rf"\operatorname{{{node.op}}}\left({', '.join(map(latex, args))}\right)"
