"""Ends work that its deadline has left behind on a thread, so that it takes no more time or memory."""

import threading


class GuardedThread(threading.Thread):
    is_left_behind = False


def stop_if_left_behind() -> None:
    thread = threading.current_thread()
    if isinstance(thread, GuardedThread) and thread.is_left_behind:
        raise SystemExit
