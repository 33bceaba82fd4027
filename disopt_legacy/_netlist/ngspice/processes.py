"""ngspice's processes: one for each core, each with the deck loaded, and driven through pipes."""

import contextlib
import fcntl
import os
import secrets
import selectors
import shutil
import signal
import subprocess
import tempfile
import termios
import time
from collections.abc import Callable, Generator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

from ..spice.files import read_file
from ..spice.messages import InputError
from . import text

Returned = TypeVar("Returned")
_POLL_SECONDS = 0.1
# ngspice leaks a few kilobytes in each run, and more in each reset.
_TASKS_OF_A_PROCESS = 2000
# What is kept of one answer. A run that fails can print warnings without end.
MOST_BYTES = 4_000_000


class Transcript(NamedTuple):
    """What ngspice printed for each section of a request. If it was `lost`, for the first few.

    Each ends with the status of the last analysis, as in "status 0".
    """

    sections: list[str]
    lost: str = ""  # "hung", "crashed" or "printed too much"


# A task yields requests, each a list of sections of commands, and is sent the answers.
Task = Generator[list[str], Transcript, Returned]


def find_ngspice() -> str:
    if not (program := shutil.which("ngspice")):
        cure = "Install it, as with `apt install ngspice` or `brew install ngspice`."
        raise InputError("", f"the simulator ngspice is not on the PATH. {cure}")
    return os.fspath(Path(program).absolute())


def cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class _Process:
    def __init__(self, popen: "subprocess.Popen[bytes]") -> None:
        assert popen.stdin
        assert popen.stdout
        self.popen, self.input, self.output = popen, popen.stdin.fileno(), popen.stdout.fileno()
        os.set_blocking(self.input, False)
        # A netlist's names show in ngspice's output, but cannot hold this.
        token = secrets.token_hex(8)
        self._mark = f"{token} done\n".encode()
        self.unsent = text.opening(f"x{token}").encode()
        self._received, self._sections = bytearray(), 0
        self.asked_at, self.tasks = 0.0, 0

    def ask(self, sections: list[str]) -> None:
        self.unsent += text.request(sections).encode("ascii")
        self._received, self._sections = bytearray(), len(sections)
        self.asked_at = time.monotonic()
        self.write()

    def write(self) -> None:
        try:
            self.unsent = self.unsent[os.write(self.input, self.unsent) :]
        except BlockingIOError:
            pass
        except BrokenPipeError:
            self.unsent = b""  # The end of its output tells of the crash.

    def read(self) -> Transcript | None:
        if not (data := os.read(self.output, 1 << 16)):
            return self.transcript("crashed")
        self._received += data
        if len(self._received) > MOST_BYTES:
            return self.transcript("printed too much")
        return self.transcript() if self._received.count(self._mark) == self._sections else None

    def transcript(self, lost: str = "") -> Transcript:
        texts = self._received.split(b"x" + self._mark)[:-1]
        return Transcript([printed.decode("ascii", "replace") for printed in texts], lost)


class Pool:
    """Its `with` leaves no process or file. `watch` is called often, and may raise."""

    def __init__(self, program: str, watch: Callable[[], None]) -> None:
        self._program, self._watch = program, watch
        # With no NGSPICE_INPUT_DIR, it looks for files only in our own folder.
        kept = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "NGSPICE_INPUT_DIR")}
        self._environment = kept | {"OMP_NUM_THREADS": "1", "LC_ALL": "C"}
        self._running: dict[subprocess.Popen[bytes], int] = {}  # each with its terminal
        self._idle: list[_Process] = []
        self._mode = ""
        self.size = cores()
        self.timeout = 60.0

    def __enter__(self) -> "Pool":
        self._scratch = tempfile.TemporaryDirectory(prefix="disopt-legacy-")
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._end_all()
        finally:
            self._scratch.cleanup()

    def load(self, writer: text.Writer, mode: str) -> Transcript:
        """Makes this the deck, and returns what ngspice says of it in batch mode.

        In a pipe, ngspice would meet some faults with a question, and take commands as the reply.
        """
        self._end_all()
        self._mode = mode
        Path(self._scratch.name, text.DECK).write_text(writer.deck, encoding="ascii")
        for name, path in writer.files.items():
            Path(self._scratch.name, name).write_text(read_file(path).text, "ascii", "replace")
        popen, began = self._start("-b", text.DECK), time.monotonic()
        while time.monotonic() < began + self.timeout:
            try:
                printed = popen.communicate(timeout=_POLL_SECONDS)[0].decode("ascii", "replace")
            except subprocess.TimeoutExpired:
                self._watch()
            else:
                self._end(popen)
                return Transcript([printed], "crashed" * (popen.returncode < 0))
        self._end(popen)
        return Transcript([""], "hung")

    def take_file(self, name: str) -> str:
        """What ngspice has written under that name, if anything. The file is then removed."""
        path = Path(self._scratch.name, name)
        try:
            written = path.read_text("ascii", "replace")
        except FileNotFoundError:
            return ""
        path.unlink()
        return written

    def run(self, tasks: Sequence[Task[Returned]]) -> list[Returned]:
        results: dict[int, Returned] = {}
        waiting = list(enumerate(tasks))[::-1]
        busy: dict[_Process, tuple[int, Task[Returned]]] = {}

        def advance(process: _Process, transcript: Transcript | None) -> None:
            index, task = busy[process]
            try:
                process.ask(next(task) if transcript is None else task.send(transcript))
            except StopIteration as stop:
                results[index] = stop.value
                del busy[process]
                process.tasks += 1
                if (transcript and transcript.lost) or process.tasks >= _TASKS_OF_A_PROCESS:
                    self._end(process.popen)
                else:
                    self._idle.append(process)

        try:
            while waiting or busy:
                self._watch()
                while waiting and len(busy) < self.size:
                    process = self._idle.pop() if self._idle else _Process(self._start("-p"))
                    busy[process] = waiting.pop()
                    advance(process, None)
                for process, transcript in self._answers(list(busy)):
                    advance(process, transcript)
        finally:
            for process in busy:
                self._end(process.popen)
        return [results[index] for index in range(len(tasks))]

    def _answers(self, processes: list[_Process]) -> list[tuple[_Process, Transcript]]:
        answers: dict[_Process, Transcript | None] = {}
        with selectors.PollSelector() as selector:
            for process in processes:
                selector.register(process.output, selectors.EVENT_READ, process)
                if process.unsent:
                    selector.register(process.input, selectors.EVENT_WRITE, process)
            for key, event in selector.select(_POLL_SECONDS if processes else 0):
                if key.fd == key.data.output and event:
                    answers[key.data] = key.data.read()
                else:
                    key.data.write()
        for process in processes:
            if not answers.get(process) and time.monotonic() > process.asked_at + self.timeout:
                answers[process] = process.transcript("hung")
        return [(process, transcript) for process, transcript in answers.items() if transcript]

    def _start(self, *arguments: str) -> "subprocess.Popen[bytes]":
        """-n keeps ngspice from running a .spiceinit. In its own session, it gets no Ctrl-C.

        From version 44 it crashes if it has no terminal, so it gets one that nothing else uses.
        """
        mode = ["-D", f"ngbehavior={self._mode}"] if self._mode else []
        ours, theirs = os.openpty()
        try:
            popen = subprocess.Popen(
                [self._program, "-n", "-D", "no_auto_bridge_family", *mode, *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                cwd=self._scratch.name,
                env=self._environment | {"HOME": self._scratch.name},  # for its history of commands
                start_new_session=True,
                pass_fds=[theirs],
                preexec_fn=lambda: fcntl.ioctl(theirs, termios.TIOCSCTTY, 0),
            )
        finally:
            os.close(theirs)
        self._running[popen] = ours
        return popen

    def _end(self, popen: "subprocess.Popen[bytes]") -> None:
        # The whole group, since the program may be a script that starts the real one.
        with popen, contextlib.suppress(ProcessLookupError, PermissionError):
            if popen.returncode is None:
                os.killpg(popen.pid, signal.SIGKILL)
        os.close(self._running.pop(popen))

    def _end_all(self) -> None:
        self._idle.clear()
        for popen in list(self._running):
            self._end(popen)
