import csv
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pandas as pd
import pytest
from markdown_it import MarkdownIt

from benchsuite.files.export import file_name
from benchsuite.report import figures
from benchsuite.report.style import styles
from benchsuite.workflow.checking import report_on

HOSTILE = "=<script>a_b & 100% | $x^{$ \\ *é* [1](x) #~中"
SOLVER = "mine[note=<b>_|$&%]"


def build(folders, out, only):
    return report_on(folders, out, [], 0.01, only, None)[1].lines


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def results(module_user):
    user = module_user
    user.adapter("mine", "assert problem.M != 12\nreturn ctx.start", options=", note=''")
    user.write("C.csv", "2,1\n1,3")
    user.suite(
        seeds=3, M=[4, 8, 12, 16], extra=f"[[instances]]\nfile = 'C.csv'\nname = '{HOSTILE}'"
    )
    user.run("rga", "coordinate", SOLVER, code=1)
    user("report", "out", "--baseline", "rga")
    return user.folder / "out"


def test_the_page_is_self_contained_and_names_stay_text(results):
    page = Page((results / "report/index.html").read_text())
    assert HOSTILE in page.text
    assert SOLVER in page.text
    assert page.tags.count("script") == 1
    assert len(page.links) > 4
    assert all(link.startswith("data:") for link in page.links)
    first = [page.tags.index(tag) for tag in ("p", "img", "table", "details")]
    assert first == sorted(first)
    assert page.tags[: first[-1]].count("table") == 1
    assert "0/3 (3 error)" in page.text


def test_markdown_keeps_names_as_text(results):
    page = Page(MarkdownIt().enable("table").render((results / "report/report.md").read_text()))
    assert HOSTILE in page.text
    assert SOLVER in page.text
    assert not {"script", "b", "a", "em"} & set(page.tags)
    assert all((results / "report" / link).with_suffix(".pdf").exists() for link in page.links)


@pytest.mark.slow
def test_the_quality_figure_says_who_failed_and_who_is_left_out(user, monkeypatch):
    user.adapter("once", "assert problem.M != 8\nreturn ctx.start")
    user.adapter("mostly", "assert problem.M == 4\nreturn ctx.start")
    user.suite(seeds=1, M=[4, 6, 8, 10])
    user.run("rga", "power", "once", "mostly", code=1)
    legends = []

    def note_legend(axes, may_grow=True):
        legends.append(axes.get_legend_handles_labels()[1])

    monkeypatch.setattr(figures, "place_legend", note_legend)
    build([user.folder / "out"], user.folder / "report", only="")
    assert ["rga", "power", "once (no answer on 25 %)"] in legends
    assert (
        "A run without an answer counts as a gap of at least 100 %. Left out, as half of its runs "
        "or more have no answer: mostly."
    ) in Page((user.folder / "report/index.html").read_text()).text


def test_an_interval_that_reaches_zero_does_not_stretch_the_quality_axis(tmp_path, monkeypatch):
    rows = pd.DataFrame({"entry": ["a", "b"], "gap_to_best": [0.01, 0.1]})
    rows = rows.assign(gap_to_best_low=[-0.01, 0.09], gap_to_best_high=0.2)
    rows = rows.assign(time_s=1.0, time_s_low=0.5, time_s_high=2.0, feasible=1.0)
    limits = []
    monkeypatch.setattr(figures, "place_legend", lambda axes: limits.extend(axes.get_ylim()))
    painter = figures.Painter(tmp_path, "p", styles("ab"), "best", None, figures.Units())
    painter.quality(rows.assign(label=""))
    assert 1e-3 < limits[0] < 0.01 and 0.1 < limits[1] < 1


def test_csv_holds_no_formula(results):
    with (results / "report/summary.csv").open() as file:
        assert f"'{HOSTILE}" in {row["family"] for row in csv.DictReader(file)}


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_in_two_columns(results):
    body = r"\documentclass[twocolumn]{article}\usepackage{booktabs}"
    body += r"\begin{document}x\input{tables}\end{document}"
    (results / "report/main.tex").write_text(body)
    ran = subprocess.run(
        ["pdflatex", "-halt-on-error", "main"],
        cwd=results / "report",
        capture_output=True,
        stdin=subprocess.DEVNULL,
    )
    assert ran.returncode == 0, ran.stdout[-1500:]


@pytest.mark.slow
def test_times_from_two_machines_are_never_pooled(results, tmp_path):
    other = shutil.copytree(results, tmp_path / "other")
    path = other / "provenance.jsonl"
    path.write_text(re.sub(r'"cpu":"[^"]*"', '"cpu":"Abacus"', path.read_text()))
    said = build([results, other], tmp_path / "two", only="M=16")
    assert any("different machines" in text and "Abacus" in text for text in said)
    summary = pd.read_csv(tmp_path / "two/summary.csv")
    assert set(summary["attempts"]) == {3}
    assert set(summary.query("solver == 'rga'")["entry"]) == {"rga @A", "rga @B"}
    assert any(
        "several folders" in text
        for text in build([results, results], tmp_path / "one", only="M=16")
    )


def test_a_solver_keeps_its_look_and_no_other_shares_its_marker():
    few, many = styles(["rga", "sdr"]), styles(["a", "b", "c", "sdr", "power", "rga"])
    assert few.items() <= many.items()
    assert len({look["marker"] for look in many.values()}) == 6


def test_file_names_are_plain_and_distinct():
    names = [file_name(text) for text in (HOSTILE, "../../x", "a b", "a?b", "-rf", "中", "x" * 300)]
    assert len(set(names)) == len(names)
    assert all(re.fullmatch(r"[A-Za-z0-9][\w.+-]{0,160}", name) for name in names)


@pytest.mark.slow
def test_records_alone_give_tables(results, tmp_path):
    shutil.copy(results / "records.jsonl", tmp_path)
    build([tmp_path], tmp_path / "report", only="M=12")
    ours, whole = (
        pd.read_csv(f / "report/summary.csv").query("group == 'wishart[M=12]'")
        for f in (tmp_path, results)
    )
    assert ours["objective"].tolist() == pytest.approx(whole["objective"].tolist(), nan_ok=True)
