"""LALR parsers whose tables are built once on a machine, since that takes as long as importing SymPy."""

import io
import sys
from collections.abc import Sequence

import lark

from symcg import __version__
from symcg.cache import keep, key_of, recall


def lalr_parser(
    grammar: str, start: Sequence[str] = ("start",), transformer: lark.Transformer | None = None
) -> lark.Lark:
    """A transformer is stored with the tables, and so must pickle and hold no state."""
    name = key_of(grammar, start, type(transformer), sys.version, lark.__version__, __version__) + ".parser"
    if stored := recall(name):
        return lark.Lark.load(io.BytesIO(stored))
    parser = lark.Lark(grammar, parser="lalr", lexer="basic", start=list(start), transformer=transformer)
    parser.save(tables := io.BytesIO())
    keep(name, tables.getvalue())
    return parser
