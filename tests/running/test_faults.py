"""Real processes: solvers that misbehave, and runs that are cut short."""

import json
import os
import sys

import psutil
import pytest

from benchsuite.plugins.matlab.interpreter import obstacle
from benchsuite.running.limits import default_memory

SLOW = "time.sleep(0.21 * (problem.M == 5))\nreturn ctx.start"
SEGFAULT = "an access violation" if sys.platform == "win32" else "SIGSEGV"
FAULTS = {  # at M = 5 only, so that they pass the warm-up
    "sleeps": ("time.sleep(999)", "timeout", "time limit of 2 s"),
    "spins-in-c": ("10 ** 10 ** (problem.M + 4)", "timeout", "time limit"),
    "segfaults": ("import faulthandler; faulthandler._read_null()", "error", SEGFAULT),
    "exits": ("os._exit(7)", "error", "code 7"),
    "raises": ("open('/no/such/folder/x.mat')", "error", "'x.mat' (raises.py, line 7)"),
    "hoards": ("x = np.ones(10**8); time.sleep(1)", "memory", "memory limit of 0.2 GB"),
    "nan": ("return Answer(theta=np.nan * ctx.start.theta)", "infeasible", "NaN"),
    "cheats": ("return Answer(theta=2 * ctx.start.theta)", "infeasible", "unit modulus"),
    "prints": ("print('noise'); os.write(1, b'noise')", "ok", ""),
}


def pairs(records):
    return sorted((record["instance"], record["solver"]) for record in records)


@pytest.mark.slow
def test_each_fault_is_one_record_and_the_run_goes_on(user):
    user.suite(seeds=1, M=[5, 7])
    for name, (line, *_) in FAULTS.items():
        user.adapter(name, f"if problem.M == 5:\n    {line}\nreturn ctx.start")
    ran = user.run(*FAULTS, flags=["--timeout", 2, "--memory", 0.2, "--json"], code=1)
    records = [json.loads(line) for line in ran.stdout.splitlines()]
    assert records == user.records()
    assert [record["solver"] for record in records] == [*FAULTS] * 2
    for record, (_, status, message) in zip(records, FAULTS.values(), strict=False):
        assert (record["status"], message in record["message"]) == (status, True), record
    assert {record["status"] for record in records[len(FAULTS) :]} == {"ok"}
    user("verify", "out")


def test_a_crash_in_the_warm_up_says_nothing_about_the_instance(user):
    user.suite(M=5)
    user.adapter("picky", "if problem.M != 5:\n    os.abort()\nreturn ctx.start")
    user.run("picky")
    assert [record["status"] for record in user.records()] == ["ok", "ok"]


def test_a_worker_that_is_killed_from_outside_gets_one_more_try(user):
    user.suite(seeds=1, M=5)
    kill = "    open('killed', 'w')\n    import psutil; psutil.Process().kill()\nreturn ctx.start"
    user.adapter("once", f"if problem.M == 5 and not os.path.exists('killed'):\n{kill}")
    user.adapter("always", f"if problem.M == 5:\n{kill}")
    user.run("once", "always", code=1)
    assert [record["status"] for record in user.records()] == ["ok", "error"]


@pytest.mark.slow
def test_compiling_that_the_warm_up_missed_is_no_timeout(user):
    body = """
        from numba.core.compiler_lock import global_compiler_lock
        if problem.M == 5 and not os.path.exists("compiled"):
            with global_compiler_lock:
                time.sleep(3)
            open("compiled", "w")
        return ctx.start
    """
    user.suite(seeds=1, M=5)
    user.adapter("late", body)
    user.run("late", flags=["--timeout", 2])
    assert user.records()[0]["time_s"] < 2


def test_workers_are_reused(user):
    user.suite(seeds=4)
    user.adapter("pid", "raise Skip(str(os.getpid()))")
    user.run("pid")
    assert len({record["message"] for record in user.records()}) == 1


def test_clarabel_is_skipped_where_it_cannot_fit(user):
    user.suite(seeds=1, M=64)
    user.run("sdr", flags=["--memory", 1])
    assert [(r["status"], "GB" in r["message"]) for r in user.records()] == [("skipped", True)]


@pytest.mark.slow
def test_a_solver_stops_growing_once_it_times_out_and_a_higher_limit_tries_again(user):
    user.suite(seeds=1, M=[6, 7, 8], extra="stop_on_timeout = true")
    user.adapter("slow", "time.sleep(0.8 * (problem.M > 6))\nreturn ctx.start")
    for _ in range(2):
        user.run("slow", flags=["--timeout", 0.3], code=1)
        assert [record["status"] for record in user.records()] == ["ok", "timeout", "skipped"]
    user.run("slow", flags=["--timeout", 30])
    assert [record["status"] for record in user.records()[3:]] == ["ok", "ok"]


@pytest.mark.slow
@pytest.mark.parametrize("stop", ["interrupt", "terminate", "kill"])
def test_an_interrupted_run_leaves_no_worker_and_resumes(user, stop, wait_for, gone):
    user.suite(seeds=8, M=5)
    child = [sys.executable, "-c", "import time; open('hanging', 'w').close(); time.sleep(999)"]
    hang = f"if os.path.exists('hang'):\n    import subprocess; subprocess.run({child!r})\n"
    user.adapter("slow", hang + SLOW)
    process = user.start(
        "run", "s.toml", "-s", "slow", "--out", "out", "--jobs", 2, interruptible=True
    )
    wait_for(lambda: len(user.records()) >= 2)
    hanging = user.write("hang", "")
    wait_for((user.folder / "hanging").exists)
    assert "another run" in user.run("slow", code=2).stderr
    children = psutil.Process(process.pid).children(recursive=True)
    user.interrupt(process) if stop == "interrupt" else getattr(process, stop)()
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert stop != "interrupt" or process.returncode == 130
    wait_for(gone(children))
    hanging.unlink()
    before = user.records()
    with (user.folder / "out/records.jsonl").open("a") as file:
        file.write('{"format":1,"problem":"unit-mod')
    user.run("slow")
    assert user.records()[: len(before)] == before
    assert pairs(user.records()) == [(f"wishart[M=5]/v1/{seed}", "slow") for seed in range(8)]
    user("verify", "out")


@pytest.mark.slow
@pytest.mark.posix("limit on the size of files")
def test_a_full_disk_loses_nothing(user):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000))

    user.suite(seeds=40)
    user.run("power", out="whole")
    assert "the same command resumes" in user.run("power", code=2, preexec_fn=limit).stderr
    assert 0 < len(before := user.records()) < 40
    user.run("power")
    assert user.records()[: len(before)] == before
    assert [r["objective"] for r in user.records()] == [
        r["objective"] for r in user.records("whole")
    ]
    user("verify", "out")


@pytest.mark.slow
def test_jobs_and_a_cluster_that_loses_a_worker_give_the_same_objectives(
    user, tmp_path_factory, wait_for, gone
):
    distributed = pytest.importorskip("distributed")
    user.write(
        "solvers/_helper.py", "import numpy as np\ndef turn(z): return np.exp(1j * np.angle(z))"
    )
    user.adapter(
        "mine",
        "from _helper import turn\ntime.sleep(0.21)\n"
        "return Answer(theta=turn(problem.C @ ctx.start.theta))",
    )
    user.adapter("stuck", "time.sleep(999 * (problem.M == 2))\nreturn ctx.start")
    user.write("C.csv", "2,1+i\n1-i,3")
    user.suite(seeds=12, extra='[[instances]]\nfile = "C.csv"')
    solvers, flags = ("mine", "stuck", "coordinate[restarts=2]"), ["--timeout", 2]
    user.run(*solvers, out="one", flags=flags, code=1)
    user.run(*solvers, out="two", flags=[*flags, "--jobs", 2], code=1)
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    scratch = str(tmp_path_factory.mktemp("dask"))
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, local_directory=scratch, **local
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        named = [word for spec in solvers for word in ("-s", spec)]
        process = user.start(
            "run",
            "s.toml",
            "--out",
            "dask",
            *named,
            *flags,
            "--scheduler",
            cluster.scheduler_address,
        )
        wait_for(lambda: len(user.records("dask")) >= 9)
        victim, survivor = map(psutil.Process, client.run(os.getpid).values())
        orphans = victim.children(recursive=True)
        victim.kill()
        err = process.communicate(timeout=120)[1]
        assert process.returncode == 1, err
        assert orphans
        wait_for(gone([*orphans, *survivor.children(recursive=True)]))
    outcomes = [
        sorted((r["instance"], r["solver"], r["status"], r["objective"]) for r in user.records(out))
        for out in ("one", "two", "dask")
    ]
    assert outcomes[0] == outcomes[1] == outcomes[2]
    assert [status for *_, status, _ in outcomes[0]].count("ok") == 13 * 3 - 1
    assert [user.records(out)[0]["jobs"] for out in ("one", "two", "dask")] == [1, 2, 2]
    user.run(*solvers, out="dask", flags=flags, code=1)  # the same fingerprints here as there
    assert len(user.records("dask")) == 13 * 3


@pytest.mark.slow
def test_a_cluster_gets_problems_declared_files_and_toolboxes(user, tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    user("new-problem", "my-toy")
    user.write("model/weights.txt", "shipped")
    body = "path = os.path.join(os.path.dirname(__file__), '../model/weights.txt')\n"
    body += "trimmed = 'MALLOC_TRIM_THRESHOLD_' in os.environ\n"
    user.adapter("probe", body + "raise Skip(f'{open(path).read()} {trimmed} {ctx.memory_limit}')")
    user.edit("solvers/probe.py", "UnitModulus)", "UnitModulus, files=['../model'])")
    user.write("solvers/box/same.m", "function y = same(x)\ny = x;\nend\n")
    code = "function a = boxed(problem, ctx)\n% benchsuite: my-toy\na = same(ctx.start);\nend\n"
    user.write("solvers/boxed.m", code)
    user.suite(seeds=1, extra='[[instances]]\nproblem = "my-toy"\nfamily = "rayleigh"')
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        local_directory=str(tmp_path_factory.mktemp("dask")),
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        user.run(
            "probe", "my-toy-ascent", "boxed", flags=["--scheduler", cluster.scheduler_address]
        )
    records = {record["solver"]: record for record in user.records()}
    assert records["probe"]["message"] == f"shipped False {default_memory() / 2}"
    assert records["my-toy-ascent"]["status"] == "ok"
    assert records["boxed"]["status"] == ("skipped" if obstacle() else "ok")
    user("verify", "out")


@pytest.mark.slow
def test_a_worker_of_another_version_is_refused_with_that_cause(user, tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    user.suite(seeds=1)
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            local_directory=str(tmp_path_factory.mktemp("dask")),
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        client.run(exec, "import benchsuite; del benchsuite.__version__")
        said = user.run("rga", flags=["--scheduler", cluster.scheduler_address], code=2).stderr
    assert "a worker has 0.1.0 of isac-benchsuite" in said
    assert user.records() == []


@pytest.mark.slow
def test_a_run_says_that_its_cluster_has_no_workers_and_goes_on_when_one_joins(
    user, tmp_path_factory, wait_for
):
    distributed = pytest.importorskip("distributed")
    user.adapter("mine", "time.sleep(0.21)\nreturn ctx.start")
    user.suite(seeds=12, extra="bounds = false")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        local_directory=str(tmp_path_factory.mktemp("dask")),
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        address = cluster.scheduler_address
        process = user.start("run", "s.toml", "--out", "out", "-s", "mine", "--scheduler", address)
        wait_for(user.records)
        cluster.scale(0)
        assert any("has no workers" in line for line in process.stderr)
        cluster.scale(1)
        assert "has workers again" in process.stderr.read()
        assert process.wait(120) == 0
    assert [record["status"] for record in user.records()] == ["ok"] * 12
