"""Callbacks and decks do what they do in a plain gfortran build."""

import pytest
from problems.corpus_runs import CASES, Outcome, disagreement, run_ours, run_plain


@pytest.mark.parametrize("name", CASES)
def test_our_build_agrees_with_a_plain_one(name):
    plain = run_plain(CASES[name])
    assert disagreement(plain, run_ours(CASES[name])) == ""
    if name == "callbacks/failures.f90":
        assert plain.printed.count("ended") == plain.printed.count("run") > 30
    elif name.startswith("callbacks"):
        assert plain.printed.count("caller:") == 3
    else:
        assert plain.printed


@pytest.mark.parametrize(
    "change",
    [
        {"printed": "1.001 a\n"},
        {"printed": "NaN a\n"},
        {"printed": "1 a\n\n"},
        {"printed": "1\na\n"},
        {"errors": ""},
        {"status": 2},
        {"files": {}},
        {"files": {"log": "3"}},
    ],
)
def test_the_comparison_sees_a_change(change):
    plain = Outcome("1.0 a\n", "STOP 1", 0, {"log": "2"})
    assert not disagreement(plain, plain._replace(printed=" 1.0000001  a\n"))
    assert disagreement(plain, plain._replace(**change))
