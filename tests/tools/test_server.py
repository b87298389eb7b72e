"""`locant lsp` in a process of its own, through pygls's client. A `|` in a text marks the cursor."""

import asyncio
import itertools
import os
import subprocess
import sys
from pathlib import Path

import pytest
from lsprotocol import types as lsp
from pygls.lsp.client import LanguageClient
from pygls.uris import to_fs_path

import locant

PATIENCE = 120
DATA = 'points towns from "towns.csv"\npoints sites from "sites.csv"\nchoose 1 depots from sites\n'
MODEL = f"{DATA}minimize sum(t.demand * dist(t, depots) for t in towns)\n"
TOWNS, SITES = {"x", "y", "demand", "head count", "id"}, {"x", "y", "cost", "id"}


def units(text):
    return len(text.encode("utf-16-le")) // 2


class Editor:
    def __init__(self):
        self.loop, self.client = asyncio.new_event_loop(), LanguageClient("test", "1")
        self.diagnostics, self.texts, self.complaints, self.versions = {}, {}, [], itertools.count()
        self.client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(
            lambda params: self.diagnostics.update({params.uri: params.diagnostics})
        )
        self.client.feature(lsp.WINDOW_SHOW_MESSAGE)(lambda params: self.complaints.append(params.message))
        self.wait(self.client.start_io(sys.executable, "-m", "locant", "lsp", "--stdio"))
        self.wait(self.client.initialize_async(lsp.InitializeParams(lsp.ClientCapabilities())))

    def wait(self, work):
        return self.loop.run_until_complete(asyncio.wait_for(work, PATIENCE))

    def uri(self, name):
        return name if ":" in name else (self.folder / name).as_uri()

    def type(self, text, name="model.loc"):
        uri, version = self.uri(name), next(self.versions)
        if uri in self.texts:
            document = lsp.VersionedTextDocumentIdentifier(version, uri)
            change = lsp.TextDocumentContentChangeWholeDocument(text)
            self.client.text_document_did_change(lsp.DidChangeTextDocumentParams(document, [change]))
        else:
            item = lsp.TextDocumentItem(uri, "locant", version, text)
            self.client.text_document_did_open(lsp.DidOpenTextDocumentParams(item))
        self.texts[uri] = text
        return lsp.TextDocumentIdentifier(uri)

    def close(self, uri):
        del self.texts[uri]
        self.client.text_document_did_close(lsp.DidCloseTextDocumentParams(lsp.TextDocumentIdentifier(uri)))

    def shown(self, uri, range):
        """The text that an editor would underline."""
        text = self.texts[uri] if uri in self.texts else Path(to_fs_path(uri)).read_text("utf-8")
        line = text.split("\n")[range.start.line].encode("utf-16-le")
        return line[2 * range.start.character : 2 * range.end.character].decode("utf-16-le")

    def faults(self, name="model.loc"):
        # The server answers in order, so by this answer it has published all that is due.
        document = lsp.TextDocumentIdentifier(uri := self.uri(name))
        self.wait(self.client.text_document_hover_async(lsp.HoverParams(document, lsp.Position(999, 0))))
        return [(self.shown(uri, fault.range), fault.message) for fault in self.diagnostics[uri]]

    def at(self, marked):
        before, after = marked.split("|")
        return self.type(before + after), lsp.Position(before.count("\n"), units(before.split("\n")[-1]))

    def hover(self, marked):
        found = self.wait(self.client.text_document_hover_async(lsp.HoverParams(*self.at(marked))))
        return found and found.contents.value

    def definition(self, marked):
        found = self.wait(self.client.text_document_definition_async(lsp.DefinitionParams(*self.at(marked))))
        start = found and found.range.start
        return found and (Path(found.uri).name, start.line, start.character, self.shown(found.uri, found.range))

    def completions(self, marked):
        found = self.wait(self.client.text_document_completion_async(lsp.CompletionParams(*self.at(marked))))
        return {item.label: item.text_edit for item in found.items}

    def formatting(self, text):
        params = lsp.DocumentFormattingParams(self.type(text), lsp.FormattingOptions(4, True))
        return self.wait(self.client.text_document_formatting_async(params))


@pytest.fixture(scope="module")
def running():
    editor = Editor()
    yield editor
    editor.wait(editor.client.shutdown_async(None))
    editor.client.exit(None)
    editor.wait(editor.client.stop())
    editor.loop.close()


@pytest.fixture
def editor(running, tmp_path):
    running.folder = tmp_path / "my models ł"
    running.folder.mkdir()
    (running.folder / "towns.csv").write_text("x,y,demand,head count\n0,0,17,1\n1,0,23,2\n")
    (running.folder / "sites.csv").write_text("x,y,cost\n0,0,5\n")
    (running.folder / "parts.loc").write_text("# Shared parts.\n\n# Twice as much.\ndef double(x) = 2 * x\n")
    yield running
    for uri in list(running.texts):
        running.close(uri)
    assert not running.complaints


def test_faults_come_and_go_as_one_types(editor):
    editor.type(MODEL.replace("depots)", "depot)") + "let a = 1 +* 2\n")
    assert editor.faults() == [
        ("depot", "unknown name `depot`\nhelp: did you mean `depots`?"),
        ("*", "unexpected `*`: expected a value\nhelp: the statement reads like `let total = 2 * p`"),
    ]
    editor.type(f"\n\n{MODEL}let a = 1 +* 2\n")
    assert [shown for shown, _ in editor.faults()] == ["*"]
    editor.type(MODEL)
    assert editor.faults() == []


@pytest.mark.parametrize("before", ["😀😀", "e\u0301o\u0308", "a\u2028b\x0c"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_positions_are_in_utf16_units_of_the_text_as_written(editor, before, line_end):
    text = f'\ufeff{MODEL}report a = ("{before}" == "") + depo|ts + wrong'.replace("\n", line_end)
    assert "choose 1 depots" in editor.hover(text)
    assert [shown for shown, _ in editor.faults()] == ["depots", "wrong"]


def test_a_used_file_is_read_from_its_buffer_and_then_from_disk(editor):
    editor.type(f'use "parts.loc"\n{MODEL}report a = triple(1)\n')
    assert [shown for shown, _ in editor.faults()] == ["triple"]
    editor.type("def triple(x) = 3 * x\n", "parts.loc")
    assert editor.faults() == []
    editor.type("def triple(x) = 3 * x\nlet b = )\n", "parts.loc")
    [(shown, message)] = editor.faults()
    assert (shown, message.split(":")[0]) == ('"parts.loc"', "parts.loc, line 2")
    assert editor.diagnostics[editor.uri("model.loc")][0].related_information[0].location.uri == editor.uri("parts.loc")
    editor.close(editor.uri("parts.loc"))
    assert [shown for shown, _ in editor.faults()] == ["triple"]
    assert not editor.diagnostics[editor.uri("parts.loc")]


def test_files_that_were_never_saved(editor):
    editor.type('use "new.loc"\nuse "model.loc"\nminimize one\n')
    assert "cannot read" in editor.faults()[0][1]
    editor.type('use "model.loc"\nlet one = 1\n', "new.loc")
    assert editor.faults() == []
    editor.type("minimize two\n", "untitled:Untitled-1")
    assert editor.faults("untitled:Untitled-1")[0][0] == "two"


def test_data_files_are_checked_again_when_they_change(editor):
    editor.type(MODEL.replace("demand", "demands"))
    [(shown, message)] = editor.faults()
    assert shown == "demands" and "did you mean `demand`" in message
    (editor.folder / "towns.csv").write_text("x,y,demands\n0,0,1\n")
    (editor.folder / "sites.csv").unlink()
    editor.client.workspace_did_change_watched_files(lsp.DidChangeWatchedFilesParams([]))
    [(shown, message)] = editor.faults()
    assert shown == 'points sites from "sites.csv"' and "cannot read" in message


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_data_from_a_pipe_is_not_waited_for(editor):
    os.mkfifo(editor.folder / "piped.csv")
    editor.type(MODEL.replace("towns.csv", "piped.csv"))
    assert editor.faults() == []


@pytest.mark.parametrize(
    ("marked", "said"),
    [
        ("let a = gini_in|dex([1])", ["def gini_index(xs)", "0 when all values are equal"]),
        ("let a = |covered(", ["covered(client, facilities, within = …, times = …)", "at least `times`"]),
        ("# Vans we own.\nparam p = 3  # or hire\nlet a = p|", ["param p = 3", "Vans we own.\nor hire"]),
        ('use "parts.loc"\nlet a = doub|le(1)', ["Twice as much."]),
        ("def mean(xs) = 0\nlet a = me|an([1])", ["def mean(xs) = 0"]),
        ("let a = sum(t.dem|and for t in towns)", ["`towns`, in towns.csv: 17, 23"]),
        ("ass|ign towns to depots as serves", ["which facility serves each client"]),
    ],
)
def test_hover(editor, marked, said):
    found = editor.hover(DATA + marked)
    assert all(part in found for part in said), found


@pytest.mark.parametrize("marked", ["# su|m", 'let a = "su|m"', "var v with m|in = 0", "let a = 1|", "|"])
def test_no_hover_on_what_only_looks_like_a_name(editor, marked):
    assert editor.hover(DATA + marked) is None


@pytest.mark.parametrize(
    ("marked", "expected"),
    [
        ("let a = b|\nlet b = 1", ("model.loc", 1, 4, "b")),
        ("let t = 1\nlet a = sum(t| for t in 1..3)", ("model.loc", 1, 18, "t")),
        ("let t = [1]\nlet a = sum(t for t in t|)", ("model.loc", 0, 4, "t")),
        ("let t = 1\nlet a = max(t for t in 1..3, t|)", ("model.loc", 0, 4, "t")),
        ("let x = 1\ndef f(w, x = 2) = w + x|", ("model.loc", 1, 9, "x")),
        ("each s in 1..2 {\n    let a = s|\n}", ("model.loc", 0, 5, "s")),
        ("each s in 1..2 {\n}\nlet a = s|", None),
        ('use "parts.loc"\nlet a = |double(1', ("parts.loc", 3, 4, "double")),
        ('use "par|ts.loc"', ("parts.loc", 0, 0, "")),
        ("let a = su|m([1])", None),
    ],
)
def test_definition(editor, marked, expected):
    assert editor.definition(marked) == expected


def test_definition_in_the_library(editor):
    file, _, column, shown = editor.definition("let a = cent|dian([1], 0.5)")
    assert (file, column, shown) == ("ordered.loc", 4, "centdian")


@pytest.mark.parametrize(
    ("marked", "expected"),
    [
        ("minimize sum(t.| for t in towns)", TOWNS),
        ("minimize sum(t.de| * for t in towns\nreport a = 1", TOWNS),
        ("minimize sum(1 for t in towns for t2 in depots if t2.|", SITES),
        ("let big = [s for s in sites if s.cost > 1]\nrequire b.| for b in big - depots", SITES),
        ("choose 2 more from towns with radius = towns.|", TOWNS),
        ('let a = 2 * sites["1"].|', SITES),
        ("each s in towns {\n    choose 1 own from sites\n    require o.| for o in own\n}", SITES),
        ("each s in towns {\n    require s.|\n}", TOWNS),
        ("minimize sum(t.|", TOWNS | SITES),
        ("points bare\nlet a = sum(b.size for b in bare)\nlet c = sum(b.| for b in bare)", {"size", "id"}),
        ("place 2 hubs with radius = 1, |", {"distance", "region"}),
        ("assign towns to depots as serves |", {"with"}),
        ("follower rival |", {"pessimistic"}),
        ("then |", {"minimize", "maximize"}),
        ('use "|"', {"parts.loc"}),
        ('set kinds from "to|', {"towns.csv", "sites.csv"}),
        ("let |", set()),
        ("let a = 1.|", set()),
        ("let a = 1 # towns.|", set()),
    ],
)
def test_exact_completions(editor, marked, expected):
    assert editor.completions(DATA + marked).keys() == expected


@pytest.mark.parametrize(
    ("marked", "offered", "withheld"),
    [
        ("cho|", {"choose", "require"}, {"towns", "sum"}),
        ("minimize sum(| for t in towns)", {"t", "depots", "dist", "gini_index", "not"}, {"choose", "with"}),
        ("require covered(t, depots, |", {"within", "times", "towns"}, {"t"}),
        ("choose |", {"at most", "at least"}, {"from"}),
        ("minimize sum(1 |", {"for", "if"}, {"towns"}),
        ("let a = * 2 + to|", {"towns"}, {"choose"}),
        ('points more from "towns.csv" with |', {"id", "lat", "encoding"}, {"radius"}),
    ],
)
def test_completions_fit_the_place(editor, marked, offered, withheld):
    found = editor.completions(DATA + marked).keys()
    assert offered <= found and not withheld & found


def test_a_completion_replaces_what_is_typed(editor):
    found = editor.completions(f"{DATA}minimize sum(t.he| for t in towns)")
    edits = [(editor.shown(editor.uri("model.loc"), e.range), e.new_text) for e in (found["x"], found["head count"])]
    assert edits == [("he", "x"), (".he", '["head count"]')]


def test_formatting(editor):
    [edit] = editor.formatting("param p=1\r\nlet a='😀'")
    assert edit.new_text == 'param p = 1\r\nlet a = "😀"\r\n'
    assert edit.range == lsp.Range(lsp.Position(0, 0), lsp.Position(1, 10))
    assert not editor.formatting(MODEL)
    assert not editor.formatting("param p=(")


def test_the_server_ends_when_its_editor_is_gone():
    done = subprocess.run([sys.executable, "-m", "locant", "lsp"], input=b"", capture_output=True, timeout=PATIENCE)
    assert (done.returncode, done.stdout) == (0, b"")


@pytest.mark.slow
def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pygls.lsp.server", None)
    with pytest.raises(locant.UsageError, match="needs the extra `lsp`"):
        locant.serve_editor(None, None)
