"""The process that solves runs. It reads the payload, and then each run's own values and threads."""

import ctypes
import os
import pickle
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from queue import SimpleQueue
from typing import IO, TYPE_CHECKING, Any

import locant
from locant.api.sweep.payload import File
from locant.api.sweep.sweepable import Sweepable
from locant.lang.model import ChosenSet
from locant.results.decisions import FORMAT
from locant.results.names import names

if TYPE_CHECKING:
    from locant.results.solution import Solution

_PR_SET_PDEATHSIG = 1


def send(stream: IO[bytes], message: Any) -> None:
    pickle.dump(message, stream, protocol=5)
    stream.flush()


def listen(stream: IO[bytes], at_end: Callable[[], object] = lambda: None) -> SimpleQueue[Any]:
    """The messages on a stream as they come, and None at its end."""
    messages: SimpleQueue[Any] = SimpleQueue()

    def read() -> None:
        with stream, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                messages.put(pickle.load(stream))
        at_end()
        messages.put(None)

    threading.Thread(target=read, name="locant-listener", daemon=True).start()
    return messages


def failed(diagnostics: list[locant.Diagnostic]) -> dict[str, Any]:
    return {"format": FORMAT, "status": "error", "diagnostics": [diagnostic.to_dict() for diagnostic in diagnostics]}


def serve() -> None:
    # The end of the input ends this process too. Linux can do that even while a solver holds the interpreter's lock.
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    # A solve would take it for a request to stop, and return half a result as a whole one.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    requests = listen(open(os.dup(0), "rb"), lambda: os._exit(0))  # noqa: SIM115
    # Solvers print from C straight to descriptor 1.
    replies = open(os.dup(1), "wb")  # noqa: SIM115
    os.dup2(2, 1)
    payload, shared = requests.get(), None
    while True:
        own, threads = requests.get()
        try:
            model, given, options = shared = shared or pickle.loads(payload)
            values = {name: pickle.loads(value) for name, value in own.items()}
            result = _solved(model, given | values, options | {"threads": threads})
        # These are faults of the machine, such as a full disk or a missing library, and not of the run.
        except MemoryError:
            result = {"lost": "it ran out of memory"}
        except locant.UsageError as error:
            result = {"lost": error.diagnostics[0].message}
        except (OSError, ImportError) as error:
            result = {"lost": f"its worker failed: {error}"}
        except Exception as error:
            result = failed([locant.Diagnostic(f"internal error: {type(error).__name__}: {error}")])
        # A solver that overran its limit would take a core from the next run.
        send(replies, (result, locant.solver_still_running()))


def _solved(model: Sweepable, given: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    origins: dict[str, str] = {}

    def renamed(text: Any) -> Any:
        for copy, original in origins.items() if isinstance(text, str) else ():
            text = text.replace(copy, original)
        return text

    try:
        # The data's files go before the solve starts, so a killed worker seldom leaves one behind.
        with _unpacked(given, origins) as data:
            problem = model.bind(**data)
        with _unpacked(options, origins) as chosen:
            solution = problem.solve(**chosen)
        result: dict[str, Any] = solution.to_dict() | {"site_names": _site_names(solution)}
    except (locant.UsageError, MemoryError):
        raise
    except locant.LocantError as error:
        result = failed(error.diagnostics)
    result["diagnostics"] = [{key: renamed(text) for key, text in d.items()} for d in result["diagnostics"]]
    return result


@contextmanager
def _unpacked(values: Mapping[str, Any], origins: dict[str, str]) -> Iterator[dict[str, Any]]:
    """With a path for each `File`. `origins` learns the user's folder for each temporary one."""
    with ExitStack() as stack:

        def new_folder(file: File) -> Path:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="locant-"))
            origins[os.path.join(folder, "")] = os.path.join(os.path.dirname(file.path), "")
            return Path(folder)

        yield {name: value.unpack(new_folder) if isinstance(value, File) else value for name, value in values.items()}


def _site_names(solution: "Solution") -> dict[str, list[str]]:
    """For each `choose`, what people call its members."""
    chosen = {slot: value for slot, value in (solution._plan or {}).items() if isinstance(slot.decision, ChosenSet)}
    return {slot.name: names(solution._instance, slot.axes[0][value != 0]) for slot, value in chosen.items()}
