"""The models and the Python in the docs run as they are printed, beside the ready-made models and their data."""

import re
import shutil
from pathlib import Path

import pytest

import locant

ROOT = Path(__file__).parent.parent
MODELS = ROOT / "locant" / "stdlib" / "models"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [block for page in PAGES for block in re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)]


@pytest.mark.parametrize("text", blocks("loc"), ids=lambda text: str(len(text)))
def test_each_model_is_solved(text):
    assert locant.parse(text, folder=MODELS).bind().solve().status == "optimal"


@pytest.mark.parametrize("code", blocks("python"), ids=lambda code: str(len(code)))
def test_each_program_finds_a_plan(code, monkeypatch, tmp_path):
    monkeypatch.chdir(shutil.copytree(MODELS, tmp_path / "work"))
    exec(code, names := {})
    assert names["solution"].verified


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        text = (page.parent / target if target else page).read_text("utf-8", "replace")
        titles = re.findall(r"^#+ (.*)", text, re.M)
        assert not anchor or anchor in [title.lower().replace(" ", "-") for title in titles]
