"""Random models that parse, in random layouts. They need not make sense."""

NAMES = ["a", "t", "towns", "distance", "set", "within", "größe", "a_rather_long_name_that_fills_the_line"]
ATOMS = [*NAMES, "1", "2.", ".5", "1e-3", "1_000", '"a # b"', "'it'", """'say "x"'"""]
OPERATORS = ["+", "-", "*", "/", "//", "%", "^", "and", "or", "<", "<=", "==", "!=", "in", "not in", ".."]
STATEMENTS = [
    "param p = E",
    "let x = G",
    "def f ( a , b = E , ) = G",
    "require G",
    "then minimize E",
    "report r = G",
    "table T [ E , E ] from 'a.csv' with keys = E , default = E",
    "choose at most 3 F from E with radius = E",
    "place ( E ) F",
    "var v [ E ] with min = E",
    "assign ( E ) to ( E ) as a",
    "link ( E ) as cycle within E",
]
LINE_MAY_END_IN = {*OPERATORS, ",", "=", "with", "for", "if", "else"}


def operand(rng, depth):
    def items(keywords):
        found = []
        for _ in range(rng.randint(1, 3)):
            found += ["key", "="] * (keywords and rng.random() < 0.3) + element(rng, depth - 1) + [","]
        return found[: -1 if rng.random() < 0.8 else None]

    forms = [
        lambda: [rng.choice(ATOMS)],
        lambda: [rng.choice(ATOMS), ".", "column"],
        lambda: [rng.choice("+-"), *operand(rng, depth - 1)],
        lambda: ["(", *["not"] * rng.randint(0, 1), *element(rng, depth - 1), ")"],
        lambda: [rng.choice(NAMES), "(", *items(True), ")"],
        lambda: [*operand(rng, depth - 1), "[", *items(False), "]"],
        lambda: ["[", *(items(False) if rng.random() < 0.8 else []), "]"],
    ]
    return rng.choice(forms if depth > 0 else forms[:2])()


def chain(rng, depth):
    words = operand(rng, depth)
    for operator in rng.sample(OPERATORS, rng.choice([0, 0, 1, 3])):
        words += [*operator.split(), *operand(rng, depth - 1)]
    return words


def expression(rng, depth):
    tail = ["if", *chain(rng, depth - 1), "else", *chain(rng, depth - 1)] if rng.random() < 0.15 else []
    return chain(rng, depth) + tail


def element(rng, depth):
    words = expression(rng, depth)
    for _ in range(rng.choice([0, 0, 0, 1, 2])):
        words += ["for", "t", "in", *chain(rng, depth - 1)] + ["if", *chain(rng, depth - 1)] * rng.randint(0, 1)
    return words


def line_end(rng, comments):
    def comment():
        comments.append(f'# note {len(comments)} ("')
        return comments[-1]

    return "".join(f" {comment() if rng.random() < 0.4 else ''}\n" for _ in range(rng.choice([1, 1, 2, 3])))


def laid_out(words, rng, comments):
    text, depth, breaks = "", 0, rng.choice([0, 0.03, 0.2])
    for word, following in zip(words, [*words[1:], ""]):
        depth += (word in "([") - (word in ")]")
        may_break = following == "{" or depth or (word in LINE_MAY_END_IN and following not in ("distance", "set"))
        text += word + (line_end(rng, comments) if may_break and rng.random() < breaks else rng.choice([" ", " \t "]))
    return text


def random_model(rng):
    """Its words, as a list for each statement."""
    statements = []
    for form in rng.sample(STATEMENTS, 2):
        makers = {"E": expression, "G": element}
        statements.append([w for word in form.split() for w in (makers[word](rng, 2) if word in makers else [word])])
    heading = rng.choice([None, "follower f pessimistic {", "each s in 1 .. 3 {"])
    return [heading.split(), statements[0], ["}"], statements[1]] if heading else statements


def random_text(statements, rng):
    comments = []
    text = line_end(rng, comments) + "".join(laid_out(s, rng, comments) + line_end(rng, comments) for s in statements)
    return text, comments
