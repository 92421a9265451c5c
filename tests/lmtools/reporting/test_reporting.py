from pathlib import Path

import pytest
from helpers import refusal, sh, write

from lmtools.reporting.charts import charts_of
from lmtools.reporting.grids import Rank, grids_of
from lmtools.reporting.study import read_study
from lmtools.reporting.tsv import AXES, read_table, write_table

HOSTILE = ["<script>alert(1)</script>", "=SUM(A1)", "$\\frac{", "_under|score", '"@quoted', "'tis"]


def table(methods=("katz", "linear")):
    rows = [
        {
            "method": m,
            "order": n,
            "perplexity": 99 - n - i,
            "alpha": a,
            "beam": 11 * a,
            "wer": 20 + (a - 2) ** 2 - n + i,
            "aan": 90 / a,
        }
        for i, m in enumerate(methods)
        for n in (2, 3)
        for a in (1, 2, 3)
    ]
    write_table("t.tsv", rows)
    return "t.tsv"


def test_the_charts_of_a_study():
    write("trace.tsv", "id\tframe\tactive\nu\t0\t5\nu\t1\t9\nv\t0\t1\n")
    charts = {chart.slug: chart for chart in charts_of(read_study([table(), "trace.tsv"], None))}
    assert list(charts) == [
        "wer-alpha",
        "aan-alpha",
        "perplexity-order",
        "wer-order",
        "wer-perplexity",
        "wer-aan",
        "active-frame",
    ]
    assert charts["wer-alpha"].panels[""]["linear, order 3"] == [(1, 19), (2, 18), (3, 19)]
    assert charts["active-frame"].panels[""] == {"trace": [(0, 5), (1, 9)]}


def test_the_page_is_self_contained_and_marks_the_best():
    page = sh(f"report {table()}")
    assert page == sh("report t.tsv")
    assert '<td class="best">★ 17.00' in page
    assert page.count("<svg") == 6
    assert "LM scale α" in page
    assert "http" not in page


def test_labels_stay_text():
    page = sh(f"report {table(HOSTILE)} --title '<b>' --images plots")
    assert "<script" not in page
    assert "<b>" not in page
    assert ">_under|score</text>" in page
    assert not any(line.startswith(("=", '"')) for line in Path("t.tsv").read_text().splitlines())
    assert list(dict.fromkeys(row["method"] for row in read_table("t.tsv"))) == HOSTILE
    assert "<script" not in sh("report t.tsv --format markdown")


def test_markdown_links_to_its_images():
    sh(f"report {table()} -o out.md")
    assert "(out-images/wer-alpha.png)" in Path("out.md").read_text()
    assert Path("out-images/wer-alpha.png").read_bytes().startswith(b"\x89PNG")


def test_tables_without_labels_are_told_apart_by_name():
    study = read_study([write("a.tsv", "alpha\twer\n1\t9\n"), write("b.tsv", "alpha\twer\n1\t8\n")], None)
    assert [row["table"] for row in study.summaries()] == ["a", "b"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("alpha\twer\n1\n", "t:2: 1 cells"),
        ("alpha\twer\n1\t2,5\n", "t:2: wer must be a number"),
        ('alpha,wer\n1,"2\n', "t:2: unexpected end"),
        ("alpha,wer\n1,2,5\n", "t:2: 3 cells"),
        ("a\tb\n1\t2\n", "expected a column"),
    ],
)
def test_bad_tables(content, message):
    assert message in refusal(f"report {write('t', content)}")


@pytest.mark.parametrize(
    "content",
    [
        '\ufeffmethod,alpha,wer\r\n"katz, local",1,20.5\r\n,,\r\n',
        "sep=;\nmethod;Alpha;WER;\nkatz, local;1;20,5;\n",
        '"method", "alpha", "wer"\n"katz, local", "1", "20.5"\n',
        'method\talpha\twer\n"katz, local"\t1\t20.5\n',
    ],
)
def test_tables_from_a_spreadsheet(content):
    assert read_table(write("t", content)) == [{"method": "katz, local", "alpha": 1, "wer": 20.5}]


@pytest.mark.parametrize("column", ["method", "alpha"])
@pytest.mark.parametrize(
    ("lowest", "other", "rank"),
    [
        ("10,9,11", "13,12,14", Rank.BEST),
        ("10,8,12", "13,11,15", Rank.UNSETTLED),
        ("10,,", "13,,", Rank.UNSETTLED),
    ],
)
def test_only_a_settled_winner_gets_a_star(column, lowest, other, rank):
    write("t", f"{column},wer,wer_low,wer_high,reference_length\n1,{lowest},500\n2,{other},500\n")
    cells = [cell for row in list(grids_of(read_study(["t"], None)))[-1].rows for cell in row]
    assert [cell for cell in cells if cell[1] != Rank.OTHER] == [("10.00", rank)]


def test_captions_give_the_size_and_the_settings_that_were_searched():
    rows = [{"alpha": a, "penalty": p, "wer": 9 + a + p, "reference_length": 1234} for a in (1, 2) for p in (0, 1)]
    write_table("t", rows)
    page = sh("report t --format markdown")
    assert "scored: 1,234. Each row is the best over the values tried of LM scale α, word penalty (nats)." in page
    assert "scored: 1,234. Each cell is the best over the values tried of word penalty (nats)." in page


@pytest.mark.parametrize("axis", AXES)
def test_every_axis_of_a_sweep_gets_a_table(axis):
    write_table("t.tsv", [{axis: value, "wer": 9 - value} for value in (0.5, 1)])
    assert [len(grid.rows[0]) for grid in grids_of(read_study(["t.tsv"], None))][1:] == [2]
