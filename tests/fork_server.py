"""Runs `python -m benchsuite` and scripts in forks of a process that has imported what they need.

Those imports take longer than most of the tests' commands. A request is a line of JSON with the
folder, the words after `python`, the environment, whether to render figures, and two files for the
output. The reply is the exit code. The server's argument is the socket of `forked_workers.py`.
"""

import gc
import json
import os
import runpy
import signal
import sys
from importlib import import_module

import forked_workers
from matplotlib.figure import Figure

from benchsuite import generate
from benchsuite.model.streams import stream
from benchsuite.plugins.discovery import built_in
from benchsuite.plugins.processes import ProcessGroup
from benchsuite.records.provenance import environment
from benchsuite.report import style

SECONDS = 300
IMPORTED = [
    "benchsuite.cli.main",
    "benchsuite.workflow.execution",
    "benchsuite.workflow.suites",
    "benchsuite.workflow.checking",
    "benchsuite.workflow.closing",
    "benchsuite.report.build",
    "benchsuite.running.worker",
    "cvxpy",
    "matplotlib.backends.backend_pdf",
    "benchsuite.report.plotting",
    "pymanopt",
    "scipy.io",
    "scipy.optimize",
    "scipy.linalg",
    "scipy.sparse",
]
BLANK = style.rendered(Figure((0.1, 0.1)), "png", 10)


def fill_caches():
    """Those that depend on the package alone: its parsed imports, some kernels, and the fonts."""
    environment(built_in())
    problem = generate("unit-modulus", "wishart", M=4)
    problem.bound(problem.multipliers())
    problem.reference(stream(0, "reference"))
    with style.settings():
        axes = style.new_figure().subplots()
        axes.set(xlabel="x", yscale="log")
    style.rendered(axes.figure, "pdf", 10)


def next_request():
    """Returns in a fork, which then ends as any interpreter does."""
    for line in sys.stdin:
        child = os.fork()
        if child == 0:
            return json.loads(line)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
    sys.exit()


def run(folder, words, variables, renders, out, err):
    os.environ.clear()
    os.environ.update(variables)
    signal.alarm(SECONDS)
    for descriptor, path in enumerate([os.devnull, out, err]):
        opened = os.open(path, os.O_RDWR | os.O_APPEND)
        os.dup2(opened, descriptor)
        os.close(opened)
    if not renders:
        style.rendered = lambda drawn, format, dpi: BLANK
    os.chdir(folder)
    sys.path[0] = folder
    if words[:2] == ["-m", "benchsuite"]:
        sys.argv[1:] = words[2:]
        runpy.run_module("benchsuite", run_name="__main__", alter_sys=True)
    else:
        sys.argv[:] = words
        runpy.run_path(words[0], run_name="__main__")


if __name__ == "__main__":
    for name in IMPORTED:
        import_module(name)
    fill_caches()
    gc.freeze()
    forked_workers.serve(sys.argv[1])
    ProcessGroup.start_python = forked_workers.start_by_fork(sys.argv[1])
    print("ready", flush=True)
    run(*next_request())
