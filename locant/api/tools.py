"""The formatter and the editor server, for Python and the command line."""

import os
from pathlib import Path
from typing import BinaryIO

from locant.lang.diagnostics import ModelError, UsageError
from locant.lang.extras import from_extra
from locant.lang.loader import missing_file_help, unreadable
from locant.tools.formatter import formatted


def format_text(text: str, name: str = "<model>") -> str:
    """A model's text in the one style. Raises `ModelError` if it does not parse."""
    if not isinstance(text, str):
        raise UsageError("`locant.format_text` takes a model's text", help="for a file, use `locant.format_file`")
    return formatted(text, name)


def format_file(path: str | os.PathLike[str], write: bool = True) -> tuple[str, str]:
    """Formats a file in place, or leaves it wholly as it was. Returns its text before and after."""
    path = Path(os.path.expanduser(path))
    try:
        before = path.read_bytes().decode("utf-8")
    except UnicodeDecodeError:
        raise ModelError(f"{path} is not UTF-8 text", help="save it as UTF-8") from None
    except OSError as error:
        raise ModelError(unreadable(path, error), help=missing_file_help(path)) from None
    after = formatted(before, str(path))
    if write and after != before:
        from locant.results.files import replacing, write_text

        if not os.access(path, os.W_OK):
            raise UsageError(f"cannot write {path}: it is read-only")
        with replacing(path) as draft:
            write_text(draft, after)
    return before, after


def serve_editor(from_editor: BinaryIO, to_editor: BinaryIO, version: str = "") -> int:
    """Speaks the Language Server Protocol until the editor leaves. Returns the exit status that it prescribes."""
    from_extra("pygls.lsp.server", "lsp", "the editor server")
    from locant.tools.server import create_server

    server = create_server(version)
    server.start_io(from_editor, to_editor)
    return server.protocol.exit_status
