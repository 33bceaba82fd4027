"""The ledger, its command and its pictures."""

import dataclasses
import json
import math
import re
import sys
from collections import Counter

import numpy as np
import pytest

from disopt_legacy import plot_tree
from disopt_legacy._cli import main
from disopt_legacy._port.ledger import cells as ledger
from disopt_legacy._port.ledger.noise import with_noise
from disopt_legacy.examples import DIVIDER, FILTER, INTEGER_BEALE


def test_json_covers_every_cell(cli):
    records = json.loads(cli("reproduce", "--json").stdout)
    assert Counter(r["table"] for r in records) == {1: 25, 2: 30, 3: 40, 4: 8, 5: 20, 6: 11, 7: 21}
    assert set(records[0]) >= {"table", "column", "quantity", "published", "computed", "verdict"}
    assert {r["verdict"] for r in records if r["table"] <= 2} == {"exact"}
    counts = Counter(r["verdict"] for r in records)
    matching = counts["exact"] + counts["last-digit"]
    assert matching >= 133
    assert [(r["table"], r["published"]) for r in records if r["verdict"] == "misprint"] == [
        (6, "0.2854")
    ]
    for record in records:
        decimals = len(record["published"].partition(".")[2])
        same = round(record["computed"], decimals) == float(record["published"])
        assert same == (record["verdict"] == "exact")
        assert record["reruns"] == 30
        if record["verdict"] == "rounding":
            ends = [*record["spread"], record["computed"]]
            assert min(ends) <= float(record["published"]) <= max(ends)
    fragile = {(r["table"], r["column"], r["quantity"]) for r in records if r["fragile"]}
    assert (3, "algorithm 5", "x1") in fragile
    assert not any(table == 2 for table, _, _ in fragile)


def test_tables_fit_a_terminal_and_end_with_the_counts(capsys):
    assert main(["reproduce", "2", "3", "--reruns", "9"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert max(map(len, lines)) < 80
    assert [line[:7] for line in lines if line.startswith("Table")] == ["Table 2", "Table 3"]
    text = " ".join(lines)
    assert re.search(r"478 +\d+ +rounding \(\d+ to \d+\)", text)
    assert "rounding is no match" in text
    assert "Evaluation counts: 6 of 10 are exact; of those, 2 at a limit and 0 fitted" in text
    assert all(verdict in lines[-1] for verdict in ledger.VERDICTS)


def test_a_lost_match_fails_the_command(monkeypatch, capsys):
    cells = ledger.read_published()
    cells[0] = dataclasses.replace(cells[0], published="1.3333348")
    monkeypatch.setattr(ledger, "read_published", lambda: cells)
    assert main(["reproduce", "1"]) == 1
    assert "Table 1, algorithm 1, x1: recorded as exact" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("computed", "noisy", "verdict"),
    [
        (1.2504, [], "exact"),
        (1.2486, [], "last-digit"),
        (1.26, [1.27, 1.24], "rounding"),
        (1.26, [1.27, 1.252], "differs"),
        (math.nan, [1.25], "differs"),
    ],
)
def test_verdicts(computed, noisy, verdict):
    cell = ledger.Printed(1, "", "x1", "1.250", "")
    assert ledger.judge(cell, computed, noisy, "").verdict == verdict


@pytest.mark.parametrize("quantity", ["evaluations", "nodes"])
def test_a_count_that_is_one_off_is_no_match(quantity):
    cell = ledger.judge(ledger.Printed(1, "", quantity, "79", ""), 80, [80], "")
    assert (cell.verdict, cell.is_match) == ("differs", False)


def test_a_match_that_noise_can_spoil_is_marked():
    printed = ledger.Printed(1, "", "x1", "1.250", "")
    cell = ledger.judge(printed, 1.25, [1.251, 1.26, 1.25], "")
    assert (cell.is_fragile, cell.matching_reruns, cell.spread) == (True, 2, (1.25, 1.26))
    assert not ledger.judge(printed, 1.25, [1.251], "").is_fragile


@pytest.mark.parametrize("example", [FILTER, DIVIDER])
def test_the_noisy_examples_differ_in_the_last_bits_alone(example):
    noisy, x = with_noise(example, seed=1), np.linspace(0.7, 3, example.n)
    shaken, clean = ([*e.funct(x), *e.const(x)] for e in (noisy, example))
    for theirs, ours in zip(shaken, clean, strict=True):
        assert theirs == pytest.approx(ours, rel=1e-12)
    assert (shaken[3] != clean[3]).any()


def test_an_unknown_table_is_named(cli):
    assert "Tables 1 to 7, not '8'" in cli("reproduce", "8", check=False).stderr


def test_pictures_are_written(tmp_path):
    assert main(["reproduce", "--reruns", "1", "--plot", str(tmp_path / "new folder")]) == 0
    pictures = list((tmp_path / "new folder").glob("*.png"))
    assert len(pictures) == 10
    assert all(picture.read_bytes().startswith(b"\x89PNG") for picture in pictures)


def test_pictures_without_matplotlib(monkeypatch, capsys, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert main(["reproduce", "4", "--plot", str(tmp_path)]) == 2
    assert "pip install matplotlib" in capsys.readouterr().err


def test_the_tree_picture_labels_every_node():
    log = INTEGER_BEALE.solve(iopt={9: 1, 10: 1}, node_log=True).node_log
    labels = [text.get_text() for text in plot_tree(log).axes[0].texts]
    assert len(labels) == 7
    assert sum(label.endswith("discrete") for label in labels) == 3
    with pytest.raises(ValueError, match="node_log=True"):
        plot_tree(None)
