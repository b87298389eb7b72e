"""Serve an editor with diagnostics, hover, definitions, completion and formatting.

Speaks the Language Server Protocol on standard input and output. Needs the extra `lsp`.
"""

import sys
from argparse import ArgumentParser, Namespace

import locant
from locant.cli.common import working


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--stdio", action="store_true", help="changes nothing: some editors always pass it")


def run(call: Namespace) -> int:
    to_editor = sys.stdout.buffer
    with working():
        return locant.serve_editor(sys.stdin.buffer, to_editor, locant.__version__)
