"""What we assume about Numba's cache and about macOS."""

import resource
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from benchsuite.model import threads
from benchsuite.running import limits, usage

PART = "from benchsuite.model.compiled import part\n@part\ndef offset():\n    return {}\n"
KERNEL = """
from benchsuite.model.compiled import kernel
from parts import offset
@kernel
def shifted(x):
    return x + offset()
"""


def run(user, before="", after_import="", value="1", **options):
    code = f"{before}\nfrom kernels import shifted\n{after_import}\n"
    code += f"print(shifted({value}), len(shifted.stats.cache_hits))"
    options.setdefault("env", {})  # such as NUMBA_CACHE_DIR
    command = [sys.executable, "-B", "-c", code]
    ran = subprocess.run(command, cwd=user.folder, capture_output=True, text=True, **options)
    return ran.stdout.strip() or ran.stderr


@pytest.mark.slow
def test_the_cache_follows_the_parts_and_survives_damage_and_a_full_disk(user):
    def full_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    user.write("kernels.py", KERNEL)
    user.write("parts.py", PART.format(1))
    assert [run(user, preexec_fn=full_disk), run(user), run(user)] == ["2 0", "2 0", "2 1"]
    user.write("parts.py", PART.format(2))
    assert run(user) == "3 0"
    for path in user.folder.glob("__pycache__/**/*.nb?"):
        path.write_bytes(b"damaged")
    assert [run(user), run(user)] == ["3 0", "3 1"]


@pytest.mark.slow
def test_an_edit_after_the_import_is_not_cached_as_if_it_had_been_compiled(user):
    user.write("kernels.py", KERNEL)
    user.write("parts.py", PART.format(1))
    assert run(user, after_import=f"open('parts.py', 'w').write({PART.format(2)!r})") == "2 0"
    assert run(user) == "3 0"


@pytest.mark.slow
def test_an_interrupted_write_serves_no_other_code(user):
    dies = "import os\nmove = os.replace\n"
    dies += "os.replace = lambda a, b: os._exit(1) if b.endswith('.nbc') else move(a, b)"
    user.write("kernels.py", KERNEL)
    user.write("parts.py", PART.format(1))
    run(user)
    user.edit("kernels.py", "x + offset()", "x - offset()")
    assert run(user, before=dies) == ""
    assert run(user) == "0 0"


@pytest.mark.slow
def test_two_writers_at_once_keep_their_signatures_apart(user):
    # Between its index and its data, a second writer that has read no index yet writes both.
    other = "from kernels import shifted; shifted(0.5)"
    meanwhile = f"""
import os, subprocess, sys
move = os.replace
def replace(a, b):
    if b.endswith('.nbi'):
        return None
    subprocess.run([sys.executable, '-B', '-c', {other!r}])
    move(a, b)
os.replace = replace
"""
    user.write("kernels.py", KERNEL)
    user.write("parts.py", PART.format(1))
    assert run(user, before=meanwhile) == "2 0"
    assert run(user, value="0.5") == "1.5 1"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["caching.FunctionCache", "runtime.rtsys"])
def test_kernels_are_still_cached_when_numba_moves_an_internal_name(user, name):
    # Numba itself still needs the name, once it compiles.
    move = f"import numba.core.cpu, numba as n; kept = n.core.{name}; del n.core.{name}"
    hidden = {"before": move, "after_import": f"n.core.{name} = kept"}
    user.write("kernels.py", KERNEL)
    user.write("parts.py", PART.format(1))
    assert [run(user, **hidden), run(user, **hidden)] == ["2 0", "2 1"]


@pytest.mark.slow
def test_numbas_plain_cache_follows_the_parts_too(user):
    plain = "import benchsuite.model.compiled as c; c._has_known_cache = lambda _: False"
    user.write("kernels.py", KERNEL)
    user.write("parts.py", PART.format(1))
    assert [run(user, before=plain), run(user, before=plain)] == ["2 0", "2 1"]
    user.write("parts.py", PART.format(2))
    assert run(user, before=plain) == "3 0"


def test_children_count_towards_memory_where_their_shared_pages_are_secret(monkeypatch):
    def refuse(process):
        raise psutil.AccessDenied(process.pid)

    monkeypatch.setattr(psutil.Process, "memory_full_info", refuse)
    code = "x = b'1' * 200_000_000; print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as child:
        child.stdout.readline()
        own = psutil.Process()
        added = usage.memory_of(own, [psutil.Process(child.pid)]) - usage.memory_of(own, [])
        child.kill()
    assert 190e6 < added < 250e6


@pytest.mark.slow
def test_kernels_work_where_no_cache_can_be_written(user):
    user.write("kernels.py", KERNEL)
    user.write("parts.py", PART.format(1))
    # A file stands where each cache folder would go, which stops even the superuser.
    user.write("__pycache__", "")
    env = {"HOME": str(user.write("home", ""))}
    assert run(user, env=env) == "2 0"
    said = run(user, before="import sys; sys.stderr = sys.stdout", env=env)
    assert said.count("cannot be cached") == 1


def test_a_run_says_once_that_it_cannot_cache(user):
    user.suite(seeds=2)
    user.write("solvers/_kernels.py", KERNEL.replace("from parts", "from _parts"))
    user.write("solvers/_parts.py", PART.format(1))
    body = "import _kernels\nos.replace = None\n_kernels.shifted(1), _kernels.shifted(0.5)"
    user.adapter("mine", f"{body}\nreturn ctx.start")
    said = user.run("mine", flags=["--jobs", 2, "--no-bounds"]).stderr
    assert said.count("cannot be cached") == 1


@pytest.mark.slow
def test_cache_files_leave_room_within_the_path_limit_of_windows(user):
    user.write(
        "kernels.py",
        KERNEL.replace("def shifted", f"def {'long' * 20}") + f"shifted = {'long' * 20}",
    )
    user.write("parts.py", PART.format(1))
    assert [run(user), run(user)] == ["2 0", "2 1"]
    files = [path.relative_to(user.folder) for path in user.folder.glob("__pycache__/**/*.nb?")]
    assert 0 < max(len(str(path)) for path in files) < 60


@pytest.mark.slow
def test_solvers_run_without_jit_and_are_measured_again_with_it(user):
    entries = [
        '{problem = "unit-modulus", family = "wishart", M = 4, solvers = ["coordinate", "mine"]}',
        '{problem = "wmmse-step", family = "middle", M = 4, K = 3, solvers = ["dual"]}',
    ]
    user.write("s.toml", f"repeats = 0\nbounds = false\ninstances = [{', '.join(entries)}]")
    user.adapter("mine", "return ctx.start")
    user.env["NUMBA_DISABLE_JIT"] = "1"
    assert "NUMBA_DISABLE_JIT is set" in user.run().stderr
    del user.env["NUMBA_DISABLE_JIT"]
    assert "NUMBA_DISABLE_JIT" not in user.run().stderr
    objectives = [record["objective"] for record in user.records()]
    assert objectives[:3] == pytest.approx(objectives[3:])


def test_accelerate_is_switched_to_one_thread_and_back(monkeypatch):
    calls = []
    library = SimpleNamespace(BLASSetThreading=calls.append, BLASGetThreading=lambda: 0)
    monkeypatch.setattr(threads, "_accelerate", lambda: library)
    with threads.one_thread():
        assert calls == [1]
    assert calls == [1, 0]
    assert threads.ENVIRONMENT["VECLIB_MAXIMUM_THREADS"] == "1"


@pytest.mark.parametrize(
    ("own", "file"),
    [
        ("0::/", "memory.max"),
        ("0::/slurm/job/step", "slurm/job/memory.max"),
        ("4:memory:/docker/hidden\n0::/", "memory/memory.limit_in_bytes"),
        ("4:cpu,memory:/slurm/job", "memory/slurm/job/memory.limit_in_bytes"),
    ],
)
def test_the_memory_limit_of_a_container_or_a_batch_job(user, own, file):
    user.write("proc/self/cgroup", own)
    user.write("sys/fs/cgroup/slurm/memory.max", "max\n")
    user.write("sys/fs/cgroup/memory/other/memory.limit_in_bytes", "1\n")
    user.write(f"sys/fs/cgroup/{file}", "2000000000\n")
    assert list(limits._cgroup_limits(user.folder)) == [2e9]
