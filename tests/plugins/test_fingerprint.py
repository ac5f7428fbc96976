from pathlib import Path

from benchsuite.plugins import fingerprint


def test_the_quick_reading_of_our_imports_finds_what_the_parser_finds():
    package = Path(fingerprint.__file__).parents[1]
    for folder in ("model", "autodiff", "formulations"):
        for file in (package / folder).rglob("*.py"):
            name = ".".join(file.relative_to(package.parent).with_suffix("").parts)
            everywhere = file.name != "problem.py"
            parsed = fingerprint._imports(file.read_bytes(), name.rpartition(".")[0], everywhere)
            assert fingerprint._built_in_imports(name, file) == parsed, name
