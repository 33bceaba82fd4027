"""Runs `disopt-legacy analyze` and `design` in this process, on files that a test gives."""

import json
from dataclasses import dataclass

from disopt_legacy._cli import main

DIVIDER = "V1 in 0 10\nR1 in out 1k\nR2 out 0 1k\n"
LOW_PASS = "V1 in 0 dc 0 ac 1 pwl(0 0 1n 1)\nR1 in out 1k\nC1 out 0 1u\n"
ONE_PART = 'R1 = { tolerance = "1%" }'
OUTPUT = 'y = { measure = "op v(out)" }'


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    def __getitem__(self, key):
        assert self.status in (0, 1), self.err
        return json.loads(self.out)[key]

    @property
    def y(self):
        return self["nominal"]["y"]

    @property
    def band(self):
        return self["lowest"]["y"], self["highest"]["y"]

    @property
    def notes(self):
        return "\n".join(self["notes"])

    def refuses(self, *fragments):
        """Status 2, and one line that holds every fragment."""
        assert (self.status, self.out) == (2, "")
        [line] = self.err.splitlines()
        for fragment in fragments:
            assert fragment in line
        return True


def measure(text, more=""):
    return f"y = {{ measure = '''{text}'''{more and ', '}{more} }}"


class Jobs:
    """The fixture `job`. It works in the current folder."""

    def __init__(self, write, capsys):
        self._write, self._capsys = write, capsys

    def __call__(
        self, netlist, parts=ONE_PART, limits=OUTPUT, *flags, top="samples = 0", design=False
    ):
        """A netlist that is text gets a title, so its lines count from 2. Bytes stay as given."""
        self._write("a.cir", netlist if isinstance(netlist, bytes) else f"title\n{netlist}\n.end\n")
        self._write("job.toml", job_text(parts, limits, top))
        return self.command("design" if design else "analyze", "job.toml", "--json", *flags)

    def command(self, *words):
        status = main(list(map(str, words)))
        return Outcome(status, *self._capsys.readouterr())


def job_text(parts, limits, top=""):
    return f'netlist = "a.cir"\n{top}\n[parts]\n{parts}\n[limits]\n{limits}\n'
