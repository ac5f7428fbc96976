import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from tempfile import mkdtemp
from textwrap import dedent
from unittest import mock

import numpy as np
import pandas as pd
import psutil
import pytest
from hypothesis import settings

from benchsuite import package_data
from benchsuite.contract.registry import DEFINED
from benchsuite.plugins import discovery
from benchsuite.plugins.processes import ProcessGroup
from benchsuite.running.api import warm_trial
from benchsuite.running.measuring import Settings, measure
from tests import forked_workers

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]
WINDOWS = sys.platform == "win32"
PRELUDE = "import os, time\nimport numpy as np\nfrom benchsuite import *\n"
# Windows sends Ctrl-C only through a console, which a test may lack. It arrives in a new thread.
HEEDS_A_FILE = """
import os, runpy, signal, threading, time
def heed():
    while not os.path.exists("ctrl-c"):
        time.sleep(0.05)
    signal.raise_signal(signal.SIGINT)
threading.Thread(target=heed, daemon=True).start()
runpy.run_module("benchsuite", run_name="__main__", alter_sys=True)
"""


def pytest_configure(config):
    """Only the benchmarks see the adapters that someone has added to this checkout."""
    config.addinivalue_line("markers", "posix(feature): it needs something that Windows lacks")
    config.addinivalue_line("markers", "slow: it is slow by nature, and left to `make test-slow`")
    if not config.getoption("benchmark_only"):
        os.environ[discovery.WITHOUT_CHECKOUT] = "1"
    elif config.getoption("numprocesses", None) or config.getoption("tx", None):
        # Our default of --benchmark-skip switches off pytest-benchmark's own refusal.
        raise pytest.UsageError("--benchmark-only measures nothing under xdist; leave out -n")


def pytest_runtest_setup(item):
    for mark in item.iter_markers("posix") if WINDOWS else ():
        pytest.skip(f"Windows has no {mark.args[0]}")


@pytest.fixture(autouse=True)
def same_environment():
    """Dask sets PYTHONHASHSEED, after which no command could be a fork."""
    with mock.patch.dict(os.environ):
        yield


@pytest.fixture
def reference():
    if not (folder := os.environ.get("BENCHSUITE_REFERENCE_DATA")):
        pytest.skip("BENCHSUITE_REFERENCE_DATA does not name the folder of public data")
    return Path(folder).resolve()


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def shaken():
    """Named multipliers, with each entry multiplied by a random factor from `factors(shape)`."""

    def shake(stored, factors):
        changed = stored.copy()
        for name in stored.dtype.names or ():
            changed[name] = stored[name] * factors(stored[name].shape)
        return changed

    return shake


@pytest.fixture(scope="session")
def once():
    """A verified solve without repeats or a bound: its result and its trace."""

    def solve(problem, spec, seed=0):
        measured = measure(warm_trial(problem, spec, seed)[0], None, Settings(repeats=0))
        assert measured.result.status == "ok", measured.result.message
        return measured.result, measured.result.trace[:, 1:]

    return solve


def _heed_interrupts():
    """Under `nohup` or `&`, pytest starts with SIGINT ignored, and its children inherit that."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


class ForkServer:
    def __init__(self, process, env, scratch, start_python):
        self.start_python = start_python
        self.process = process
        self.env = env
        self.outputs = [scratch / "out", scratch / "err"]

    def serves(self, env):
        return forked_workers.read_at_start(env) == forked_workers.read_at_start(self.env)

    def run(self, user, words, renders):
        """The exit code, the output and the errors."""
        for path in self.outputs:
            path.write_text("")
        request = [str(user.folder), [*map(str, words)], user.env, renders, *map(str, self.outputs)]
        print(json.dumps(request), file=self.process.stdin, flush=True)
        return int(self.process.stdout.readline()), *(path.read_text() for path in self.outputs)


@pytest.fixture(scope="session")
def fork_server():
    """On Linux alone: the libraries of macOS do not survive a fork."""
    if sys.platform != "linux":
        yield None
        return
    scratch = Path(mkdtemp(prefix="forks-"))  # the path of a socket must be short
    address = str(scratch / "workers")
    command = [sys.executable, Path(__file__).with_name("fork_server.py"), address]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    env = _environment()
    with subprocess.Popen(command, env=env, preexec_fn=_heed_interrupts, **pipes) as process:
        assert process.stdout.readline() == "ready\n"
        yield ForkServer(process, env, scratch, forked_workers.start_by_fork(address))
    shutil.rmtree(scratch)


@pytest.fixture
def quick_workers(fork_server, monkeypatch):
    """What runs in the test's own process gets forks as its workers too."""
    if fork_server is not None:
        monkeypatch.setattr(ProcessGroup, "start_python", fork_server.start_python)


def _environment():
    return {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}


class User:
    """Someone with a folder of their own, who types commands.

    A command gets a new interpreter if it has options, other start-up variables or no `forks`.
    In a fork, `run` and `report` draw their figures, but render them only for someone who looks.
    """

    def __init__(self, folder, forks, looks_at_figures):
        self.looks_at_figures = looks_at_figures
        self.folder = folder
        self.forks = forks
        self.env = _environment()
        self.started = []

    def write(self, name, text):
        (path := self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(dedent(text), encoding="utf-8")
        return path

    def adapter(self, name, body, problem="UnitModulus", options=""):
        lines = "".join(f"    {line}\n" for line in dedent(body).strip().splitlines())
        head = f'@solver("{name}", {problem})\ndef solve(problem, ctx{options}):\n'
        return self.write(f"solvers/{name.replace('-', '_')}.py", PRELUDE + head + lines)

    def suite(self, seeds=2, M=6, extra=""):
        entry = f'[[instances]]\nfamily = "wishart"\nM = {M}\nseeds = {seeds}\n'
        return self.write("s.toml", f'format = 1\nproblem = "unit-modulus"\n{extra}\n{entry}')

    def start(self, *words, interruptible=False, **options):
        launch = ["-c", HEEDS_A_FILE] if WINDOWS and interruptible else ["-m", "benchsuite"]
        command = [sys.executable, *launch, *map(str, words)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        pipes["encoding"] = "utf-8"
        if not WINDOWS:
            options.setdefault("preexec_fn", _heed_interrupts)
        process = subprocess.Popen(command, cwd=self.folder, env=self.env, **pipes, **options)
        self.started.append(process)
        return process

    def interrupt(self, process):
        """Ctrl-C, for a command that was started as `interruptible`."""
        if WINDOWS:
            (self.folder / "ctrl-c").touch()
        else:
            process.send_signal(signal.SIGINT)

    def search_first(self, folder):
        """For modules, before the installed ones."""
        earlier = filter(None, [self.env.get("PYTHONPATH")])
        self.env["PYTHONPATH"] = os.pathsep.join([str(self.folder / folder), *earlier])

    def leave(self):
        """A test that fails halfway leaves no process behind."""
        for process in self.started:
            with process:
                process.kill()

    def _in_new_interpreter(self, words, options):
        process = self.start(*words, **options)
        try:
            out, err = process.communicate(timeout=300)
        finally:
            process.kill()
        return process.returncode, out, err

    def __call__(self, *words, code=0, **options):
        if self.forks is None or options or not self.forks.serves(self.env):
            ended, out, err = self._in_new_interpreter(words, options)
        else:
            renders = self.looks_at_figures or words[:1] not in (("run",), ("report",))
            ended, out, err = self.forks.run(self, ["-m", "benchsuite", *words], renders)
        assert ended in np.atleast_1d(code), out + err
        assert "Traceback" not in err
        return subprocess.CompletedProcess(words, ended, out, err)

    def python(self, script):
        """Run a script that must succeed."""
        if self.forks is None or not self.forks.serves(self.env):
            options = {"capture_output": True, "encoding": "utf-8", "env": self.env}
            ran = subprocess.run([sys.executable, script], cwd=self.folder, **options)
        else:
            ran = subprocess.CompletedProcess(script, *self.forks.run(self, [script], True))
        assert ran.returncode == 0, ran.stdout + ran.stderr
        return ran

    def run(self, *solvers, flags=(), out="out", **options):
        named = [word for solver in solvers for word in ("-s", solver)]
        return self("run", "s.toml", "--out", out, *named, *flags, **options)

    def edit(self, name, old, new):
        path = self.folder / name
        text = path.read_text(encoding="utf-8")
        assert old in text
        path.write_text(text.replace(old, new), encoding="utf-8")

    def summary(self, out="out"):
        return pd.read_csv(self.folder / out / "report/summary.csv")

    def records(self, out="out", name="records"):
        path = self.folder / out / f"{name}.jsonl"
        lines = path.read_text("utf-8").splitlines(keepends=True) if path.exists() else []
        return [json.loads(line) for line in lines if line.endswith("\n")]


@pytest.fixture
def user(tmp_path, fork_server, quick_workers, request):
    someone = User(tmp_path, fork_server, request.path.parent.name == "report")
    yield someone
    someone.leave()


@pytest.fixture(scope="module")
def module_user(tmp_path_factory, fork_server):
    return User(tmp_path_factory.mktemp("user"), fork_server, looks_at_figures=True)


@pytest.fixture(scope="session")
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    return wait


@pytest.fixture(scope="session")
def gone():
    def ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return lambda processes: lambda: all(map(ended, processes))


@pytest.fixture
def contributor(user):
    """Someone who works in a checkout of their own."""
    for name in ("benchsuite", "solvers", "problems", "benchmarks"):
        shutil.copytree(ROOT / name, user.folder / name, ignore=_not_the_projects)
    del user.env[discovery.WITHOUT_CHECKOUT]
    user.env["PYTHONPATH"] = str(user.folder)
    return user


def _not_the_projects(folder, names):
    if Path(folder) != package_data.ADAPTERS:
        return ["kernels"]  # compiled code, which serves only where it was compiled
    return [name for name in names if not package_data.is_built_in(Path(folder, name))]


@pytest.fixture
def notebook(tmp_path, monkeypatch, quick_workers):
    """A program in a folder of its own. What it defines and imports from there ends with it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    before = len(DEFINED)
    yield
    del DEFINED[before:]
    for name, module in list(sys.modules.items()):
        names = getattr(module, "__dict__", {})
        if (
            str(tmp_path)
            in f"{names.get('__file__')} {getattr(names.get('__path__'), '_path', '')}"
        ):
            del sys.modules[name]


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    """The address of a Dask scheduler whose worker knows neither the user's folder nor path."""
    pytest.importorskip("distributed")
    code = """
import distributed
with distributed.LocalCluster(
    n_workers=1, threads_per_worker=2, processes=False, protocol="tcp", host="127.0.0.1",
    dashboard_address="127.0.0.1:0", scheduler_kwargs={"dashboard": False}, local_directory=".",
) as cluster:
    print(cluster.scheduler_address, flush=True)
    open(0).read()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    folder = tmp_path_factory.mktemp("dask")
    with subprocess.Popen([sys.executable, "-c", code], cwd=folder, **pipes) as process:
        yield process.stdout.readline().strip()
