"""Ends work that its deadline has left behind on a thread, so that it takes no more time or memory."""

import threading


class GuardedThread(threading.Thread):
    is_left_behind = False


def stop_if_left_behind() -> None:
    thread = threading.current_thread()
    if isinstance(thread, GuardedThread) and thread.is_left_behind:
        raise SystemExit


class Stop(threading.Event):
    """Stops a part of a solve. It is also set once the whole is stopped, though `wait` does not wake for that."""

    def __init__(self, whole: threading.Event) -> None:
        super().__init__()
        self._whole = whole

    def is_set(self) -> bool:
        return super().is_set() or self._whole.is_set()
