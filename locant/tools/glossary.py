"""What the language's own words mean. The library's functions carry their meaning in their comments."""

from locant.lang.reading import COLUMN_OPTIONS, READING_OPTIONS

_OWN_OPTIONS = {"network": ("directed", "nodes"), "table": ("keys", "value", "default")}
OPTIONS = {
    **{
        kind: (*COLUMN_OPTIONS.get(kind, ()), *_OWN_OPTIONS.get(kind, ()), *READING_OPTIONS)
        for kind in (*COLUMN_OPTIONS, "table")
    },
    "choose": ("radius", "distance"),
    "place": ("radius", "distance", "region"),
    "assign": ("optional", "split", "nearest"),
    "var": ("min", "max", "integer"),
}

BUILT_INS = {
    "dist": "The distance from the client to the nearest of the facilities; infinite if there are none.",
    "covered": "Whether at least `times` facilities have the client within their radius, or within `within`.",
    "captured": "Whether the client's nearest covering facility is nearer than any of `against`."
    " `ties` is `lose` (the default), `win` or `split`.",
    "sum": "The total of a list or generator. A condition counts as 1 or 0.",
    "count": "The number of items in a set, list or generator.",
    "min": "The least of a list or generator, or of several arguments. Of none, `inf`.",
    "max": "The greatest of a list or generator, or of several arguments. Of none, `-inf`.",
    "any": "Whether at least one of the conditions holds.",
    "all": "Whether every one of the conditions holds.",
    "ordered": "The values sorted ascending, times the weights, added up. Any weights will do.",
    "expected": "The mean of a generator over scenarios, weighted by their probabilities.",
    "quantile": "Over scenarios, the least v such that x ≤ v with a probability of at least `level`.",
    "cvar": "Over scenarios, the mean of the upper tail beyond the quantile at `level`.",
    "best": "The largest e that the leader could reach by remaking its decisions, the followers' held as they are.",
    "abs": "The absolute value.",
    "floor": "The greatest whole number that is not above x.",
    "ceil": "The least whole number that is not below x.",
    "sqrt": "The square root.",
    "exp": "e to the power x.",
    "log": "The natural logarithm. `log(0)` is `-inf`.",
    "fail": "Stops with this error if it is evaluated.",
    "inf": "Infinity. `0 * inf` is 0.",
    "true": "A condition that holds: 1.",
    "false": "A condition that does not hold: 0.",
    "euclidean": "The straight-line metric.",
    "manhattan": "The metric that adds up the coordinates' differences.",
    "chebyshev": "The metric that takes the largest of the coordinates' differences.",
    "lp": "The metric of the p-norm.",
    "block": "The metric whose unit ball has these corners, mirrored through the origin.",
    "great_circle": "The metric on a sphere, for latitude and longitude. By default the Earth's, in km.",
    "box": "The region between two corners, for `place … with region = …`.",
    "polygon": "The convex region with these corners, for `place … with region = …`.",
    "connected": "For `link`: some spanning tree of the facilities has every edge within reach.",
    "lose": "For `ties`: an equally near rival takes the client.",
    "win": "For `ties`: the client stays, though a rival is equally near.",
    "split": "For `ties`: an equally near rival takes half the client.",
}

STATEMENTS = {
    "use": "Another file's statements, once, as if written here.",
    "param": "A constant that `--set` or Python can override. Without a default it must be given.",
    "points": "Places: one row each, with coordinates and any other columns.",
    "set": "Rows with no position.",
    "scenarios": "A set with a `probability` column, equal where it is absent.",
    "network": "An edge list. As a set, its nodes; as a metric, shortest paths.",
    "table": "A number for each pair of members of two sets.",
    "distance": "The model's metric: a norm, `great_circle`, a network or a table.",
    "choose": "A decision: a subset, of exactly, `at most` or `at least` so many members, or of any size.",
    "place": "A decision: points anywhere in the data's space.",
    "assign": "A decision: which facility serves each client. `a[c, f]` is 1, or a share, when f serves c.",
    "link": "Keeps the facilities that a graph joins within reach of each other.",
    "var": "A plain numeric decision, free unless it is bounded.",
    "let": "A name for an expression.",
    "def": "A function. It cannot call itself.",
    "require": "A constraint, or with `for` one for each binding.",
    "minimize": "The objective, to be made as small as can be.",
    "maximize": "The objective, to be made as large as can be.",
    "then": "An objective that breaks the ties of those before it.",
    "report": "A figure computed from the final plan.",
    "leader": "The player who moves first, knowing how the followers will answer.",
    "follower": "A player who answers the leader optimally. Among equally good answers it takes the leader's best,"
    " or if it is `pessimistic` the leader's worst.",
    "each": "One copy of the block for each member. Outside it, `F[s]` is the copy's `F`.",
}
