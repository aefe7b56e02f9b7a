"""LaTeX expressions in plain spelling, with a sign for each product and brackets for each argument."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from symcg.errors import InputError
from symcg.formulas.latex.lexer import GREEK_LETTERS
from symcg.formulas.latex.ranges import Ranges, read_ranges
from symcg.formulas.latex.scripts import (
    BIG_OPERATORS,
    RELATIONS,
    Atom,
    Atoms,
    is_transpose,
    names_in,
    spelling,
    split,
)
from symcg.formulas.parsing.source import Source

# Plain text, in pieces that each know the position of the LaTeX that they stand for.
Pieces = list[tuple[str, int]]

_PRODUCTS = {r"\cdot": "·", r"\times": "*", "*": "*", "⊙": "⊙", "/": "/"}
_OPERATORS = {**_PRODUCTS, **{sign: sign for sign in (*RELATIONS, "+", "-", ",", ":")}, "=": "=="}
_OPERATORS |= {"and": "&", "or": " or ", r"\land": "&", r"\wedge": "&", r"\lor": " or ", r"\vee": " or "}
_BRACKET_FUNCTIONS = {r"\langle": "inner", r"\lfloor": "floor", r"\lceil": "ceil"}
_BRACKETS = ("(", "[", r"\{", "{")
_COMMANDS = {r"\frac": "(({})/({}))", r"\binom": "binomial({},{})"}
_ORDERS = {"F": "'fro'", "Fro": "'fro'", "fro": "'fro'", "*": "'nuc'"}


def fill(template: str, start: int, *arguments: Pieces) -> Pieces:
    """The template with the arguments in place of its {}."""
    first, *rest = template.split("{}")
    pieces = [(first, start)]
    for argument, text in zip(arguments, rest, strict=True):
        pieces += [*argument, (text, start)]
    return pieces


class Writer:
    """`functions` are defined by the formula. `factors` are the names known to be no function."""

    def __init__(
        self,
        source: Source,
        declared: Mapping[str, int],
        functions: Collection[str],
        factors: Collection[str],
    ) -> None:
        self._source = source
        self._declared = declared
        self._functions = functions
        self._factors = factors
        self._bound: list[str] = []

    def expression(self, atoms: Atoms) -> Pieces:
        atoms = [atom for atom in atoms if not atom.is_sign("&", r"\\")]
        if len(halves := split(atoms, r"\over")) == 2:
            return fill(_COMMANDS[r"\frac"], atoms[0].start, *map(self.expression, halves))
        pending = list(reversed(atoms))
        pieces: Pieces = []
        operator, after_operand = "", False
        while pending:
            atom = pending[-1]
            if atom.is_sign(*_OPERATORS):
                operator, after_operand = pending.pop().text, False
                pieces.append((_OPERATORS[operator], atom.start))
                continue
            if after_operand:
                self._check_side_by_side(operator, atom)
                pieces.append(("*", atom.start))
            pieces += self._factor(pending)
            after_operand = True
        return pieces

    def _check_side_by_side(self, operator: str, right: Atom) -> None:
        if right.kind == "digit" and not right.above:
            raise self._error(
                right, r"an operator is missing before this number. Write \cdot, or add braces."
            )
        if operator == "/" and right.kind != "word":
            raise self._error(right, r"a/b c may mean (a/b)*c or a/(b*c). Write \frac, or add brackets.")

    def _error(self, atom: Atom, message: str) -> InputError:
        return self._source.error(atom.start, message)

    def _factor(self, pending: list[Atom]) -> Pieces:
        """Takes one factor off the end of `pending`, which is in reverse order."""
        atom = pending.pop()
        if atom.is_sign(*BIG_OPERATORS):
            return self._big_operator(atom, pending)
        if atom.kind == "function" or self._is_call(atom, pending):
            pieces = self._call(atom, pending)
        elif atom.kind == "digit" or atom.is_sign("."):
            pieces = self._number(atom, pending)
        else:
            pieces = self._scripted(self._symbol(atom), atom)
        while pending and pending[-1].is_sign("'", "!"):
            sign = pending.pop()
            pieces = self._scripted(
                fill("{}'" if sign.text == "'" else "factorial({})", sign.start, pieces), sign
            )
        return pieces

    def _number(self, atom: Atom, pending: list[Atom]) -> Pieces:
        pieces = [(atom.text, atom.start)]
        while not atom.above and pending and (pending[-1].kind == "digit" or pending[-1].is_sign(".")):
            atom = pending.pop()
            pieces.append((atom.text, atom.start))
        return self._scripted(fill("({})", atom.start, pieces) if atom.text == "." else pieces, atom)

    def _symbol(self, atom: Atom) -> Pieces:
        if atom.kind == "name":
            return self._name(atom)
        if atom.kind == "group":
            return self._group(atom)
        if atom.text in _COMMANDS:
            return fill(
                _COMMANDS[atom.text], atom.start, *(self.expression(part.parts) for part in atom.parts)
            )
        if atom.text == r"\sqrt":
            *degree, radicand = (self.expression(part.parts) for part in atom.parts)
            if not degree:
                return fill("sqrt({})", atom.start, radicand)
            is_integer = spelling(atom.parts[0].parts[0].parts).isdigit()
            return fill("real_root({},{})" if is_integer else "root({},{})", atom.start, radicand, *degree)
        if atom.text == r"\ones":
            return fill("ones({})", atom.start, self.expression(atom.below) or [("end", atom.start)])
        if atom.text == "...":
            raise self._error(atom, r"terms cannot be left out. Write them as \sum_{i=1}^{n}.")
        if atom.kind == "word":
            raise self._error(atom, f"the word {atom.text} is not expected here. Keep only the formula.")
        raise self._error(atom, f"{atom.text} is not supported. If it is a macro, write out its definition.")

    def _name(self, atom: Atom) -> Pieces:
        is_identity = (
            atom.text.partition("_")[0] == "I" and atom.text not in self._declared and not atom.indices
        )
        if is_identity and any(rank > 1 for rank in self._declared.values()):
            return [(f"eye({atom.text[2:] or 'end'})", atom.start)]
        pieces = [(atom.text, atom.start)]
        if not atom.indices:
            return pieces
        for place, index in enumerate(atom.indices):
            pieces += [(",", atom.start)] if place else []
            pieces += [(":", atom.start)] if spelling(index) == r"\cdot" else self.expression(index)
        template = "{}({})" if atom.text in self._functions else "{}[{}]"
        return fill(template, atom.start, pieces[:1], pieces[1:])

    def _group(self, group: Atom) -> Pieces:
        if group.text == r"\begin{cases}":
            return self._cases(group)
        inside = self.expression(group.parts)
        if not inside:
            raise self._error(group, "these brackets are empty. Fill them, or remove them.")
        if group.text == r"\|":
            return self._norm(inside, group)
        if group.text == "|":
            return fill("(|{}|)", group.start, fill("({})", group.start, inside))
        return fill(_BRACKET_FUNCTIONS.get(group.text, "") + "({})", group.start, inside)

    def _norm(self, inside: Pieces, owner: Atom) -> Pieces:
        script = owner.below
        if len(script) == 1 and script[0].text.startswith(("ell_", "L_")):
            order = [(script[0].text.partition("_")[2], owner.start)]
        elif spelling(script) in _ORDERS:
            order = [(_ORDERS[spelling(script)], owner.start)]
        else:
            order = self.expression(script)
        return (
            fill("norm({},{})", owner.start, inside, order)
            if order
            else fill("norm({})", owner.start, inside)
        )

    def _cases(self, group: Atom) -> Pieces:
        pieces: Pieces = []
        for row in filter(None, split(group.parts, r"\\")):
            value, *others = split(row, "&")
            condition = [atom for each in others for atom in each if not atom.is_sign("if", "for", "when")]
            value, condition = without_punctuation(value), without_punctuation(condition)
            if not value or not condition:
                raise self._error(row[0], "a case needs a value, then &, then its condition.")
            is_rest = condition[0].is_sign("otherwise", "else")
            test = [("True", row[0].start)] if is_rest else self.expression(condition)
            pieces += fill("({},{}),", row[0].start, self.expression(value), test)
        return fill("Piecewise({})", group.start, pieces)

    def _scripted(self, pieces: Pieces, atom: Atom) -> Pieces:
        """With the atom's subscript, unless that has been used, and its superscript."""
        below, above = spelling(atom.below), spelling(atom.above)
        if below == "+" or above == "+":
            pieces = fill("max({},0)", atom.start, pieces)
        elif below and not (atom.is_group(r"\|") or atom.is_sign(r"\ones") or below == "F"):
            are_letters = all(each.kind == "name" for each in atom.below)
            indices = [[each] for each in atom.below] if are_letters else split(atom.below, ",")
            pieces = [*pieces, *self._name(replace(atom, text="", indices=indices))]
        if is_transpose(atom.above, self._declared):
            return fill("{}'", atom.start, pieces)
        if above in (r"-\top", "-T") and "T" not in self._declared and atom.text != "e":
            return fill("inv({})'", atom.start, pieces)
        if not above or above == "+":
            return pieces
        return fill("({}^({}))", atom.start, pieces, self.expression(atom.above))

    def _is_call(self, atom: Atom, pending: list[Atom]) -> bool:
        if atom.kind != "name" or atom.indices or not pending or not pending[-1].is_group("("):
            return False
        if atom.text in self._functions or (atom.text == "Gamma" and atom.text not in self._factors):
            return True
        if not (atom.above or atom.text in self._factors or atom.text == "pi"):
            raise self._error(
                atom,
                rf"{atom.text} may be a function or a factor. Define it, declare it, or write \cdot.",
            )
        return False

    def _call(self, function: Atom, pending: list[Atom]) -> Pieces:
        name, start = {"Gamma": "GAMMA"}.get(function.text, function.text), function.start
        if function.below and name not in ("log", "norm"):
            raise self._error(
                function, f"{name} over an index is not supported. logsumexp is a smooth maximum."
            )
        has_brackets = bool(pending) and pending[-1].is_group(*_BRACKETS)
        if has_brackets:
            group = pending.pop()
            argument = self.expression([replace(a, text=",") if a.is_sign(";") else a for a in group.parts])
        else:
            group, argument = function, self._bare_argument(function, pending)
        if spelling(function.above) == "-1":
            name, function = f"a{name}", replace(function, above=())
        if name == "norm":  # the macro \norm{x}_2
            pieces = self._norm(argument, group)
            group = replace(group, below=())
        elif function.below:
            pieces = fill("log({},{})", start, argument, self.expression(function.below))
        else:
            pieces = fill(name + "({})", start, argument)
        pieces = self._scripted(pieces, replace(function, below=()))
        return self._scripted(pieces, group) if has_brackets else pieces

    def _bare_argument(self, function: Atom, pending: list[Atom]) -> Pieces:
        r"""\sin 2\pi x \cos y: the argument is one factor, after any numbers and Greek letters."""
        if not pending or pending[-1].is_sign(*_OPERATORS):
            raise self._error(function, f"{function.text} needs its argument, in brackets.")
        pieces: Pieces = []
        while True:
            is_coefficient = pending[-1].kind == "digit" or pending[-1].text in GREEK_LETTERS
            pieces += self._factor(pending)
            if not (is_coefficient and pending and pending[-1].kind == "name"):
                break
            pieces.append(("*", pending[-1].start))
        if pending and pending[-1].kind != "function" and not pending[-1].is_sign(*_OPERATORS.keys() - {"/"}):
            raise self._error(
                pending[-1], f"it is unclear where the argument of {function.text} ends. Add brackets."
            )
        return pieces

    def _big_operator(self, operator: Atom, pending: list[Atom]) -> Pieces:
        term = self._take_term(operator, pending)
        if not term:
            raise self._error(operator, f"{operator.text} has no term. Write it after the bounds.")
        found = read_ranges(self._source, operator, term, self._bound)
        outer = self._bound
        self._bound = [*outer, *found.indices]
        pieces = self._repeated(operator, found, self.expression(term))
        self._bound = outer
        return pieces

    def _repeated(self, operator: Atom, found: Ranges, term: Pieces) -> Pieces:
        name, start = BIG_OPERATORS[operator.text], operator.start
        neutral = 0 if name == "Sum" else 1
        for condition in found.conditions:
            term = fill(f"Piecewise(({{}},{{}}),({neutral},True))", start, term, self.expression(condition))
        if found.array:
            return fill(
                f"{name}({{}} for {','.join(found.names)} in {{}})", start, term, self.expression(found.array)
            )
        for each in reversed(found.ranges):
            lower = self.expression(each.lower) or [("begin", start)]
            upper = self.expression(each.upper) or [("end", start)]
            term = fill(f"{name}({{}},({each.name},{{}},{{}}))", start, term, lower, upper)
        return term

    def _take_term(self, operator: Atom, pending: list[Atom]) -> Sequence[Atom]:
        """Up to the next + or -. A later sum that does not use the index is a factor of its own."""
        term: list[Atom] = []
        while pending:
            after_operand = bool(term) and not term[-1].is_sign(*_OPERATORS, *BIG_OPERATORS)
            if after_operand and pending[-1].is_sign(*_OPERATORS.keys() - _PRODUCTS.keys()):
                break
            term.append(pending.pop())
        own = names_in(split(operator.below, "=", r"\in")[0])
        for place, atom in enumerate(term):
            if not (own and atom.is_sign(*BIG_OPERATORS)) or all(
                a.is_sign(*BIG_OPERATORS) for a in term[:place]
            ):
                continue
            rebinds = spelling(split(atom.below, "=", r"\in")[0]) in own
            if rebinds or own.isdisjoint(names_in(term[place:])):
                end = place - term[place - 1].is_sign(*_PRODUCTS)
                pending += reversed(term[end:])
                return term[:end]
        return term


def without_punctuation(atoms: Atoms) -> list[Atom]:
    kept = list(atoms)
    while kept and kept[-1].is_sign(",", ".", ";"):
        kept.pop()
    return kept
