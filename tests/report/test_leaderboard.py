"""`benchsuite leaderboard`, on a group's own suite with contributed folders."""

import json
import re
import shutil
from html import unescape
from pathlib import Path

import numpy as np
import pytest
from markdown_it import MarkdownIt

import benchsuite as bs
from benchsuite.plugins.discovery import built_in
from benchsuite.records.credits import Credit, credit_of
from benchsuite.report.summary.ranks import ranks

ROOT = Path(__file__).parents[2]
WEAK = "power[max_iterations=1]"
QUICKLY = ["--repeats", 0]


@pytest.fixture(scope="module")
def honest(module_user):
    """A suite of two weak solvers without references, and a better solver from elsewhere."""
    user = module_user
    user.adapter("still", "return ctx.start")
    user.adapter("mine", "return ctx.solve(problem, 'rga')")
    user.suite(seeds=3, M=7)
    user.run(WEAK, "still", out="board/phases", flags=[*QUICKLY, "--no-bounds"])
    user.run("mine", WEAK, out="board/contributed/ada", flags=[*QUICKLY, "--no-bounds"])
    credit = 'authors = "Ada"\nreference = "A note"\nurl = "https://example.org/a_(b)?c=1&copy=2"\n'
    user.write("board/contributed/ada/credit.toml", credit)
    user.suite(seeds=2, M=7)
    user.run("coordinate", out="part", flags=QUICKLY)
    user.write("part/credit.toml", 'authors = "Bo"')
    return user.folder


@pytest.fixture
def board(honest, user):
    return shutil.copytree(honest / "board", user.folder / "board")


def pages(folder):
    """Both pages as HTML."""
    markdown = (folder / "README.md").read_text("utf-8")
    return MarkdownIt().enable("table").render(markdown), (folder / "index.html").read_text("utf-8")


def rows(html):
    def cells(row):
        found = re.findall(r"(?s)<td.*?>(.*?)</td>", row)
        return [unescape(re.sub("<.*?>", "", cell)) for cell in found]

    return list(filter(None, map(cells, re.findall(r"(?s)<tr>.*?</tr>", html))))


def links(html):
    return {unescape(link) for link in re.findall('<a href="([^#].*?)"', html)}


def test_rows_have_the_gaps_and_the_speed_of_their_own_folders(user, board):
    user("leaderboard", "board")
    markdown, page = pages(board)
    assert rows(markdown) == rows(page)
    own, theirs = (
        bs.load_results(board / name).pivot(index="seed", columns="solver")
        for name in ("phases", "contributed/ada")
    )
    best = theirs["objective", "mine"]
    gaps = [100 * np.mean(1 - own["objective", name] / best) for name in (WEAK, "still")]
    speed = np.exp(np.log(theirs["time_s", WEAK] / theirs["time_s", "mine"]).mean())
    first, second, third = rows(page)
    assert first[:6] == ["1", "mine", "Ada, A note", "0.00", "–", "100"]
    assert float(first[6].partition("×")[0]) == pytest.approx(speed, rel=0.05) and "°" in first[6]
    assert [second[:2], third[:2]] == [["2", WEAK], ["3", "still"]] and second[6].startswith("1×")
    assert [float(second[3]), float(third[3])] == pytest.approx(gaps, abs=0.006)
    for html in (markdown, page):
        assert "Ada found the best known answer on 3 instances." in html
        assert links(html) == {"https://example.org/a_%28b%29?c=1&copy=2"}


def test_a_chain_of_near_ties_gives_ranks_that_count_the_rows_above():
    gaps = [0.05, 1.935, 1.941, 1.941, 1.949, 38.0]
    found = ranks(gaps[::-1], step=0.01)
    assert [found[gap] for gap in gaps] == [1, 2, 2, 2, 5, 6]


def test_a_solver_that_left_instances_out_has_no_rank_and_its_bounds_do_not_count(
    user, board, honest
):
    shutil.copytree(honest / "part", board / "contributed/bo")
    user("leaderboard", "board")
    *ranked, apart = rows(pages(board)[1])
    assert [row[4] for row in ranked] == ["–"] * 3
    assert apart == ["coordinate", "Bo", "2 of 3", "100", "–"]
    assert "coordinate from bo has no speed, as its folder has no answer of" in pages(board)[0]


def test_credits_stay_text_and_reports_are_linked_from_another_folder(user, board):
    names = "<script>x</script> | *Éva* [a](b) $x$ &amp;"
    credit = f"authors = '{names}'\r\nurl = 'javascript:alert(1)'\r\n"
    (board / "contributed/ada/credit.toml").write_bytes(credit.encode("utf-16"))
    for path in ("phases/report/report.md", "phases/report/index.html", "old one/report.md"):
        user.write(f"board/{path}", "")
    user("leaderboard", "board", "--out", "site")
    for html, report in zip(pages(user.folder / "site"), ("report.md", "index.html"), strict=True):
        assert rows(html)[0][2] == f"{names}, javascript:alert(1)" and "<script" not in html
        assert links(html) == {f"../board/phases/report/{report}", "../board/old%20one/report.md"}


def raise_an_objective(folder):
    first, *rest = (folder / "records.jsonl").read_text("utf-8").splitlines(keepends=True)
    line = json.loads(first)
    edited = json.dumps(line | {"objective": 1.01 * line["objective"]})
    (folder / "records.jsonl").write_text("".join([edited, "\n", *rest]), "utf-8")


def replace_text(name, old, new):
    return lambda at: (at / name).write_text((at / name).read_text("utf-8").replace(old, new))


@pytest.mark.parametrize(
    ("place", "damage", "cause"),
    [
        ("phases", raise_an_objective, "objective is stored as"),
        ("contributed/ada", raise_an_objective, "objective is stored as"),
        ("contributed/ada", lambda at: (at / "arrays.bin").write_bytes(b""), "missing or damaged"),
        ("contributed/ada", lambda at: (at / "records.jsonl").unlink(), "has no records.jsonl"),
        ("contributed/ada", lambda at: (at / "credit.toml").unlink(), "needs a file credit.toml"),
        ("contributed/ada", replace_text("credit.toml", "authors", "author"), "mean 'authors'"),
        ("contributed/ada", replace_text("credit.toml", "url", "solvers.min.authors"), "'mine'?"),
        ("contributed/ada", replace_text("provenance.jsonl", '"cores":', '"cores":9'), "edited"),
        ("contributed/ada", replace_text("records.jsonl", '"mine"', '"x"'), "record is missing"),
    ],
)
def test_a_damaged_or_edited_folder_is_refused_by_name(user, board, place, damage, cause):
    damage(board / place)
    said = user("leaderboard", "board", code=2).stderr
    assert str(Path("board", place)) in said and cause in said
    assert not (board / "README.md").exists()


@pytest.mark.slow
def test_a_contribution_must_fit_a_suite_and_its_code_is_not_run(user, board):
    user.suite(M=5)
    user.run("rga", out="board/contributed/other", flags=QUICKLY)
    user.write("board/contributed/other/credit.toml", 'authors = "Cy"')
    for folder in ("solvers", "board/contributed/other/solvers"):
        user.write(f"{folder}/trap.py", "open('sprung', 'w')")
    assert "other is refused: it shares no instance" in user("leaderboard", "board", code=2).stderr
    assert not (user.folder / "sprung").exists()


@pytest.mark.slow
def test_the_baseline_is_the_first_solver_and_must_be_the_same_code(user):
    user.adapter("first", "assert problem.M > 4\nreturn ctx.start")
    user.suite(seeds=1, M=[4, 6])
    user.run("first", WEAK, out="board/s", flags=[*QUICKLY, "--no-bounds"], code=1)
    user.run("first", "power[max_iterations=2]", out="board/contributed/a", flags=QUICKLY, code=1)
    user.write("board/contributed/a/credit.toml", 'authors = "Ada"')
    user("leaderboard", "board")
    page = pages(user.folder / "board")[1]
    best, _, last = rows(page)
    assert "The baseline is first." in page and last[1] == "first" and last[5] == "50"
    assert best[3] == "0.00"  # the reference answers of the contributed folder are better
    user.adapter("first", "return ctx.start")
    user.run("first", out="board/contributed/a", flags=QUICKLY)
    assert "its first has other code" in user("leaderboard", "board", code=2).stderr


def test_only_an_earlier_leaderboard_is_overwritten(user, board):
    user("leaderboard", "board")
    before = pages(board)
    user("leaderboard", "board")
    assert pages(board) == before
    (board / "README.md").write_text("# Leaderboard\nOurs.")
    assert "README.md is no leaderboard" in user("leaderboard", "board", code=2).stderr
    assert (board / "README.md").read_text().endswith("Ours.")
    (board / "empty").mkdir()
    assert "no result folder below" in user("leaderboard", "board/empty", code=2).stderr


@pytest.mark.parametrize(
    "url",
    ["ftp://a.org", "//a.org", "https:a.org", "data:text/html,a", "http://[", " javascript:a"],
)
def test_only_a_web_address_is_a_link(url):
    assert Credit("Ada", url=url).link is None and url in Credit("Ada", url=url).text


def test_the_projects_page_begins_with_the_papers_problems_and_has_the_reports_gaps():
    text = (ROOT / "results/README.md").read_text("utf-8")
    suites = re.findall("(?m)^## (.*)", text)
    assert suites[:4] == ["unit-modulus", "unit-modulus-hard", "wmmse-step", "sum-mi"]
    table = bs.load_results(ROOT / "results/ris-rate").query("solver == 'ris-random'")
    row = next(row for row in rows(pages(ROOT / "results")[0]) if row[1] == "ris-random")
    assert float(row[4]) == pytest.approx(100 * table["gap"].mean(), abs=0.006)
    assert credit_of(ROOT / "results").solvers.keys() <= built_in().solvers.keys()
