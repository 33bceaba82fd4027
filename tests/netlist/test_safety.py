"""Whatever the files hold, ngspice gets only our own forms, and reads only our own files."""

import os
import random
import re
import subprocess
from pathlib import Path

import pytest
from jobs import DIVIDER, ONE_PART, job_text, measure

NETLIST = """title
.include parts.lib
.param top=1k
V1 in 0 dc 5 ac 1 pulse(0 5 1u 1u)
R1 in out {mc(top, 0.01)} Rpar=1Meg
C1 out 0 10n
X1 out far load r=2k
B1 b 0 v=twice(v(out)) > 1 ? 2 : 1
A1 b c g
.model g gain(gain=2)
.options reltol=1e-3
.ic v(out)=0
.tran 1u 20u
.meas tran peak max v(out) from=1u to=9u
.control
alter C1 20n
op
let level = v(out) * i(V1)
.endc
"""
LIBRARY = """.func twice(x) {2*x}
.subckt load a b r=1k
R1 a b {r}
D1 b 0 small
E1 e 0 poly(1) a b 0 1
.ends
.model small d(is=1e-14)
"""
JOB = job_text(
    'C1.tolerance = "5%"\n"X1.r".between = ["1k", "2k"]',
    'peak = {}\nlevel = {}\ny = { measure = "ac find vdb(far) at=1k", set = { "V1.ac" = 2 } }',
    'samples = 0\nrefine = false\ntimeout = 2\nadd = ["R9 far 0 1Meg"]',
)
PIECES = [
    *"()[]{}'\"=,;$`*#<>|&!%@\\/~^?:+-. \n\t\r§\u00b5",
    *("\n*#shell touch ran\n", "\n(#shell touch ran\n", "\ngauss(#shell touch ran # ,1)\n"),
    *("\n.control\nshell touch ran\n", " `touch ran` ", "; shell touch ran", " > ran ", "\n+ "),
    *(".include ", " file=", " d_process ", ".endc", "1e999", "2A", " noiseless", "mc(", "0"),
]
NAME = r"[a-z0-9_.]+"
CARD = re.compile(
    r"(?:[a-z]|\.(?:param|subckt|ends|model|func|global|options|ic|nodeset|if|elseif|else|endif"
    r"|save all|end$)\b)(?:[a-z0-9_. (){}\[\]<>=,+*/^%?:&|!~@'-]|\"[a-z0-9_. ]*\")*"
)
COMMAND = re.compile(
    rf"set (?:disopt_mark={NAME}|nomoremode|noaskquit|[a-z_]+=\d+)|source deck\.cir|version -s"
    r"|echo status \$sim_status \$disopt_mark done|destroy all|reset|setplot (?:new|previous)|"
    rf"|(?:print|wrdata curve\w+) disopt_\w+|let v-sweep = \"[a-z]+-sweep\"|op"
    r"|(?:alter|alterparam|altermod|option|let|meas|dc|ac|tran|noise) "
    r"(?:[a-z0-9_. ()\[\]=,+*/^%?:@-]|\"[a-z0-9_.@\[\]]+(?:#branch)?\")+"
)


@pytest.fixture
def sent(monkeypatch):
    """The decks that each ngspice found in its folder, and the bytes that went down its pipe."""
    decks, piped, pipes, write = [], bytearray(), set(), os.write

    class Watched(subprocess.Popen):
        def __init__(self, words, **options):
            decks.append(Path(options["cwd"], "deck.cir").read_text("ascii"))
            super().__init__(words, **options)
            pipes.add(self.stdin.fileno())

    def watched(descriptor, data):
        count = write(descriptor, data)
        piped.extend(data[:count] if descriptor in pipes else b"")
        return count

    monkeypatch.setattr(subprocess, "Popen", Watched)
    monkeypatch.setattr(os, "write", watched)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0}, raising=False)
    return decks, piped


def mutated(text, draw):
    for _ in range(draw.choice([1, 1, 2, 3])):
        places = [word.start() for word in re.finditer(r"\b|\n", text)]
        start = draw.choice(places)
        end = draw.choice([start, start, start + 1, *[p for p in places if p > start][:1]])
        other = draw.choice(places)
        piece = draw.choice([draw.choice(PIECES)] * 3 + ["", text[other : other + 12]])
        text = text[:start] + piece + text[end:]
    return text


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_mutated_files_send_only_our_own_forms(job, write, sent, tmp_path, seed):
    draw, statuses = random.Random(seed), []
    for trial in range(90):
        files = {"a.cir": NETLIST, "parts.lib": LIBRARY, "job.toml": JOB}
        if trial:
            name = draw.choice(["a.cir", *files])
            files[name] = mutated(files[name], draw)
        for name, text in files.items():
            write(name, text.encode())
        done = job.command("analyze", "job.toml", "--json")
        statuses.append(done.status)
        assert done.status in (0, 1) or done.refuses(), files
    assert statuses[0] == 0
    assert 5 < statuses.count(0) < 80  # so both ends are tried
    decks, piped = sent
    cards = {line for deck in decks for line in deck.splitlines()[1:]}
    commands = set(piped.decode("ascii").split("\n"))
    assert {"r1 in out {(top)}", "destroy all"} <= cards | commands
    assert [card for card in cards if not CARD.fullmatch(card)] == []
    assert [command for command in commands if not COMMAND.fullmatch(command)] == []
    assert not list(tmp_path.rglob("ran"))


def test_respelling_makes_no_command(job, tmp_path):
    assert job(f"{DIVIDER}gauss(#shell touch {tmp_path}/ran # ,1)").refuses("a.cir:5:")
    assert not (tmp_path / "ran").exists()


def test_no_bridge_file_is_read(job, write, tmp_path, monkeypatch):
    monkeypatch.setenv("NGSPICE_INPUT_DIR", str(tmp_path))
    process = f'd_process(process_file="/usr/bin/touch" process_params=["{tmp_path}/ran"])'
    lines = [
        ".subckt bridge_x_d_out dig ana vcc=5",
        "Ap null dig null [o] p",
        f".model p {process}",
    ]
    write("bridge_x_d_out.subcir", "\n".join([*lines, ".ends\n"]))
    done = job('V1 in 0 0\nR1 out 0 1k\nA1 [in in] out g\n.model g d_nand(family="x")')
    assert "a.cir:5: no bridge file is read" in done.notes
    assert not (tmp_path / "ran").exists()


def test_a_data_file_is_read_by_us_and_copied(job, write, sent):
    write("Waves/Ramp 1.txt", "0 0\r\n1 2\r\n".encode("utf-16"))
    model = '.model w filesource (file="waves/ramp 1.txt" amplscale=[1] amploffset=[0])'
    netlist = f"A1 %v([out]) w\nR1 out 0 1k\n.tran 1m 1\n{model}"
    assert job(netlist, ONE_PART, measure("tran find v(out) at=0.25")).y == pytest.approx(0.5)
    assert "ramp" not in sent[0][0]
    assert job(netlist.replace("ramp", "step")).refuses("a.cir:5:", "is missing")


def test_a_model_that_could_write_a_file(job):
    netlist = f"{DIVIDER}D1 out 0 m\n.model m numd\n+ output rootfile=ran"
    assert job(netlist).refuses("a.cir:6:", "of type numd")
