"""`explain --latex` prints what the model says and what the compiler builds, and pdflatex takes it."""

import json
import re
import shutil
import subprocess
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from compiler.random_models import Writer, random_data
from export.tiny_data import MODELS, given, members
from trust.cases import Draw
from trust.kinds import KINDS

import locant
from locant.cli.main import main
from locant.compiler.program import Columns, Rows
from locant.engines.formulation import Formulation

NAMES = sorted(path.stem for path in MODELS.glob("*.loc"))
UNKNOWN = r"added by the reformulation|further linear rows"
VARIANTS = [
    ("controversial", {"norm": norm}) for norm in ("euclidean", "lp(3)", "chebyshev", "block([[1, 0], [1, 1], [0, 1]])")
] + [
    ("ordered_median", {"norm": "lp(3/2)", "criterion": "half_center"}),
    ("ordered_median", {"norm": "manhattan", "criterion": "gini_average"}),
    ("fair_cover", {"alpha": 2}),
    ("linked_cover", {"shape": "connected"}),
    ("uncertain_cover", {"goal": "reliable_regret"}),
    ("uncertain_cover", {"goal": "tail_regret"}),
]
AWKWARD = "\n".join(
    [
        r'param note = "100% \input{x} $a_b^2 & #1 ~ <|> `é 東京 ]"',
        "param łódź_α = 1e-9",
        "param 東京 = 2",
        f"param {'long_name_' * 14} = [{', '.join(map(str, range(150)))}]",
        "points towns",
        "choose 東京 nearest from towns",
        "var level_é[towns] with min = 0, max = 3",
        f"let wide = sum(t.cost for t in towns if {' and '.join(['t.demand + t.cost > 0'] * 9)})",
        f"let tall = ({' + '.join(['wide * łódź_α'] * 20)}) / sqrt({' + '.join(['wide'] * 40)})",
        f"let cases = {' + '.join(['wide'] * 30)} if wide > 1 else min(t.cost for t in {' + '.join(['towns'] * 20)})",
        f"require level_é[t] >= {' + '.join(['t.cost / 900'] * 20)} for t in towns",
        "minimize sum(dist(t, nearest) + level_é[t] for t in towns) + tall + cases",
    ]
)


def latex(model, values=None, method="auto", has_data=False):
    values = values or {}
    return model.bind(**values).to_latex(method=method) if has_data else model.to_latex(**values)


def formula(text):
    """Without what only bears on fonts and line breaks."""
    plain = re.sub(r"\\(?:mathit|mathrm|operatorname)\{([^{}]*)\}", r"\1", latex(locant.parse(text)))
    return re.sub(r"\\allowbreak|\\Big[lr]| ", "", plain)


@cache
def documents(name, **settings):
    model, values = locant.load(MODELS / f"{name}.loc"), given(MODELS / f"{name}.loc") | settings
    found = [latex(model)]
    for method in ("compact", "cuts", "candidates") if "problem}" in found[0] else ():
        try:
            found.append(latex(model, values, method, has_data=True))
        except locant.NotSupported:
            continue
    return found


def awkward():
    model = locant.parse(AWKWARD, name="a_b%{.loc")
    return latex(model, {"towns": members(np.random.default_rng(0), 4)}, has_data=True)


def assert_well_formed(text):
    assert text.isascii() and re.findall(r"\\usepackage\{(.*)\}", text) == ["amsmath,amssymb"]
    bare = re.sub(r"\\[^A-Za-z]", "", text)
    depth = np.cumsum([(character == "{") - (character == "}") for character in bare])
    assert depth.min() == depth[-1] == 0 and bare.count("$") % 2 == 0 and not re.search("[%#@]", bare)
    assert sorted(re.findall(r"\\begin\{(.*?)\}", text)) == sorted(re.findall(r"\\end\{(.*?)\}", text))


@pytest.mark.quick_cases(8)
@pytest.mark.parametrize(("name", "settings"), [(name, {}) for name in NAMES] + VARIANTS)
def test_every_block_has_a_formula_and_the_sizes_add_up(name, settings):
    alone, *programs = documents(name, **settings)
    assert_well_formed(alone)
    assert bool(programs) == ("problem}" in alone)
    for text in programs:
        assert_well_formed(text)
        assert not re.findall(f".*(?:{UNKNOWN}).*", text)
        for noun in ("variable", "row"):
            total = re.search(rf"It has .*?([\d,]+) {noun}", text)[1]
            parts = re.findall(rf"\}}: ([\d,]+) {noun}", text)
            assert sum(int(part.replace(",", "")) for part in parts) == int(total.replace(",", ""))
        assert ("it is a relaxation" in text) == (r"\textbf{Generated}" in text)


@pytest.mark.parametrize("kind", ["single_level", "game"])
@pytest.mark.parametrize("seed", range(12))
def test_any_mix_of_constructs_has_its_formulas(kind, seed):
    text = latex(locant.parse(getattr(Writer(seed), kind)()), random_data(seed), has_data=True)
    assert_well_formed(text)
    assert not re.findall(f".*(?:{UNKNOWN}).*", text)


@pytest.mark.parametrize("kind", ["tables", "backups", "pulls"])
@pytest.mark.parametrize("seed", range(4))
def test_counts_ranks_and_pulls_have_their_formulas(kind, seed):
    case = KINDS[kind].write(Draw(seed, is_plain=True))
    text = latex(locant.parse(case.text), case.data, has_data=True)
    assert_well_formed(text)
    assert not re.findall(f".*(?:{UNKNOWN}).*", text)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_pdflatex_sets_every_model_within_the_margins(tmp_path):
    texts = [awkward(), *(text for name in NAMES for text in documents(name)[-2:])]
    texts += [text for name, settings in VARIANTS for text in documents(name, **settings)[1:]]
    preamble = texts[0].split(r"\begin{document}")[0]
    bodies = [re.split(r"\\(?:begin|end)\{document\}", text)[1] for text in texts]
    (tmp_path / "all.tex").write_text(preamble + r"\begin{document}" + "".join(bodies) + r"\end{document}")
    run = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "-no-shell-escape", "all.tex"]
    status = subprocess.run(run, cwd=tmp_path, capture_output=True, timeout=300).returncode
    log = (tmp_path / "all.log").read_text(errors="replace")
    assert not re.findall(r"^(?:!|Overfull|Missing character|LaTeX Warning).*\n.*", log, re.M) and status == 0


def test_names_and_text_are_escaped():
    assert_well_formed(text := awkward())
    assert r"\input" not in text and r"100\%" in text and "[U+6771]" in text and r"\l{}\'{o}d\'{z}" in text


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("a - (b - a) * -b", r"a-(b-a)\cdot(-b)"),
        ("a - (b + a)", "a-(b+a)"),
        ("(a ^ b) ^ 2 - (-a) ^ 2", "(a^{b})^{2}-(-a)^{2}"),
        ("a * (b % 2)", r"a\cdot(b\bmod2)"),
        ("(a < b) + a // b", r"\mathbf{1}[a<b]+\lfloor\frac{a}{b}\rfloor"),
        ("(a < b or b) and not a < 1", r"\mathbf{1}[(a<b\lorb\ne0)\land\lnot(a<1)]"),
        ("sum(t.w + a for t in T) * b", r"(\sum_{t\inT}(w_{t}+a))\cdotb"),
        ("sum(t.w for t in T - F if t.w > 1)", r"\sum_{\substack{t\inT\setminusF\\w_{t}>1}}w_{t}"),
        ("count(T - (F + F))", r"\lvertT\setminus(F\cupF)\rvert"),
        ("max(dist(facilities = F, client = t) for t in T)", r"\max_{t\inT}dist(t,F)"),
        ("ordered([a, b], [0, 1])", "OM_{(0,1)}(a,b)"),
    ],
)
def test_an_expression_keeps_its_meaning(expression, expected):
    head = "param a = 1\nparam b = 2\npoints T\nchoose F from T\nminimize count(F)\n"
    assert f"e:={expected}\n" in formula(f"{head}let e = {expression}")


def test_a_models_own_function_hides_the_built_in():
    text = formula("def floor(x) = x\nvar v with min = 0\nminimize floor(v)")
    assert "floor(v)" in text and r"\lfloor" not in text


def test_the_tie_rule_shapes_the_leaders_problem():
    game = (MODELS / "centroid.loc").read_text()
    hopeful, wary = formula(game), formula(game.replace("rival {", "rival pessimistic {"))
    assert r"\max_{\substack{ours\\theirs}}" in hopeful and "(optimistic)" in hopeful and r"arg\,max" in hopeful
    assert r"\max_{\substack{ours}}" in wary and r"\min_{\substack{theirs\in\mathcal{R}_{rival}}}" in wary


def test_the_program_is_that_of_the_method():
    _, compact, cuts = documents("p_median")
    assert (
        r"\sum_{j} x^{\mathrm{depots}}_{j} = 2" in compact and r"\texttt{depots\_count}: 1 row; from line 6" in compact
    )
    assert r"z_{i, k - 1} - \sum_{j \in L_{ik}} x^{\mathrm{depots}}_{j}" in compact and "Generated" not in compact
    assert "z_{ik}" not in cuts and "Benders cuts, for" in cuts
    assert r"\sum_{j \in N_{k}} x^{\mathrm{stores}}_{j} \ge 1" in documents("stores_set_cover")[1]
    assert "Big-M" in documents("investor")[1] and "SOS1" in documents("investor")[1]


def test_a_relaxation_that_no_rows_close_claims_none():
    towns = {"lat": [50, 51, 52], "lon": [0, 1, 0], "demand": [1, 2, 3]}
    text = latex(locant.load(MODELS / "ordered_median.loc"), {"towns": towns, "norm": "great_circle()"}, has_data=True)
    assert "only a relaxation" in text and "Generated" not in text


def test_an_unknown_block_is_printed_from_its_coefficients(monkeypatch):
    def program(self, limits):
        plain = self.compiled().program
        new = Rows.dense("novel", np.array([[-1.0, -1.0], [0.0, -1.0]]), -np.inf, -1.0)
        return replace(plain, rows=[*plain.rows, new], columns=[Columns("strange", 0, 2)])

    monkeypatch.setattr(Formulation, "program", program)
    text = latex(locant.load(MODELS / "p_median.loc"), given(MODELS / "p_median.loc"), has_data=True)
    assert r"\sum_{j \in N_{k}} \chi^{\mathrm{strange}}_{j} \ge 1" in text
    assert r"\texttt{novel}: 2 rows; added by the reformulation" in text


def test_the_command_needs_data_only_for_the_program(tmp_path, capfd):
    call = ["explain", str(MODELS / "p_median.loc"), "--latex", "--set", "p=1+1"]
    assert main(call) == 0
    out, err = capfd.readouterr()
    assert "$p = 1 + 1$" in out and "single-level" not in out and "`towns` has no data" in err
    (tmp_path / "towns.csv").write_text("x,y,demand\n0,0,1\n1,0,2\n5,0,1\n")
    assert main([*call, "--data", f"towns={tmp_path / 'towns.csv'}", "--json"]) == 0
    assert "single-level" in json.loads(capfd.readouterr().out)["latex"]
    assert main([*call, "--data", f"towns={tmp_path / 'absent.csv'}"]) == 1
    assert main([*call, "--set", "q=1"]) == 1
    assert main([*call, "--data", f"towns={tmp_path / 'towns.csv'}", "--method", "magic"]) == 2
