"""What users wrote and stored with an earlier release keeps working.

33197fc made all of `release/fourth/`, 217c130 all of `release/third/`, 1d9b9a0 all of
`release/second/`, and 1d7d70e the rest.
"""

import dataclasses
import inspect
import json
import platform
import shutil
import warnings
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from typer.main import get_command

import benchsuite
from benchsuite.cli.main import app
from benchsuite.formulations.mimo_rate.joint import usual_starts
from benchsuite.plugins.discovery import built_in
from benchsuite.plugins.matlab import interpreter

RELEASE = Path(__file__).with_name("release")
SURFACE = json.loads((RELEASE / "surface.json").read_text())
SECOND = json.loads((RELEASE / "second/surface.json").read_text())
THIRD = json.loads((RELEASE / "third/surface.json").read_text())
FOURTH = json.loads((RELEASE / "fourth/surface.json").read_text())


def of_all(part):
    """What any release offered, once."""
    surfaces = SURFACE, SECOND, THIRD, FOURTH
    pairs = [pair for surface in surfaces for pair in surface.get(part, {}).items()]
    return list({json.dumps(pair): pair for pair in pairs}.values())


def latest(records):
    return {(r["problem"], r["instance"], r["solver"]): r for r in records}


@pytest.fixture
def veteran(user):
    shutil.copytree(RELEASE / "folder", user.folder, dirs_exist_ok=True)
    return user


@pytest.mark.parametrize(("name", "released"), of_all("signatures"))
def test_exports_take_their_arguments(name, released):
    owner, _, member = name.partition(".")
    assert owner in benchsuite.__all__
    function = getattr(benchsuite, owner)
    if released is None:
        return
    parameters = inspect.signature(getattr(function, member) if member else function).parameters
    for position, (argument, kind, default) in enumerate(released):
        assert parameters[argument].kind.name == kind
        assert default in (None, repr(parameters[argument].default))
        assert kind != "POSITIONAL_OR_KEYWORD" or list(parameters)[position] == argument
    old = {argument for argument, *_ in released}
    new = [p for p in parameters.values() if p.name not in old]
    assert all(p.default is not p.empty or p.kind is p.VAR_KEYWORD for p in new)


@pytest.mark.parametrize(("name", "attributes"), of_all("attributes"))
def test_objects_keep_their_attributes(name, attributes):
    found = getattr(benchsuite, name)
    if name in ("Answer", "Result"):
        found = found("ok") if name == "Result" else found()
    elif name not in ("Context", "Problem"):
        found = next(iter(found.samples().values()))
    assert [attribute for attribute in attributes if not hasattr(found, attribute)] == []


@pytest.mark.parametrize(("name", "declared"), of_all("declared"))
def test_built_in_problems_keep_their_class_attributes(name, declared):
    for attribute, released in declared.items():
        now = json.loads(json.dumps(getattr(getattr(benchsuite, name), attribute)))
        if attribute in ("axes", "axis_labels", "decibel_units"):
            assert released.items() <= now.items()
        elif attribute in ("argument_forms", "main"):
            assert now[: len(released)] == released
        else:
            assert now == released, attribute


EQUAL_POWERS_FIRST = {"ris-ao": "RisRate", "ris-random": "RisRate", "mimo-wmmse": "MimoRate"}


def as_released(user, name, surface):
    """Name one of today's solvers with the starts that it had in that release."""
    if surface is not FOURTH and name in EQUAL_POWERS_FIRST:
        body = f"return ctx.solve(problem, {name!r}, start=ctx.start)"
        user.adapter(f"unchanged-start-{name}", body, EQUAL_POWERS_FIRST[name])
        return f"unchanged-start-{name}"
    starts = surface["solvers"].get(name, {}).get("starts")
    if surface is THIRD and name == "mimo-joint":
        starts = usual_starts(benchsuite.generate("mimo-rate", "link", M=4))
    return name if starts is None else f"{name}[starts={starts}]"


def test_commands_flags_options_and_parameters_are_all_there():
    commands = get_command(app).commands
    for name, flags in of_all("commands"):
        assert set(flags) <= {
            flag for parameter in commands[name].params for flag in parameter.opts
        }
    catalog = built_in()
    for name, defaults in of_all("solvers"):
        if "starts" in defaults:  # their number now follows the instance
            assert catalog.choose(f"{name}[starts=12]", catalog.solvers[name].problem)
            defaults = defaults | {"starts": None}
        assert defaults.items() <= catalog.solvers[name].defaults().items()
    for name, defaults in of_all("families"):
        assert defaults.items() <= catalog.family(*name.split()).completed({}).items()


@pytest.mark.slow
def test_the_folder_opens_verifies_and_reports_untouched(veteran):
    table = benchsuite.load_results(veteran.folder / "out")
    assert len(table) == 35
    assert set(SURFACE["load_results"]) <= set(table)
    assert "35 of 35 records checked, 0 differ" in veteran("verify", "out").stdout
    assert "best here" in veteran("report", "out").stdout
    assert list(veteran.summary())[: len(SURFACE["summary.csv"])] == SURFACE["summary.csv"]
    for path in (RELEASE / "folder/out").iterdir():
        assert (veteran.folder / "out" / path.name).read_bytes() == path.read_bytes()


@pytest.mark.slow
def test_the_folder_resumes_to_the_same_objectives_and_keys(veteran):
    old = veteran.records()
    old_instances = veteran.records(name="instances")
    veteran("run", "suite.toml", "--out", "out", code=1)
    assert veteran.records()[: len(old)] == old
    new = latest(veteran.records())
    assert len(new) == len(old)
    for record in old:
        now = new[record["problem"], record["instance"], record["solver"]]
        assert now["status"] == record["status"]
        assert now.keys() >= record.keys()
        assert now["metrics"].keys() >= record["metrics"].keys() - {"repeats", "time_iqr_s"}
        if record["solver"] in ("joint", "strongest-wmmse"):  # these search for longer now
            assert now["objective"] >= record["objective"] * (1 - 1e-6)
        elif record["status"] == "ok":
            assert now["objective"] == pytest.approx(record["objective"], rel=1e-6)
    instances = {(i["problem"], i["instance"]): i for i in veteran.records(name="instances")}
    for line in old_instances:
        assert instances[line["problem"], line["instance"]].keys() >= line.keys()
    assert all(line["bound"] is not None for line in instances.values())
    assert (
        veteran.records(name="provenance")[-1].keys()
        >= veteran.records(name="provenance")[0].keys()
    )
    veteran("verify", "out")
    assert "best known" in veteran("report", "out").stdout


@pytest.mark.slow
def test_exports_and_answers_are_as_they_were(veteran):
    from scipy.io import loadmat

    for suffix, load in (("npz", np.load), ("mat", loadmat)):
        veteran("export", "suite.toml", "--out", "again", "--format", suffix)
        for path in (veteran.folder / "exported").glob(f"*.{suffix}"):
            old, new = load(path), load(veteran.folder / "again" / path.name)
            names = [name for name in old if not name.startswith("__")]
            assert set(names) == {name for name in new if not name.startswith("__")}
            assert all(np.allclose(new[name], old[name], rtol=1e-9) for name in names)
    stored = next(r for r in veteran.records() if r["solver"] == "rga")
    (path, *_) = sorted(veteran.folder.glob("exported/unit-modulus_multi*dense*"))
    ran = veteran("solve", "unit-modulus", path, "-s", "rga", "--json")
    assert json.loads(ran.stdout)["objective"] == pytest.approx(stored["objective"], rel=1e-9)
    veteran("score", "suite.toml", "answers", "--name", "again", "--out", "out", code=1)
    scores = [
        [r["objective"] for r in veteran.records() if r["solver"] == name]
        for name in ("by hand", "again")
    ]
    assert scores[1] == pytest.approx(scores[0])


@pytest.mark.slow
def test_copies_of_its_built_in_adapters_work_with_a_warning(user):
    for path in (RELEASE / "built_in_adapters").glob("*.py"):
        user.write(f"solvers/old_{path.name}", path.read_text().replace('solver("', 'solver("old-'))
    user.write(
        "s.toml",
        """instances = [
            {problem = "unit-modulus", family = "multi", M = 5},
            {problem = "wmmse-step", family = "middle", M = 4, K = 3},
            {problem = "sum-mi", family = "point", M = 4, K = 3, max_users = 2},
        ]
        repeats = 0""",
    )
    names = list(SURFACE["solvers"])
    ran = user.run(*names, *(f"old-{name}" for name in names))
    assert "old_rga.py uses a deprecated name: benchsuite.algorithms.rga has moved" in ran.stderr
    found = {record["solver"]: record["objective"] for record in user.records()}
    for name in set(names) - {"strongest-wmmse"}:
        assert found[f"old-{name}"] == pytest.approx(found[name], rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("release", "surface"), [("second", SECOND), ("third", THIRD), ("fourth", FOURTH)]
)
def test_copies_of_the_later_releases_adapters_work(user, release, surface):
    for path in (RELEASE / release / "built_in_adapters").glob("*.py"):
        user.write(f"solvers/old_{path.name}", path.read_text().replace('solver("', 'solver("old-'))
    user.write(
        "s.toml",
        """instances = [
            {problem = "unit-modulus", family = "multi", M = 5},
            {problem = "wmmse-step", family = "middle", M = 4, K = 3},
            {problem = "sum-mi", family = "point", M = 4, K = 3, max_users = 2},
            {problem = "ris-rate", family = "rayleigh", M = 4, K = 2},
            {problem = "min-power", family = "rayleigh", M = 4, K = 2},
            {problem = "mimo-rate", family = "link", M = 4},
            {problem = "isac", family = "extended", N = 4, K = 2},
        ]
        repeats = 0""",
    )
    names = list(surface["solvers"])
    today = {name: as_released(user, name, surface) for name in names}
    user.run(*today.values(), *(f"old-{name}" for name in names), flags=["--no-bounds"])
    found = {record["solver"]: record["objective"] for record in user.records()}
    for name in names:
        assert found[f"old-{name}"] == pytest.approx(found[today[name]], rel=1e-9)


def assert_exports_are_as_they_were(user):
    user("export", "suite.toml", "--out", "again")
    for path in (user.folder / "exported").iterdir():
        before, now = np.load(path), np.load(user.folder / "again" / path.name)
        assert set(before) == set(now)
        for name in before:
            size = np.abs(before[name]).max()
            assert np.allclose(now[name], before[name], rtol=1e-9, atol=1e-12 * size)


@pytest.mark.slow
def test_the_second_releases_folder_opens_resumes_and_exports_as_it_did(user):
    shutil.copytree(RELEASE / "second/folder", user.folder, dirs_exist_ok=True)
    old = user.records()
    with pytest.warns(UserWarning, match="default of target"):
        assert set(SECOND["load_results"]) <= set(benchsuite.load_results(user.folder / "out"))
    assert "26 of 26 records checked, 0 differ" in user("verify", "out").stdout
    user("report", "out")
    assert list(user.summary())[: len(SECOND["summary.csv"])] == SECOND["summary.csv"]

    user("run", "suite.toml", "--out", "out")
    new = latest(user.records())
    assert len(new) == len(old)
    today = {name: as_released(user, name, SECOND) for name in ("ris-ao", "ris-joint")}
    user(
        "run", "suite.toml", "--out", "as-then", "--no-bounds", *(f"-s{s}" for s in today.values())
    )
    new |= latest(user.records("as-then"))
    for (*instance, name), record in latest(old).items():
        if name != "my-power" or not interpreter.obstacle():
            now = new[*instance, today.get(name, name)]
            assert now["objective"] == pytest.approx(record["objective"], rel=1e-6, abs=1e-8)
    assert benchsuite.load_results(user.folder / "out")["target"].count() == 8
    user("verify", "out")
    assert_exports_are_as_they_were(user)


@pytest.mark.slow
def test_the_third_releases_folder_opens_resumes_and_exports_as_it_did(user):
    shutil.copytree(RELEASE / "third/folder", user.folder, dirs_exist_ok=True)
    old = latest(user.records())
    assert set(THIRD["load_results"]) <= set(benchsuite.load_results(user.folder / "out"))
    assert "18 of 18 records checked, 0 differ" in user("verify", "out").stdout
    assert "relay: iterate is on average 0.0187 dB" in user("report", "out").stdout
    assert list(user.summary())[: len(THIRD["summary.csv"])] == THIRD["summary.csv"]

    assert "warning" not in user("run", "suite.toml", "--out", "out").stderr.lower()
    new = latest(user.records())
    assert new.keys() == old.keys()
    for key, record in old.items():
        assert new[key]["objective"] == pytest.approx(record["objective"], rel=1e-5)
        assert new[key]["bound"] == record["bound"]
    user("verify", "out")
    assert "iterate: 10 passed" in user("check", "iterate").stdout
    assert_exports_are_as_they_were(user)


@pytest.mark.slow
def test_the_third_releases_list_from_python_opens_and_resumes(user):
    shutil.copytree(RELEASE / "third/folder", user.folder, dirs_exist_ok=True)
    old = sorted(record["objective"] for record in user.records("listed"))
    assert "12 of 12 records checked, 0 differ" in user("verify", "listed").stdout
    user("run", "listed", "--out", "copy")
    user.python("study.py")
    for folder in ("copy", "listed"):
        with warnings.catch_warnings(action="ignore"):  # `sinr` now names its two last problems
            table = benchsuite.load_results(user.folder / folder)
        assert sorted(table["objective"]) == pytest.approx(old, rel=1e-6)
        user("verify", folder)


@pytest.mark.slow
def test_the_fourth_releases_folder_opens_resumes_and_exports_as_it_did(user):
    shutil.copytree(RELEASE / "fourth/folder", user.folder, dirs_exist_ok=True)
    old = latest(user.records())
    assert set(FOURTH["load_results"]) <= set(benchsuite.load_results(user.folder / "out"))
    assert "17 of 17 records checked, 0 differ" in user("verify", "out").stdout
    user("report", "out")
    assert list(user.summary())[: len(FOURTH["summary.csv"])] == FOURTH["summary.csv"]

    assert "warning" not in user("run", "suite.toml", "--out", "out", "--again").stderr.lower()
    new = latest(user.records())
    assert new.keys() == old.keys()
    assert all(new[key]["bound"] == record["bound"] for key, record in old.items())
    user("run", "suite.toml", "--out", "as-then", "-s", "isac-zf[raise_sinrs=false]")
    for (*instance, _), record in latest(user.records("as-then")).items():
        new[*instance, "isac-zf"] = record
    for key, record in old.items():
        objective, nominal = record["objective"], record["metrics"].get("nominal")
        if nominal is None:
            assert new[key]["objective"] == pytest.approx(objective, rel=1e-5)
        else:
            # The solver stops at 1e-8 on the estimate. The rate on the true channel is not
            # stationary there, so it is settled only to the root of that.
            assert new[key]["metrics"]["nominal"] == pytest.approx(nominal, rel=1e-7)
            assert new[key]["objective"] == pytest.approx(objective, rel=1e-4)
    user("verify", "out")
    assert_exports_are_as_they_were(user)


def skip_unless_installed_as(folder):
    """A record is used again only with the same libraries, and a script's with the same Python."""
    then, *_ = map(json.loads, (folder / "provenance.jsonl").read_text("utf-8").splitlines())
    names = "annotated-types", "numpy", "scipy", "numba", "llvmlite"
    same = all(metadata.version(name) == then["libraries"][name] for name in names)
    if not same or then["python"].split(".")[:2] != list(platform.python_version_tuple()[:2]):
        pytest.skip("the folder was made with other versions of Python or its libraries")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("release", "solvers", "file"),
    [
        ("", ["mine"], "mine.py"),
        ("second", ["draws", "draws[count=2]"], "beams.py"),
        ("third", ["iterate"], "relay.py"),
        ("fourth", ["ris-draws"], "_beams.py"),
    ],
)
def test_a_users_solver_is_measured_again_only_once_it_changes(user, release, solvers, file):
    shutil.copytree(RELEASE / release / "folder", user.folder, dirs_exist_ok=True)
    skip_unless_installed_as(user.folder / "out")
    stored = [record for record in user.records() if record["solver"] in solvers]

    def measured():
        before = len(user.records())
        user("run", "suite.toml", "--out", "out", "--no-bounds", *(f"-s{s}" for s in solvers))
        return latest(user.records()[before:]).keys() & latest(stored).keys()

    assert measured() == measured() == set()
    with (user.folder / "solvers" / file).open("a") as source:
        source.write("EDITED = True\n")
    assert measured() == latest(stored).keys() != set()


@pytest.mark.slow
def test_a_scripts_records_are_used_again_until_its_code_changes(user):
    shutil.copytree(RELEASE / "fourth/folder", user.folder, dirs_exist_ok=True)
    skip_unless_installed_as(user.folder / "scripted")

    def measured():
        before = [len(user.records(out)) for out in ("scripted", "listed")]
        assert "faults: []" in user.python("study.py").stdout
        new = user.records("scripted")[before[0] :] + user.records("listed")[before[1] :]
        return sorted(record["solver"] for record in new)

    assert measured() == []
    user.edit("study.py", '"seeds": 1', '"seeds": 2')
    user.edit(
        "study.py", "loss: float = argument(default=0.8", "loss: float = argument(default=0.9"
    )
    kept = ["plain-start", "principal", "principal", "weakest-start"]
    assert measured() == ["lossy-start", "lossy-start", *kept]
    assert len(benchsuite.load_results(user.folder / "scripted")) == 10


@pytest.mark.slow
def test_files_that_the_first_release_read_resume_with_a_note(user):
    shutil.copytree(RELEASE / "stacks", user.folder, dirs_exist_ok=True)
    old = latest(user.records())
    said = user("run", "suite.toml", "--out", "out").stderr
    for flag in ("draw,part,antenna", "part,user,antenna", "cell:user,antenna", "--var H=inner"):
        assert flag in said
    new = latest(user.records())
    assert new.keys() == old.keys()
    for key, record in old.items():
        assert new[key]["digest"] == record["digest"]
        if record["solver"] == "mmse":
            assert new[key]["objective"] == pytest.approx(record["objective"], rel=1e-6)
    # strongest-wmmse converges further than it did.
    assert "stored objectives of strongest-wmmse" in said
    assert "objectives of mmse" not in said
    user("verify", "out")


@pytest.mark.parametrize("kind", [benchsuite.SumMI, benchsuite.WmmseStep, benchsuite.RisRate])
def test_problems_are_dataclasses(kind):
    problem = next(iter(kind.samples().values()))
    changed = dataclasses.replace(problem, power=3)
    assert (type(changed), changed.power) == (kind, 3)
    for field in dataclasses.fields(problem):
        same = np.array_equal(getattr(changed, field.name), getattr(problem, field.name))
        assert same == (field.name != "power")
    with pytest.raises(dataclasses.FrozenInstanceError):
        problem.power = 3
