"""How the results of a design and of an analysis print, export and draw."""

import csv
import io
import json
import pickle
import re

import numpy as np
import pytest

from disopt_legacy import (
    Condition,
    Part,
    analyze_design,
    e_series,
    plot_design,
    worst_case_design,
)
from disopt_legacy.examples import insertion_loss

FREQUENCIES = np.append(np.linspace(0.1, 1, 10), [2.5, 2.75, 3])


def cells(result, first):
    """Of the first line that begins with that cell."""
    rows = (re.split(r"\s{2,}", line) for line in str(result).splitlines())
    return next(row[1:] for row in rows if row[0] == first)


def timer(p):
    return {"delay": p["R"] * p["C"], "current": p["supply"] / p["R"]}


@pytest.fixture(scope="module")
def results():
    parts = {
        "R": Part(1e3, e_series(6, 1e3, 1e4), tolerance={1: 0.05, 5: 0.01}, unit="ohm"),
        "C": Part(4.7e-9, [4.7e-9], tolerance=1e-10, absolute=True),
        "supply": Condition(4.9, 5.1, unit="V"),
    }
    limits = {"lower": {"delay": 9e-6}, "upper": {"delay": 11e-6}, "named": True}
    design = worst_case_design(timer, parts, **limits)
    return design, analyze_design(timer, parts, design=design, **limits)


@pytest.fixture(scope="module")
def low_pass():
    parts = {"C": Part(0.9, [0.9], tolerance=5), "L1": Part(2, [2], tolerance=5)}
    parts["L2"] = parts["L1"]
    problem = (lambda v: insertion_loss(*v, FREQUENCIES), parts, [None] * 10 + [25] * 3)
    upper = [1.5] * 10 + [60] * 3
    return worst_case_design(*problem, upper), analyze_design(*problem, upper)


def test_the_parts_list(results):
    design = results[0]
    assert cells(design, "R") == ["2.2 kohm", "1 kohm", "±1%", "0.05", "chosen from ±1%, ±5%"]
    assert cells(design, "C") == ["4.7n", "±100p", "0"]
    assert cells(design, "supply") == ["5 V", "4.9 V to 5.1 V", "condition"]
    assert cells(design, "total") == ["0.05"]
    assert float(cells(design, "delay")[-1]) == pytest.approx(2178 * 4.6e-9 - 9e-6, rel=5e-3)


def test_a_supply_that_was_moved_is_shown_beside_its_start():
    r = worst_case_design(lambda v: v, {"supply": Part(5, tolerance=2)}, 3, 4)
    assert cells(r, "part")[:2] == ["value", "moved from"]
    assert [float(cell) for cell in cells(r, "supply")[:2]] == pytest.approx([3.5, 5], rel=0.02)


def test_two_choices_do_not_pass_for_one_uneven_tolerance():
    r = worst_case_design(lambda v: v, {"C": Part(1, [1], tolerance=(80, 20))}, 0.7, 2)
    assert cells(r, "C") == ["1", "±20%", "0.05", "chosen from ±80%, ±20%"]


@pytest.mark.parametrize(
    ("part", "printed"),
    [
        (Part(1e-7, tolerance=(-20, 80), unit="F"), ["100 nF", "+80/-20%"]),
        (Part(0.02, tolerance=0.002, absolute=True, unit="mm"), ["0.02 mm", "±0.002 mm"]),
        (Part(1200, tolerance=(0, 0.5), absolute=True, unit="mm"), ["1200 mm", "+0.5 mm/-0 mm"]),
        (Part(12, tolerance=0.02, absolute=True), ["12", "±0.02"]),
        (Part(0.02, tolerance=1, drift=0.5, unit="V"), ["20 mV", "±1%", "±0.5%"]),
        (Part(999999.9, tolerance=1), ["1M", "±1%"]),
        (Part(10000002.5, tolerance=1e-5, unit="Hz"), ["10.0000025 MHz", "±1e-05%"]),
    ],
)
def test_a_part_prints_as_on_a_data_sheet(part, printed):
    assert cells(analyze_design(np.sum, {"x": part}, samples=0), "x") == printed


def test_a_console_without_the_sign_still_prints(results, monkeypatch):
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    print(*results)
    assert "+/-1%" in cells(results[0], "R")


def test_the_prefix_for_spice():
    a = analyze_design(np.sum, {"R": Part(2.2e6, tolerance=1)}, samples=0)
    assert "2.2Meg" in a.report(mega="Meg")


def test_rounding_is_not_shown_as_a_miss():
    parts = {"a": Part(1.1, [1.1], tolerance=10), "b": Part(1.21, [1.21], tolerance=0)}
    for solve in (worst_case_design, analyze_design):
        r = solve(lambda v: [v[0], v[0] - v[1]], parts, upper=[1.21, 0])
        assert r.meets_limits
        assert (r.highest > r.upper).all()
        assert r.upper_margin.tolist() == [0, 0]
        assert re.search(r"<= 1.21 +1.21 +0\n1 +<= 0 +0 +0\n", str(r))


def test_a_narrow_limit_gets_the_digits_that_it_needs():
    a = analyze_design(np.sum, {"f": Part(1e7, tolerance=2e-5)}, 9999999, 10000001)
    assert re.search(r"<= 10000001 +10000002 +-1 +missed", str(a))
    assert "1 above 10000001" in a.message


def test_the_report_stays_short():
    weights = np.random.default_rng(0).uniform(1, 2, (30, 50))
    parts = {f"R{k}": Part(1, tolerance=1) for k in range(30)}
    upper = np.where(np.arange(50) == 41, 1, 100)
    a = analyze_design(lambda v: v @ weights, parts, upper=upper, vectorized=True)
    assert len(str(a).splitlines()) < 115
    assert re.search(r"41 +<= 1 .* missed", str(a))
    assert "25 others" in str(a)
    assert len(a.report(full=True).splitlines()) > 30 * 50


def test_both_results_pickle_and_are_plain_data(results):
    for result in results:
        again = pickle.loads(pickle.dumps(result))
        assert str(again) == str(result)
        data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
        assert data == again.to_dict()
        assert data["highest"] == pytest.approx({"delay": 2222 * 4.8e-9, "current": 5.1 / 2178})
        assert data["upper"] == {"delay": 11e-6, "current": None}
        assert (data["values"]["R"], data["meets_limits"]) == (2200, True)
    assert (data["yield"], data["yield_interval"][1]) == (1, 1)


def test_the_csv_files(results, tmp_path):
    design, analysis = results
    design.to_csv(tmp_path / "bill.csv")
    with (tmp_path / "bill.csv").open(newline="") as file:
        first, _, supply = csv.DictReader(file)
    wanted = {"part": "R", "value": "2200.0", "tolerance_minus": "-1.0", "price": "0.05"}
    assert first.items() >= wanted.items()
    assert [supply[key] for key in ("kind", "tolerance_plus")] == ["condition", "0.1"]
    delay, current = csv.DictReader(io.StringIO(analysis.to_csv()))
    assert (float(delay["highest"]), current["upper"]) == (analysis.highest[0], "")
    assert (delay["share of supply"], current["highest at supply"]) == ("0.0", "5.1")
    assert analysis.to_csv(table="parts").startswith("part,")
    assert design.to_csv(stream := io.StringIO(), "outputs") == stream.getvalue()
    with pytest.raises(ValueError, match="'parts' or 'outputs'"):
        design.to_csv(table="limits")


@pytest.mark.parametrize("name", ["=1+1", "+5V", "-12V", "@sum", "\t=1", -1])
def test_a_name_stays_text_in_a_spreadsheet(name):
    parts = {name: Part(-1, tolerance=1, unit=str(name)), "twin": Part(same_as=name)}
    a = analyze_design(lambda v: {name: v[0]}, parts, samples=0)
    first, twin = csv.DictReader(io.StringIO(a.to_csv(table="parts")))
    (output,) = csv.DictReader(io.StringIO(a.to_csv()))
    assert {first["part"], first["unit"], twin["same_as"], output["output"]} == {f"'{name}"}
    assert first["value"] == output["nominal"] == "-1.0"


def test_a_spreadsheet_is_told_that_a_file_is_utf_8(tmp_path):
    name = 'R "Ω", a\nb'
    analyze_design(np.sum, {name: Part(1, tolerance=1)}).to_csv(tmp_path / "a.csv", "parts")
    assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        assert next(csv.DictReader(file))["part"] == name


def test_the_panels_have_the_names_of_the_outputs(results, tmp_path):
    design, analysis = results
    figure = plot_design(design, tmp_path / "design.png")
    assert (tmp_path / "design.png").read_bytes().startswith(b"\x89PNG")
    assert [axes.get_yticklabels()[0].get_text() for axes in figure.axes] == ["delay", "current"]
    assert "kohm" in figure.get_suptitle()
    histogram, shares = plot_design(analysis, tmp_path / "analysis.png", outputs="delay").axes
    assert histogram.get_title("left") == "delay"
    (steps,) = (patch for patch in histogram.patches if patch.get_label() == "samples")
    assert steps.get_data().values.sum() == 1000
    limits = [line.get_xdata()[0] for line in histogram.lines if line.get_label() == "limit"]
    assert limits == [9e-6, 11e-6]
    widths = [bar.get_width() for bar in shares.patches]
    assert widths == pytest.approx([1 / 47 / (1 / 47 + 0.01), 0.01 / (1 / 47 + 0.01)])


def test_a_filter_has_limits_only_where_given_and_a_readable_pass_band(low_pass, tmp_path):
    for result in low_pass:
        figure = plot_design(result, tmp_path / "filter.png", FREQUENCIES)
        curve, margins = figure.axes[:2]
        limits = [line for line in curve.lines if "limit" in line.get_label()]
        assert [line.get_linestyle() for line in limits] == ["None", "None"]
        assert [len(line.get_xdata()) for line in limits] == [3, 13]
        (enlarged,) = margins.child_axes
        assert enlarged.get_xlim()[1] < 1.1
        assert 1.5 < enlarged.get_ylim()[1] < 2
    assert len(figure.axes) == 6


@pytest.mark.parametrize(
    ("options", "panels"),
    [({}, 2), ({"x": list("abcdefghijklm")}, 13), ({"outputs": [0, 12, 5]}, 3)],
)
def test_the_layout_of_a_picture(low_pass, options, panels):
    assert len(plot_design(low_pass[0], **options).axes) == panels


def test_many_outputs_with_names():
    parts = {"a": Part(1, [1], tolerance=1)}
    r = worst_case_design(lambda v: {f"y{k}": k * v[0] for k in range(40)}, parts, upper=50)
    names = [axes.get_yticklabels()[0].get_text() for axes in plot_design(r).axes]
    assert names == [f"y{k}" for k in range(28, 40)]
    r = worst_case_design(lambda v: {f: f * v[0] for f in FREQUENCIES}, parts, upper=50)
    assert plot_design(r).axes[0].lines[0].get_xdata().tolist() == FREQUENCIES.tolist()


@pytest.mark.parametrize(
    ("options", "words"),
    [({"x": [1, 2]}, "each of 13 outputs"), ({"outputs": ["gain"]}, "'gain'")],
)
def test_a_bad_picture(low_pass, options, words):
    with pytest.raises(ValueError, match=words):
        plot_design(low_pass[0], **options)


@pytest.mark.parametrize("x", [None, [1, 2, 3]])
@pytest.mark.parametrize("options", [{}, {"upper": 9, "samples": 0}, {"time_limit": 1e-9}])
def test_awkward_analyses_are_drawn(options, x, tmp_path):
    def response(v):
        return {"$a^$": v[0], "constant": 1, "fails": 2 if v[0] == 1 else np.nan}

    a = analyze_design(response, {"$_$": Part(1, tolerance=5)}, **options)
    assert plot_design(a, tmp_path / "awkward.svg", x).axes
    assert json.dumps(a.to_dict(), allow_nan=False)
    assert "nan" not in str(a)


def test_a_picture_says_why_a_design_fails_if_its_panels_do_not():
    parts = {"a": Part(1, tolerance=5)}
    a = analyze_design(lambda v: {"gain": v[0], "bias": v[0]}, parts, upper={"gain": 2, "bias": 1})
    assert "not drawn: bias" in plot_design(a, outputs="gain").get_suptitle()
    assert "not drawn" not in plot_design(a).get_suptitle()
    figure = plot_design(analyze_design(lambda v: np.nan if v[0] > 1.04 else v[0], parts, 0))
    assert "not finite" in figure.get_suptitle()
    assert [bar.get_width() for bar in figure.axes[1].patches] == [1]


def test_a_crystal_is_drawn_in_hertz_and_a_far_limit_does_not_squeeze_it():
    r = worst_case_design(np.sum, {"f": Part(32768, [32768], tolerance=2e-3)}, 32767, 1e9)
    figure = plot_design(r)
    figure.draw_without_rendering()
    assert "32768.0" in [tick.get_text()[:7] for tick in figure.axes[0].get_xticklabels()]
