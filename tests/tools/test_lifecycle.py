"""The order of messages that the Language Server Protocol prescribes."""

import io
import json
import re
import subprocess
import sys

import pytest

import locant

DOCUMENT = {"uri": "untitled:1", "languageId": "locant", "version": 1, "text": "let = 1"}
MESSAGES = {
    "initialize": {"id": 0, "method": "initialize", "params": {"capabilities": {}}},
    "bad-initialize": {"id": 0, "method": "initialize", "params": {}},
    "open": {"method": "textDocument/didOpen", "params": {"textDocument": DOCUMENT}},
    "hover": {
        "id": 0,
        "method": "textDocument/hover",
        "params": {"textDocument": {"uri": "untitled:1"}, "position": {"line": 0, "character": 0}},
    },
    "bad-hover": {"id": 0, "method": "textDocument/hover", "params": {}},
    "unknown": {"id": 0, "method": "locant/unknown"},
    "shutdown": {"id": 0, "method": "shutdown"},
    "exit": {"method": "exit"},
}
NOT_INITIALIZED, INVALID_REQUEST, NO_METHOD, INVALID_PARAMS = -32002, -32600, -32601, -32602


def framed(script):
    bodies = [json.dumps({"jsonrpc": "2.0"} | MESSAGES[name]) for name in script.split()]
    return "".join(f"Content-Length: {len(body)}\r\n\r\n{body}" for body in bodies).encode()


class Transcript(io.BytesIO):
    def close(self):
        """The server closes its output, which is read afterwards."""

    def replies(self):
        messages = map(json.loads, re.split(rb"Content-Length: .*?\r\n\r\n", self.getvalue(), flags=re.S)[1:])
        said = [m["error"]["code"] if "error" in m else m.get("method", "ok").split("/")[-1] for m in messages]
        return [reply for reply in said if reply != "showMessage"]


@pytest.mark.parametrize(
    ("script", "replies", "status"),
    [
        ("initialize open hover shutdown exit", ["ok", "publishDiagnostics", "ok", "ok"], 0),
        ("initialize exit", ["ok"], 1),
        ("exit", [], 1),
        ("initialize", ["ok"], 0),
        ("hover open unknown bad-hover shutdown initialize exit", [NOT_INITIALIZED] * 4 + ["ok"], 1),
        ("initialize shutdown hover open shutdown initialize exit", ["ok", "ok"] + [INVALID_REQUEST] * 3, 0),
        ("initialize initialize unknown bad-hover", ["ok", INVALID_REQUEST, NO_METHOD, INVALID_PARAMS], 0),
        ("bad-initialize hover initialize", [INVALID_PARAMS, NOT_INITIALIZED, "ok"], 0),
    ],
)
def test_each_request_is_answered_as_its_time_allows(script, replies, status):
    found = locant.serve_editor(io.BytesIO(framed(script)), transcript := Transcript())
    assert (transcript.replies(), found) == (replies, status)


@pytest.mark.slow
@pytest.mark.parametrize(("script", "status"), [("initialize exit", 1), ("initialize shutdown exit", 0)])
def test_the_command_exits_with_that_status(script, status):
    ended = subprocess.run([sys.executable, "-m", "locant", "lsp"], input=framed(script), capture_output=True)
    assert (ended.returncode, ended.stderr) == (status, b"")
