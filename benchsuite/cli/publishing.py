"""The commands that move results in and out: `export`, `score`, `report` and `verify`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from benchsuite.cli import common
from benchsuite.cli.common import command_line, load_suite, say
from benchsuite.errors import InputError, unknown

Folders = Annotated[list[Path], Argument(metavar="DIR...", help="Result folders.")]


def export(
    suite: common.Suite,
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the files.")],
    format: Annotated[str, Option(metavar="npz|mat", help="The files' format.")] = "npz",
) -> None:
    """Write a suite's instances as files, one each."""
    from benchsuite.harness.threads import one_thread
    from benchsuite.instances import export

    if f".{format}" not in export.SUFFIXES:
        raise unknown("format", format, (suffix[1:] for suffix in export.SUFFIXES))
    batches, written = load_suite(suite)[1], set[str]()
    out.mkdir(parents=True, exist_ok=True)
    for instance in (instance for batch in batches for instance in batch.source.instances()):
        if (name := export.stem(instance)) not in written:
            written.add(name)
            with one_thread():
                export.export(instance, out, f".{format}")
    say(f"wrote {len(written)} instances to {out}")


def score(
    suite: common.Suite,
    answers: Annotated[Path, Argument(help="A folder of files named like the exported instances.")],
    name: Annotated[str, Option(help="What the tables call the solver.")],
    out: common.Out = None,
    json: common.Json = False,
) -> None:
    """Score answers that were computed elsewhere. Their times are marked as self-reported."""
    from benchsuite.cli.display import follow
    from benchsuite.harness.outside import match, score_answers
    from benchsuite.harness.store import Store

    if not name.strip():
        raise InputError("--name is empty")
    title, batches = load_suite(suite)
    pairs, out = match(batches, answers), out or Path("runs", title)
    command = command_line("score", suite, answers, name=name, out=out)
    with Store(out, write=True) as store:
        passed = follow(score_answers(store, pairs, name, command), len(pairs), json=json)
    raise Exit(0 if passed else 1)


def report(
    folders: Folders,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="By default, report/ in the first DIR.")
    ] = None,
    baseline: Annotated[
        list[str] | None, Option(metavar="SOLVER", help="What speed-ups refer to; one a problem.")
    ] = None,
    target: Annotated[
        float,
        Option(callback=common.positive, help="The gap to the best known that counts as solved."),
    ] = 0.01,
    only: Annotated[
        str, Option(metavar="TEXT", help="Keep the groups whose name holds this.")
    ] = "",
) -> None:
    """Turn result folders into tables, figures and one HTML page."""
    from benchsuite.report.build import build

    command = command_line("report", *folders, out=out, baseline=baseline, target=target, only=only)
    out = out or folders[0] / "report"
    for sentence in build(
        folders, out, baselines=baseline or (), target=target, only=only, command=command
    ):
        print(sentence)
    say(f"The report is in {out}; open index.html.")


def verify(
    folders: Folders,
    every: Annotated[int, Option(min=1, metavar="N", help="Check only every N-th instance.")] = 1,
) -> None:
    """Rebuild the instances, score the stored answers again and check the bounds."""
    from benchsuite.harness.store import Store
    from benchsuite.harness.verify import verify

    passed = True
    for folder in folders:
        checked = faults = 0
        with Store(folder) as store:
            for verdict in verify(store, every):
                checked += 1
                if verdict.fault:
                    faults += 1
                    print(verdict)
            print(f"{folder}: {checked} of {len(store.records)} records checked, {faults} differ")
        passed &= checked > 0 and not faults
    raise Exit(0 if passed else 1)
