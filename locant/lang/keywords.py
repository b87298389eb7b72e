"""The words that start a statement, and those that can never be a name. `grammar.lark` says where each may stand."""

from typing import NamedTuple


class Keyword(NamedTuple):
    meaning: str
    form: str = ""
    """An example, for messages and editors."""


STATEMENT_WORDS = {
    "use": Keyword("Another file's statements, once, as if written here.", 'use "file.loc"'),
    "param": Keyword(
        "A constant that `--set` or Python can override. Without a default it must be given.", "param p = 5"
    ),
    "points": Keyword("Places: one row each, with coordinates and any other columns.", 'points towns from "towns.csv"'),
    "set": Keyword("Rows with no position.", 'set kinds from "kinds.csv"'),
    "scenarios": Keyword(
        "A set with a `probability` column, equal where it is absent.", 'scenarios futures from "futures.csv"'
    ),
    "network": Keyword(
        "An edge list. As a set, its nodes; as a metric, shortest paths.", 'network roads from "roads.csv"'
    ),
    "table": Keyword("A number for each pair of members of two sets.", 'table cost[towns, sites] from "cost.csv"'),
    "distance": Keyword("The model's metric: a norm, `great_circle`, a network or a table.", "distance manhattan"),
    "choose": Keyword(
        "A decision: a subset, of exactly, `at most` or `at least` so many members, or of any size.",
        "choose 3 depots from towns",
    ),
    "place": Keyword("A decision: points anywhere in the data's space.", "place 3 sensors with radius = 0.1"),
    "assign": Keyword(
        "A decision: which facility serves each client. `a[c, f]` is 1, or a share, when f serves c.",
        "assign towns to depots as serves",
    ),
    "link": Keyword(
        "Keeps the facilities that a graph joins within reach of each other.", "link sensors as cycle within 0.3"
    ),
    "var": Keyword("A plain numeric decision, free unless it is bounded.", "var stock[sites] with min = 0"),
    "let": Keyword("A name for an expression.", "let total = 2 * p"),
    "def": Keyword("A function. It cannot call itself.", "def double(x) = 2 * x"),
    "require": Keyword("A constraint, or with `for` one for each binding."),
    "minimize": Keyword("The objective, to be made as small as can be."),
    "maximize": Keyword("The objective, to be made as large as can be."),
    "then": Keyword("An objective that breaks the ties of those before it.", "then minimize count(depots)"),
    "report": Keyword("A figure computed from the final plan.", "report open = count(depots)"),
    "leader": Keyword("The player who moves first, knowing how the followers will answer.", "leader us {"),
    "follower": Keyword(
        "A player who answers the leader optimally. Among equally good answers it takes the leader's best,"
        " or if it is `pessimistic` the leader's worst.",
        "follower rival {",
    ),
    "each": Keyword(
        "One copy of the block for each member. Outside it, `F[s]` is the copy's `F`.", "each s in futures {"
    ),
}
RESERVED_WORDS = ("for", "in", "if", "else", "and", "or", "not")
