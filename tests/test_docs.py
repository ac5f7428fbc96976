import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt

import benchsuite
from benchsuite.autodiff.traced import FUNCTIONS, UFUNCS
from benchsuite.package_data import entries
from scripts.headline_table import row

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r'(?:\]\(|src=")(?!http)([^)"]+)', page.read_text(encoding="utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_can_be_pasted_into_zsh_and_powershell(page):
    """zsh takes a comment for arguments and brackets for a pattern. PowerShell 5 has no &&."""
    for block in re.findall(r"```sh\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
        unquoted = re.sub(r"'[^']*'|\"[^\"]*\"", "", block)
        assert re.findall(r".*[#&[*?{\\].*", unquoted) == []


OURS = "benchsuite|benchmarks|docs|examples|results|scripts|tests|\\.ci"
USERS_OWN = re.compile("my.(toy|design)")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_named_paths_exist(page):
    text = page.read_text(encoding="utf-8")
    folders = "|".join(p.name for p in ROOT.glob("benchsuite/**/") if p.name != "__pycache__")
    for path in re.findall(rf"(?<=[` ])(?:{OURS}|problems|{folders})/[\w./-]*[\w/]", text):
        places = (ROOT, ROOT / "benchsuite", ROOT / "benchsuite/formulations")
        assert USERS_OWN.search(path) or any((place / path).exists() for place in places), path


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_formulas_survive_markdown(page):
    """GitHub looks for $…$ only after Markdown has taken its escapes, emphasis and table cells."""
    text = page.read_text(encoding="utf-8")
    blocks = MarkdownIt().enable("table").parse(text)
    pieces = [piece for block in blocks for piece in block.children or ()]
    plain = "\n".join(piece.content for piece in pieces if piece.type == "text")
    prose = re.sub(r"```.*?```|`[^`]*`", "code", text, flags=re.DOTALL)
    for before, formula, after in re.findall(r"(.?)(\$[^$]*\$)(?=(.?))", prose):
        assert formula in plain
        assert before in " (" and not after.isalnum(), formula


PUBLIC = {name: getattr(benchsuite, name) for name in benchsuite.__all__}
CONSTRUCTORS = {
    "from_factor": benchsuite.UnitModulus.from_factor,
    "for_targets": benchsuite.Isac.for_targets,
    "for_beams": benchsuite.Isac.for_beams,
    "for_directions": benchsuite.Isac.for_directions,
}


@pytest.mark.parametrize("name", PUBLIC | CONSTRUCTORS)
def test_a_public_name_is_in_the_reference_with_its_arguments_and_a_working_example(name):
    thing = (PUBLIC | CONSTRUCTORS)[name]
    text = thing.__doc__
    assert re.search(rf"\b{name}\b", (ROOT / "docs/reference/api.rst").read_text("utf-8"))
    if inspect.isroutine(thing):
        assert re.search("(Returns|Yields):.*Raises:", text, re.DOTALL)
    if inspect.isroutine(thing) or hasattr(thing, "sense"):
        for argument in inspect.signature(thing).parameters:
            assert re.search(rf"^ +\**{argument}: ", text, re.MULTILINE), argument
    examples = doctest.DocTestParser().get_doctest(text, PUBLIC | {"np": np}, name, None, 0)
    assert examples.examples
    assert doctest.DocTestRunner().run(examples).failed == 0


def test_the_papers_gaps_are_the_published_ones():
    text = (ROOT / "docs/measurements/paper.md").read_text(encoding="utf-8")
    summary = pd.read_csv(ROOT / "results/sum-mi/report/summary.csv")
    own = summary.query("group == 'all instances' and solver == 'us-ago-r'").iloc[0]
    assert f"between {100 * own['loss']:.3g} and {100 * own['gap']:.3g} % from the optimum" in text


def test_the_headline_table_is_that_of_the_published_records():
    command = [sys.executable, "scripts/headline_table.py"]
    table = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert len(table.splitlines()) == 2 + len(entries())
    assert table in (ROOT / "README.md").read_text(encoding="utf-8")
    report = (ROOT / "results/ris-rate/report/report.md").read_text(encoding="utf-8")
    lead = re.findall(r"ris-joint leads the baseline \S+ by (\S+ %)", report)[0]
    assert f"× | {lead} |" in row("ris-rate", ["ris-ao[phase=pymanopt-cg]"], "ris-joint")


@pytest.mark.parametrize(
    ("problem", "baseline", "ours"),
    [("unit-modulus", "rga", "coordinate[restarts=20]"), ("sum-mi", "us-ago-r", "joint")],
)
def test_so_are_the_leads_over_the_papers_solvers(problem, baseline, ours):
    speed, gain = row(problem, [baseline], ours).split(" | ")[3:5]
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    assert re.search(f"`{baseline}`, [a-z ]+ is {speed} as fast and gains {gain}", text)


def test_the_manual_lists_just_what_is_traced():
    text = (ROOT / "docs/reference/general.md").read_text(encoding="utf-8")
    rows = text[text.index("| Arithmetic") : text.index("Loops,")].splitlines()
    listed = {name for row in rows if row for name in re.findall(r"`(\w+)`", row.split("|")[2])}
    traced = {*UFUNCS, *(function.__name__ for function in FUNCTIONS)}
    assert listed == traced - {"__getitem__", "__setitem__"}
