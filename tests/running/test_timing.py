"""A time belongs to a solve that did the work. A sleep is a lower limit under any load."""

import os
import shlex
import subprocess
import sys
import time
from dataclasses import replace

import pytest

from benchsuite import UnitModulus, solve, solver
from benchsuite.running.trial import Trial
from benchsuite.system import current as system

WORK = "time.sleep(0.03)\nanswer = Answer(theta=np.exp(1j * np.angle(problem.C[:, 0])))\n"


def cached(key):
    work = WORK.replace("\n", "\n    ")
    lookup = f"memory, key = vars(solve), {key}\nif key not in memory:\n"
    return f"{lookup}    {work}memory[key] = answer\nreturn memory[key]"


SHIRKERS = {
    "by-content": (cached("problem.C.tobytes()"), "from one call to the next"),
    "by-size": (cached("problem.C.shape"), "from one call to the next"),
    "traced": (f"if not ctx.tracing:\n    return ctx.start\n{WORK}return answer", "another answer"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SHIRKERS)
def test_a_solver_that_shirks_in_repeats_gets_its_real_time(user, name):
    body, cause = SHIRKERS[name]
    user.adapter(name, body)
    user.suite(seeds=1, M=[5, 7])
    assert cause in user.run(name).stderr
    assert [record["time_s"] >= 0.03 for record in user.records()] == [True, True]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["by-content", "traced"])
def test_check_names_it(user, name):
    body, cause = SHIRKERS[name]
    user.adapter(name, body)
    line = user("check", name, code=1).stdout.splitlines()[1]
    assert line.startswith("failed  does its work in every call")
    assert cause in line


@pytest.mark.slow
def test_a_cache_on_disk_does_not_pass_for_speed(user):
    body = (
        "import zlib\nfile = str(zlib.crc32(problem.C.tobytes()))\nif not os.path.exists(file):\n"
    )
    user.adapter("disk", body + "    time.sleep(0.03)\n    open(file, 'w')\nreturn ctx.start")
    user.suite(seeds=2, M=5)
    user.run("disk")
    user.run("disk", flags=["--again"])
    assert [record["time_s"] >= 0.03 for record in user.records()] == [True] * 4
    assert all("keeps work" in record["message"] for record in user.records())


def test_repeats_0_solves_each_draw_once(user):
    user.adapter("counts", "print(problem.M, file=open('calls', 'a'))\nreturn ctx.start")
    user.write("C.csv", "2,1\n1,3")
    user("solve", "unit-modulus", "C.csv", "-s", "counts", "--repeats", 0)
    assert (user.folder / "calls").read_text("utf-8").split().count("2") == 1


@pytest.mark.slow
def test_a_speed_up_across_runs_is_marked_until_its_command_settles_it(user):
    user.suite(seeds=6)
    for name, seconds in (("slow", 0.04), ("fast", 0)):
        user.adapter(name, f"time.sleep({seconds})\nreturn ctx.start")
        user.run(name)
    said = user("report", "out", "--target", 1).stdout
    assert user.summary()["across_runs"].tolist() == [False, True] * 2
    assert not user.summary()["fastest"].any()
    assert "§" in (user.folder / "out/report/report.md").read_text("utf-8")
    command = shlex.split(said.partition("side by side: benchsuite ")[2].splitlines()[0])
    assert "--again" in command
    user(*command)
    records = user.folder / "out/records.jsonl"  # as from an idle machine
    records.write_text(records.read_text("utf-8").replace(',"disturbed":true', ""))
    assert "§" not in user("report", "out", "--target", 1).stdout
    assert user.summary()["fastest"].tolist() == [False, True] * 2


POOLS = """
import multiprocessing
from concurrent.futures import ThreadPoolExecutor

def burn(_):
    end = time.thread_time() + 0.15
    while time.thread_time() < end:
        pass

@solver("threads", UnitModulus)
def threads(problem, ctx):
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(burn, range(2)))
    return ctx.start

@solver("pool", UnitModulus)
def pool(problem, ctx, *, method="spawn"):
    with multiprocessing.get_context(method).Pool(2) as pool:
        pool.map(burn, range(2))
    return ctx.start
"""


@pytest.mark.slow
@pytest.mark.posix("fork, and no CPU time of children that have ended")
def test_threads_and_processes_work_and_are_marked(user):
    user.forks = None  # "spawn" would import the fork server as the main module
    path = user.adapter("plain", "return ctx.start")
    path.write_text(path.read_text("utf-8") + POOLS)
    user.suite(seeds=1, extra="repeats = 0")
    assert "CPU time" in user.run("plain", "threads", "pool", "pool[method=fork]").stdout
    plain, *others = (record["metrics"] for record in user.records())
    assert "parallel" not in plain
    assert [(m["parallel"], m["cpu_time_s"] > 0.25) for m in others] == [(True, True)] * 3
    user("report", "out")
    assert user.summary()["parallel"].tolist()[:4] == [False, True, True, True]
    assert "¶" in (user.folder / "out/report/report.md").read_text("utf-8")


@pytest.mark.parametrize(
    "body",
    [
        "ctx.add_solver_time(np.nan)\nreturn ctx.start",
        "ctx.add_solver_time(-1)\nreturn ctx.start",
        "return Answer(theta=ctx.start.theta, iterations=np.inf)",
    ],
)
def test_a_bad_number_is_one_solvers_error(user, body):
    user.suite(seeds=1)
    user.adapter("odd", body)
    user.run("odd", "power", code=1)
    assert [record["status"] for record in user.records()] == ["error", "ok"]


@pytest.mark.slow
@pytest.mark.posix("fork")
def test_shared_pages_count_once(user):
    body = """
        x = np.ones(25_000_000 * (problem.M == 5))
        for _ in range(3):
            if not os.fork():
                time.sleep(1)
                os._exit(0)
        for _ in range(3):
            os.wait()
        return ctx.start
    """
    user.adapter("forks", body)
    user.suite(seeds=1, M=5, extra="repeats = 0")
    user.run("forks", flags=["--memory", 0.4])
    assert user.records()[0]["status"] == "ok"


def python(code, **variables):
    ran = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | variables, capture_output=True, text=True
    )
    return ran.stdout.strip() or ran.stderr


def test_the_api_limits_numbas_threads_and_gives_them_back():
    code = """
import numba, benchsuite
seen = []
@benchsuite.solver("threads", benchsuite.UnitModulus)
def threads(problem, ctx):
    seen.append(numba.get_num_threads())
    return ctx.start
benchsuite.solve(benchsuite.UnitModulus([[1]]), "threads")
print(set(seen[1:]), numba.get_num_threads())
"""
    assert python(code, NUMBA_NUM_THREADS="2") == "{1} 2"


@pytest.mark.slow
@pytest.mark.posix("`kill -INT`")
def test_ctrl_c_in_scs_reaches_the_caller():
    code = """
import os, subprocess, scs, benchsuite
problem = benchsuite.generate("unit-modulus", "wishart", M=64)
benchsuite.solve(benchsuite.UnitModulus([[1, 1], [1, 1]]), "sdr[backend=scs,tol=1e-15]")
solve = scs.SCS.solve
def interrupted(self, *a, **k):
    subprocess.Popen(["sh", "-c", f"sleep 0.5; kill -INT {os.getpid()}"])
    return solve(self, *a, **k)
scs.SCS.solve = interrupted
try:
    print(benchsuite.solve(problem, "sdr[backend=scs,tol=1e-15]"))
except KeyboardInterrupt:
    print("interrupted")
"""
    assert python(code).endswith("interrupted")


BURN = (
    "end = time.thread_time() + 0.06\nwhile time.thread_time() < end:\n    pass\nreturn ctx.start"
)


@pytest.mark.slow
@pytest.mark.skipif(system.queued() is None, reason="this system does not tell its load")
def test_a_busy_machine_marks_work_but_neither_a_sleep_nor_a_cache(user):
    def one_core():
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

    # The load starts with the first solve, so that it does not slow the imports.
    spin = "import os, time\nwhile not os.path.exists('go'):\n    time.sleep(0.01)\n"
    spin += "end = time.time() + 120\nwhile time.time() < end:\n    pass"
    for _ in range(2):
        user.started.append(
            subprocess.Popen([sys.executable, "-c", spin], cwd=user.folder, preexec_fn=one_core)
        )
    user.adapter("idle", "return ctx.start")
    user.adapter("burns", f"open('go', 'w').close()\n{BURN}")
    user.adapter("sleeps", "time.sleep(0.21)\nreturn ctx.start")
    user.suite(seeds=3, M=5, extra="repeats = 3")
    said = user.run("idle", "burns", "sleeps", preexec_fn=one_core).stderr
    user.leave()
    marked = {(r["solver"], "disturbed" in r["metrics"]) for r in user.records()}
    assert marked == {("idle", False), ("burns", True), ("sleeps", False)}
    assert "from one call to the next" not in said
    assert "idle: benchsuite run s.toml --out out -s idle -s burns -s sleeps --again" in said
    said = user("report", "out", "--target", 1).stdout
    assert "busy machine" in said
    assert "idle: benchsuite run out --again --out out" in said
    assert user.summary()["disturbed"].tolist() == [False, True, False] * 2
    assert not user.summary()["fastest"].any()


def test_a_first_solve_that_waits_once_and_then_queues_is_no_cache(monkeypatch):
    queue = [0.0]
    monkeypatch.setattr(system, "queued", lambda: queue[0])

    @solver("interrupted", UnitModulus)
    def interrupted(problem, ctx):
        if ctx.tracing:
            began = time.perf_counter()
            time.sleep(0.03)  # as the system would book it, were other programs the cause
            queue[0] += time.perf_counter() - began
        return ctx.start

    assert solve(UnitModulus([[1, 2], [2, 1]]), "interrupted").message == ""


@pytest.mark.parametrize("slowed", ["on new data", "the scored solve"])
def test_no_pattern_of_slow_solves_alone_is_called_a_cache(monkeypatch, slowed):
    """A host that takes the processor away books that time as the solver's own."""
    seen, honest = set(), Trial.solve

    def under_load(trial, tracing=False, with_shapes=False):
        data = trial.problem.C.tobytes()
        hit = data not in seen if slowed == "on new data" else tracing
        seen.add(data)
        return replace(honest(trial, tracing), seconds=0.1 if hit else 1e-3, lost=0, stalled=False)

    solver("honest", UnitModulus)(lambda problem, ctx: ctx.start)
    problem = UnitModulus([[1, 2], [2, 1]])
    solve(problem, "honest")
    monkeypatch.setattr(Trial, "solve", under_load)
    result = solve(problem, "honest")
    assert (result.message, result.time_s, result.metrics["disturbed"]) == ("", 0.1, True)


def test_a_wait_that_macos_does_not_count_is_the_solvers_own(monkeypatch):
    monkeypatch.setattr(system, "queued", lambda: None)
    monkeypatch.setattr(system, "waits_and_faults", lambda: (0, 0))
    solver("waits", UnitModulus)(lambda problem, ctx: time.sleep(0.21) or ctx.start)
    assert "disturbed" not in solve(UnitModulus([[1]]), "waits").metrics


@pytest.mark.skipif(system.queued() is None, reason="this system does not tell its load")
def test_the_wait_of_an_interpreter_is_that_of_all_its_threads():
    code = """
import hashlib, os, threading
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
done = threading.Barrier(3)
def work():
    hashlib.pbkdf2_hmac("sha256", b"", b"", 1_000_000)
    done.wait()
    threading.Event().wait()
for _ in range(2):
    threading.Thread(target=work, daemon=True).start()
done.wait()
print(flush=True)
input()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as child:
        child.stdout.readline()
        waits = system.queued_by_thread(child.pid)
        child.kill()
    del waits[str(child.pid)]
    assert len(waits) == 2
    assert sum(waits.values()) > 0.02  # they shared one core


@pytest.mark.slow
@pytest.mark.parametrize(("solver", "repeats"), [("jitted", 3), ("jitted", 0), ("outer", 3)])
def test_compiling_for_each_size_is_off_the_clock(user, solver, repeats):
    """The solver's own time marks the call that compiled, since no test may read a clock."""
    body = """
        calls = solve.__dict__.setdefault("calls", {})
        calls[problem.M] = calls.get(problem.M, 0) + 1
        time.sleep(0.3 * (calls[problem.M] == 1))
        ctx.add_solver_time(1000 * (calls[problem.M] == 1))
        return ctx.start
    """
    user.adapter("jitted", body)
    user.adapter(
        "outer", "ctx.solve(UnitModulus(np.eye(2 * problem.M)), 'jitted')\nreturn ctx.start"
    )
    user.suite(M=[17, 23], extra=f"repeats = {repeats}\nbounds = false")
    user.run(solver)
    assert [record["metrics"]["solver_time_s"] for record in user.records()] == [0] * 4
