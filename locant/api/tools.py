"""The formatter and the editor server, for Python and the command line."""

import os
import shutil
from pathlib import Path
from typing import BinaryIO

from locant.lang.diagnostics import ModelError, UsageError
from locant.lang.extras import from_extra
from locant.lang.loader import missing_file_help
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
        raise ModelError(f"cannot read {path}: {_cause(error)}", help=missing_file_help(path)) from None
    after = formatted(before, str(path))
    if write and after != before:
        _rewrite(path, after)
    return before, after


def _cause(error: OSError) -> str:
    return (error.strerror or str(error)).lower()


def _rewrite(path: Path, text: str) -> None:
    target = path.resolve()
    if not os.access(target, os.W_OK):
        raise UsageError(f"cannot write {path}: it is read-only")
    draft = target.with_name(f".locant-{os.urandom(6).hex()}")
    try:
        with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(text.encode("utf-8"))
            file.flush()
            os.fsync(file.fileno())
        shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise UsageError(f"cannot write {path}: {_cause(error)}") from None
    finally:
        draft.unlink(missing_ok=True)


def serve_editor(from_editor: BinaryIO, to_editor: BinaryIO, version: str = "") -> None:
    """Speaks the Language Server Protocol until the editor leaves."""
    from_extra("pygls.lsp.server", "lsp", "the editor server")
    from locant.tools.server import create_server

    create_server(version).start_io(from_editor, to_editor)
