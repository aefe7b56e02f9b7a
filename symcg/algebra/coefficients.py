"""A vector formula as a combination of the basis vectors, with its coefficients kept as they were written."""

from functools import reduce

from symcg.algebra.expression import BASIS, GIVEN_VECTORS, Definitions, Expression, constant, named

Coefficients = dict[str, Expression]

ZERO, ONE = constant(0), constant(1)


def is_vector(node: Expression, definitions: Definitions) -> bool:
    if node.op == "name" and node.name in definitions:
        return is_vector(definitions[node.name], definitions)
    if node.op in ("+", "-", "neg", "*", "/", "where"):
        return any(is_vector(arg, definitions) for arg in node.args)
    return node.name in GIVEN_VECTORS


def coefficients(vector: Expression, definitions: Definitions) -> Coefficients:
    """Each is defined wherever the vector is. A choice of vectors becomes a choice in each coefficient."""
    args = vector.args

    def of(node: Expression) -> Coefficients:
        return coefficients(node, definitions)

    match vector.op:
        case "name" if vector.name == "s":
            return {"d_prev": named("alpha")}
        case "name":
            return of(definitions[vector.name]) if vector.name in definitions else {vector.name: ONE}
        case "neg":
            return {name: opposite(part) for name, part in of(args[0]).items()}
        case "*":
            scalar, scaled = reversed(args) if is_vector(args[0], definitions) else args
            return {name: product(scalar, part) for name, part in of(scaled).items()}
        case "/":
            return {name: Expression("/", (part, args[1])) for name, part in of(args[0]).items()}
        case "where":
            then, otherwise = of(args[1]), of(args[2])
            pairs = {name: (then.get(name, ZERO), otherwise.get(name, ZERO)) for name in then | otherwise}
            return {
                name: a if a == b else Expression("where", (args[0], a, b)) for name, (a, b) in pairs.items()
            }
    parts = of(args[0])
    for name, part in of(args[1] if vector.op == "+" else Expression("neg", (args[1],))).items():
        parts[name] = total([parts.get(name, ZERO), part])
    if "g" in parts and parts.get("g_prev") == opposite(parts["g"]):
        del parts["g_prev"]
        parts["y"] = total([parts.get("y", ZERO), parts.pop("g")])
    return parts


def combination(parts: Coefficients) -> Expression:
    return total([product(part, named(name)) for name, part in parts.items()])


def length(name: str) -> Expression:
    return Expression("norm", (named(name),))


def inner_product(a: str, b: str) -> Expression:
    """Of two basis vectors, in one fixed order."""
    if a == b:
        return Expression("^", (length(a), constant(2)))
    return Expression("dot", tuple(map(named, sorted((a, b), key=BASIS.index))))


def with_lengths_of_terms(claim: Expression, definitions: Definitions) -> Expression | None:
    """For an upper bound on a length or its square, a stronger one by the triangle inequality."""
    if claim.op not in ("<", "<=", ">", ">="):
        return None
    small, large = claim.args if "<" in claim.op else claim.args[::-1]
    is_square = small.op == "^" and small.args[1] == constant(2)
    size = small.args[0] if is_square else small
    if size.op != "norm" or len(parts := coefficients(size.args[0], definitions)) < 2:
        return None
    lengths = total([product(absolute(part), length(name)) for name, part in parts.items()])
    return Expression(
        claim.op.replace(">", "<"), (Expression("^", (lengths, constant(2))) if is_square else lengths, large)
    )


def opposite(node: Expression) -> Expression:
    return node.args[0] if node.op == "neg" else Expression("neg", (node,))


def absolute(node: Expression) -> Expression:
    if node.op == "neg":
        return absolute(node.args[0])
    return node if node.op == "number" else Expression("abs", (node,))


def product(a: Expression, b: Expression) -> Expression:
    if a.op == "neg":
        return opposite(product(a.args[0], b))
    if b.op == "neg":
        return opposite(product(a, b.args[0]))
    return b if a == ONE else a if b == ONE else Expression("*", (a, b))


def total(terms: list[Expression]) -> Expression:
    def plus(a: Expression, b: Expression) -> Expression:
        return Expression("-", (a, b.args[0])) if b.op == "neg" else Expression("+", (a, b))

    return reduce(plus, [term for term in terms if term != ZERO] or [ZERO])
