"""Shows how far a run has come, and ends it at the time limit or at Ctrl-C."""

import math
import signal
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import Any

from .._tolerance.problem.response import OutOfTimeError

# Seconds between lines: on a terminal one line is rewritten, and a log gets few.
_TERMINAL_INTERVAL = 0.25
_FIRST_LOG_INTERVAL, _LOG_INTERVAL = 2.0, 15.0


class Progress:
    """Within its `with`, the first Ctrl-C asks for an end with a result. The second insists."""

    def __init__(self, time_limit: float | None) -> None:
        self._began = time.monotonic()
        self._deadline = self._began + (math.inf if time_limit is None else time_limit)
        self._on_terminal = sys.stderr.isatty()
        self._due = self._began + (_TERMINAL_INTERVAL if self._on_terminal else _FIRST_LOG_INTERVAL)
        self._width = 0
        self._handlers: dict[int, Any] = {}
        # A log hears nothing of the first simulations, so that bad input there is one line.
        self.describe: Callable[[], str] | None = None
        self.best = ""
        self.was_interrupted = False
        self.may_stop = True

    def __enter__(self) -> "Progress":
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                if signal.getsignal(number) != signal.SIG_IGN:
                    self._handlers[number] = signal.signal(number, self._on_signal)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        if self._width:
            print("\r" + " " * self._width, end="\r", file=sys.stderr, flush=True)

    @property
    def seconds_left(self) -> float | None:
        left = self._deadline - time.monotonic()
        return max(left, 1e-3) if left < math.inf else None

    @property
    def must_stop(self) -> bool:
        return self.was_interrupted or time.monotonic() > self._deadline

    def watch(self) -> None:
        if self.must_stop and self.may_stop:
            raise OutOfTimeError
        now = time.monotonic()
        if now < self._due or not (self.describe or self._on_terminal):
            return
        state = self.describe() if self.describe else "trying the circuit, and its accuracy."
        line = f"{now - self._began:.0f} s: {state}"
        if self._on_terminal:
            print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
            self._width = max(self._width, len(line))
        else:
            print(line, file=sys.stderr, flush=True)
        self._due = now + (_TERMINAL_INTERVAL if self._on_terminal else _LOG_INTERVAL)

    def _on_signal(self, number: int, _: FrameType | None) -> None:
        if number != signal.SIGINT:
            raise SystemExit(128 + number)  # which unwinds, so that the processes are ended
        if self.was_interrupted:
            raise KeyboardInterrupt
        self.was_interrupted = True
