"""Stops a solve at its n-th look at the clock, which otherwise stands still."""

import math
import signal
import time
from unittest.mock import patch

LIMIT = 1000.0


class Stopper:
    """Called like `Problem.solve`. The cause is "the time limit" or "Ctrl-C"."""

    def __init__(self, cause, at_look=math.inf):
        self.cause, self._at_look, self.looks, self._now = cause, at_look, 0, 0.0

    def _monotonic(self):
        handler = signal.getsignal(signal.SIGINT)
        if handler is not signal.default_int_handler:  # so the solve has begun
            self.looks += 1
            if self.looks >= self._at_look:
                self._at_look = math.inf
                if self.cause == "Ctrl-C":
                    handler(signal.SIGINT, None)
                else:
                    self._now = LIMIT
        return self._now

    def __call__(self, problem, **options):
        before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores Ctrl-C
        try:
            with patch.object(time, "monotonic", self._monotonic):
                return problem.solve(time_limit=None if self.cause == "Ctrl-C" else LIMIT, **options)
        finally:
            signal.signal(signal.SIGINT, before)
