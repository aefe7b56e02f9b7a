"""A graph as text, one operation to a line."""

from symcg.graph import integers
from symcg.graph.conditions import TRUE
from symcg.graph.nodes import REDUCTIONS, Node, walk


def listing(root: Node) -> list[str]:
    """Arguments come before their users, and the root last. A `*` marks what depends on the unknowns."""
    names: dict[Node, str] = {}
    lines: list[str] = []
    for node in walk([root]):
        text = _text(node, [names[arg] for arg in node.args])
        if node is not root and (not node.args or node.op == "affine"):
            names[node] = text
        else:
            names[node] = f"%{len(lines)}"
            lines.append(f"{'*' if node.active else ' '} {names[node]} = {text}")
    return lines


def _text(node: Node, args: list[str]) -> str:
    match node.op:
        case "index" | "size" | "extent" | "parameter":
            return node.data
        case "constant":
            return f"{node.data:.17g}"
        case "affine":
            return _affine_text(node, args)
        case "load":
            guard = "" if node.args[0] is TRUE else f" if {args[0]}"
            return f"load {node.data.name}[{', '.join(args[1:])}]{guard}"
        case op if op in REDUCTIONS:
            return f"{node.op} of {args[3]} for {args[0]} from {args[1]} to {args[2]}"
        case "scale":
            return f"scale {node.data:.17g}, {args[0]}"
        case "call" | "compare":
            return f"{node.op} {node.data} {', '.join(args)}"
    return f"{node.op} {', '.join(args)}".rstrip()


def _affine_text(form: Node, atoms: list[str]) -> str:
    constant, rates = integers.parts(form)
    terms = [
        atom if rate == 1 else f"{rate}*{atom}" for rate, atom in zip(rates.values(), atoms, strict=True)
    ]
    if constant or not terms:
        terms.append(str(constant))
    return " + ".join(terms).replace("+ -", "- ")
