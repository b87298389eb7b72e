"""Every code block in the docs runs as it is printed, or is checked against what it describes."""

import json
import re
import shutil
from pathlib import Path

import docs_shell
import pandas as pd
import pytest
from IPython.core.interactiveshell import InteractiveShell

import locant
from locant.cli.main import _parser, main

ROOT = Path(__file__).parent.parent
MODELS = ROOT / "locant" / "stdlib" / "models"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^[ >]*(?:```|~~~)(.*?)\n(.*?)^[ >]*(?:```|~~~)", re.M | re.S)
KINDS = set()
SMALL_GAME = """\
leader us {
    var a with min = 0, max = 3, integer = true
    minimize a - b
}
follower them {
    var b with min = 0, max = 5, integer = true
    require b >= a
    require a + 2 * b <= 8
    minimize b
}
"""


def blocks(kind, pages=PAGES):
    return [
        (f"{page.name}:{found.string.count(chr(10), 0, found.start()) + 1}", found[2])
        for page in pages
        for found in FENCE.finditer(page.read_text("utf-8"))
        if found[1] == kind
    ]


def each(kind):
    KINDS.add(kind)
    return pytest.mark.parametrize("block", [pytest.param(block, id=where) for where, block in blocks(kind)])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def samples(folder):
    shutil.copytree(MODELS, folder, dirs_exist_ok=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_block_is_of_a_kind_that_is_tested(page):
    assert {kind for kind, _ in FENCE.findall(page.read_text("utf-8"))} <= {*KINDS, "sh"}


@each("loc")
def test_each_model_is_solved(block):
    assert locant.parse(block, folder=MODELS).bind().solve().status == "optimal"


@each("python")
def test_each_program_finds_a_plan(block, samples, capsys):
    exec(block, names := {})
    assert names["solution"].verified
    shown = " ".join(capsys.readouterr().out.split())
    for promised in re.findall(r"^print\(.*\)  # (.*)", block, re.M):
        assert " ".join(promised.split()) in shown


def write_the_readers_files():
    """What the reference pages take the reader to have."""
    for name in ("p_median", "max_cover", "centroid"):
        shutil.copy(MODELS / f"{name}.loc", ".")
    shutil.copytree(MODELS / "data", "data")
    shutil.copytree(ROOT / "editors", "editors", ignore=shutil.ignore_patterns("node_modules"))
    towns = pd.read_csv("data/poland.csv").head(12)
    towns.to_csv("towns.csv", index=False)
    towns.rename(columns={"id": "Code"}).to_csv("export.csv", index=False, encoding="cp1250")
    Path("models").mkdir()
    Path("median.loc").write_text("param p=5\n")


@pytest.mark.parametrize("page", [page for page in PAGES if blocks("sh", [page])], ids=lambda page: page.name)
def test_the_shell_blocks_run_in_order(page, monkeypatch):
    text, end = page.read_text("utf-8"), 0
    # A page that starts its own project must work from an empty folder.
    if not any("locant new" in block for _, block in blocks("sh", [page])):
        write_the_readers_files()
    for found in FENCE.finditer(text):
        if name := re.search(r"Save this as `(.+)`:\s*\Z", text[end : found.start()]):
            Path(name[1]).write_text(found[2], "utf-8")
        if found[1] == "sh":
            docs_shell.follow(found[2], monkeypatch)
        end = found.end()


@each("synopsis")
def test_the_synopsis_has_each_commands_flags(block, capsys):
    shared = {"--help", "--set", "--data", "--json"}
    for command, rest in (part.split(maxsplit=1) for part in block.split("locant ")[1:]):
        assert main([command, "--help"]) == 0
        usage = capsys.readouterr().out.split("\n\n")[0]
        listed, taken = (set(re.findall(r"(?<=[\[ ])--?[a-z][a-z-]*", text)) for text in (rest, usage))
        assert listed == taken - shared - {"-h"}, command


@each("json")
def test_the_result_shown_has_the_keys_of_a_real_one(block):
    shown, real = json.loads(block), locant.parse(SMALL_GAME).bind().solve().to_dict()
    assert (shown.keys(), shown["seconds"].keys()) == (real.keys(), real["seconds"].keys())
    assert shown["format"] == real["format"]


@each("mibs")
def test_the_aux_file_shown_is_what_is_written(block):
    locant.parse(SMALL_GAME).bind().write("game.aux")
    assert Path("game.aux").read_text("utf-8") == block


@each("ipython")
def test_the_notebook_cell_is_solved(block, folder, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(folder))
    towns = pd.read_csv(MODELS / "data" / "made_up_customers.csv")
    shell = InteractiveShell.instance(colors="nocolor", user_ns={"towns": towns, "budget": 2})
    try:
        shell.run_cell("%load_ext locant").raise_error()
        shell.run_cell(block).raise_error()
        assert len(shell.user_ns["plan"].decisions["depots"]) == 2
    finally:
        shell.restore_sys_module_state()
        InteractiveShell.clear_instance()


@each("lua")
def test_neovim_starts_the_server_for_models(block):
    program, *arguments = json.loads("[" + re.search(r"cmd = \{(.*?)\}", block)[1] + "]")
    assert (program, _parser().parse_args(arguments).run.__module__) == ("locant", "locant.cli.lsp")
    assert re.search(r'\bloc = "(\w+)"', block)[1] == re.search(r'filetypes = \{ "(\w+)"', block)[1]
    assert re.search(r'config\("(\w+)"', block)[1] == re.search(r'enable\("(\w+)"', block)[1]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        text = (page.parent / target if target else page).read_text("utf-8", "replace")
        titles = re.findall(r"^#+ (.*)", text, re.M)
        assert not anchor or anchor in [title.lower().replace(" ", "-") for title in titles]


def test_the_architecture_names_files_that_exist():
    files = [path.as_posix() + "/" * path.is_dir() for path in [*ROOT.glob("locant/**/*"), *ROOT.glob("tests/**/*")]]
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    for name in set(re.findall(r"`([\w/]+(?:/|\.py|\.toml))`", page)) - {"pyproject.toml"}:
        assert any(file.endswith(f"/{name}") for file in files), name
