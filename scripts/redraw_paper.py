"""Write the figures and tables of a folder of `benchsuite paper` again, without solving anything.

Usage: python scripts/redraw_paper.py FOLDER
"""

import sys
import tomllib
from pathlib import Path

from benchsuite.paper.build import build
from benchsuite.plugins.discovery import built_in
from benchsuite.suites import suite
from benchsuite.suites.batch import with_solvers

if __name__ == "__main__":
    folder, catalog = Path(sys.argv[1]), built_in()
    text = (folder / "paper.toml").read_text(encoding="utf-8")
    batches = with_solvers(suite.from_table(tomllib.loads(text), Path(), catalog), catalog)
    build(folder, batches, [], text)
