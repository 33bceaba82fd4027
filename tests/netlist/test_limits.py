"""A netlist that passes a limit is told which, and one within it is read."""

import pytest
from jobs import DIVIDER


@pytest.mark.parametrize(
    ("files", "copies", "told"),
    [(200, 1, ""), (201, 1, "nest more than 200 deep"), (40, 2, "more than 10,000 times")],
)
def test_chains_of_included_files(job, write, files, copies, told):
    for k in range(files):
        write(f"n{k}.inc", f".include n{k + 1}.inc\n" * copies if k < files - 1 else "R3 out 0 1k")
    done = job(f"{DIVIDER}.include n0.inc")
    assert done.refuses(told) if told else done.y == pytest.approx(10 / 3)


def test_a_library_may_use_its_own_sections(job, write):
    write("m.lib", ".lib all\n.lib m.lib load\n.endl\n.lib load\nR3 out 0 1k\n.endl\n")
    assert job(f"{DIVIDER}.lib m.lib all").y == pytest.approx(10 / 3)


@pytest.mark.parametrize(
    ("depth", "copies", "last", "told"),
    [
        (22, 1, "R1 a b 1k", ""),
        (23, 1, "R1 a b 1k", "nest more than 22 deep"),
        (3, 1, "X1 a b s1", "s1 holds itself"),
        (20, 2, "R1 a b 1k", "over 200,000 elements"),
    ],
)
def test_subcircuits_within_subcircuits(job, depth, copies, last, told):
    bodies = ["".join(f"X{j} a b s{k + 1}\n" for j in range(copies)) for k in range(depth - 1)]
    text = "".join(f".subckt s{k} a b\n{b}\n.ends\n" for k, b in enumerate([*bodies, last]))
    done = job(f"{DIVIDER}X1 out 0 s0\n{text}")
    assert done.refuses(told) if told else done.y == pytest.approx(10 / 3)


def test_definitions_that_double_are_refused_before_they_are_put_in(job):
    lets = "".join(f"let a{k + 1} = a{k} + a{k}\n" for k in range(60))
    done = job(f"{DIVIDER}.control\nop\nlet a0 = v(out)\n{lets}.endc", limits="a60 = {}")
    assert done.refuses("over 4,000 terms")


@pytest.mark.parametrize(
    ("body", "told"), [("f{0}(x) + f{0}(x)", "over 100,000 terms"), ("f60(x)", "calls itself")]
)
def test_functions_that_double_or_call_themselves(job, body, told):
    functions = "".join(f".func f{k + 1}(x) {{{body.format(k)}}}\n" for k in range(60))
    done = job(f"{DIVIDER}.func f0(x) {{x}}\n{functions}B1 a 0 v=f60(v(in))")
    assert done.refuses("a.cir:", told)


def test_measurements_that_build_on_one_another(job):
    chain = "".join(f'm{k}.measure = "param m{k + 1}"\n' for k in range(22))
    assert job(DIVIDER, limits=f'{chain}m22.measure = "op v(out)"').refuses("more than 20 deep")
