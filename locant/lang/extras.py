"""Libraries that come with an extra, and the message that names it."""

from importlib import import_module
from types import ModuleType

from locant.lang.diagnostics import UsageError


def from_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """`purpose` is the subject of "… needs the extra", such as "reading towns.gpkg"."""
    try:
        return import_module(module)
    except ImportError as error:
        message = f"{purpose} needs the extra `{extra}`, since `{error.name or module}` is not installed"
        raise UsageError(message, help=f'install it from a clone of Locant: pip install ".[{extra}]"') from None
