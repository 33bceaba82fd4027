"""`make compare` sees each kind of loss. The comparison itself takes too long to be a test."""

import math

import compare
import pytest


@pytest.mark.parametrize(
    ("old", "new", "is_lost"),
    [
        ({}, {"evaluations": 20, "value": -1}, False),
        ({"right": False}, {"right": False}, False),
        ({"right": False}, {}, False),
        ({}, {"right": False}, True),
        ({"right": False}, {"right": False, "false": True}, True),
        ({}, {"value": 0.001}, True),
        ({}, {"value": math.nan}, True),
        ({"output": "1\n"}, {"output": "1\n2\n"}, True),
    ],
)
def test_losses(capsys, old, new, is_lost):
    before, after = ({"case": compare.Verdict(True, 10)._replace(**side)} for side in (old, new))
    assert compare.report("family", before, after, verbose=False) == is_lost
    printed = capsys.readouterr().out
    assert ("LOST case" in printed) == is_lost
    assert ("ratio 2.000" in printed) == ("evaluations" in new)
