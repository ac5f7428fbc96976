import json
import re
import signal
import time
from pathlib import Path

import psutil
import pytest

from benchsuite.plugins.discovery import built_in
from benchsuite.plugins.matlab import interpreter
from benchsuite.records.store import Store

PAGE = (Path(__file__).parents[2] / "docs/guides/matlab.md").read_text(encoding="utf-8")
POWER = re.findall(r"```matlab\n(.*?)```", PAGE, re.DOTALL)[0]
TWIN = """
theta = ctx.start.theta
for _ in range(200):
    theta = np.exp(1j * np.angle(problem.C @ theta))
return Answer(theta=theta)
"""
START = "answer = ctx.start;"
needs_octave = pytest.mark.skipif(bool(interpreter.obstacle()), reason=str(interpreter.obstacle()))


def function(user, name, body, marker="unit-modulus", folder="solvers"):
    head = f"function answer = {name}(problem, ctx, options)\n% benchsuite: {marker}\n"
    return user.write(f"{folder}/{name}.m", f"{head}{body}\nend\n")


@pytest.mark.slow
@needs_octave
def test_the_documented_power_method_equals_its_twin(user):
    user.write("solvers/my_power.m", POWER)
    user.adapter("twin", TWIN)
    user.suite(seeds=3, M=16, extra='[[instances]]\nfamily = "multi"\nM = 200\nform = "factored"')
    assert "steps=200" in user("list").stdout
    assert "failed" not in user("check", "my-power").stdout
    assert "Octave" in user.run("twin", "my-power").stdout
    records = user.records()
    assert [r["objective"] for r in records[1::2]] == pytest.approx(
        [r["objective"] for r in records[::2]], rel=1e-9
    )
    assert records[1]["metrics"]["iterations"] == 200
    assert "parallel" not in records[1]["metrics"]
    user("report", "out")
    row = user.summary().iloc[1]
    assert row["speedup"] > 0
    assert row["interpreter"] == user.records(name="provenance")[-1]["interpreter"]
    assert row["interpreter"] in (user.folder / "out/report/tables.tex").read_text()


@pytest.mark.slow
@needs_octave
@pytest.mark.parametrize("problem", [*built_in().problems, "my-toy"])
def test_a_new_one_conforms(user, problem):
    user("new-problem", "my-toy")
    user("new-solver", "my-idea", "--problem", problem, "--language", "matlab")
    assert {line.split()[0] for line in user("check", "my-idea").stdout.splitlines()[:-1]} == {
        "passed"
    }


DRAWS = "figure; h = plot(1:3); hold on; grid on; set(h, 'LineWidth', 2); set(gca, 'FontSize', 9);"
DRAWS += "legend('a'); xlabel('x'); saveas(gcf, 'a.png'); assert(sum(hist(1:9)) == 9); close all;"
FAULTS = {  # at M = 5 only, so that they pass the warm-up
    "raises": ("helper();", "error", "no luck (helper.m, line 2)"),
    "exits": ("exit(3);", "error", "exited with code 3 while it ran exits.m"),
    "clears": ("clear all; fclose('all'); answer.theta = ones(5, 1); return", "ok", ""),
    "moves": ("cd('/'); restoredefaultpath();", "ok", ""),
    "asks": ("input('? ');", "error", "asks.m, line 3"),
    "draws": (DRAWS, "ok", ""),
    "prints": ("disp(repmat('noise', 1, 1e5));", "ok", ""),
    "spins": ("while true, end", "timeout", "time limit"),
    "hoards": ("x = rand(1e8, 1); pause(2);", "memory", "memory limit"),
    "declines": ("error('benchsuite:skip', 'not at %d', 5);", "skipped", "not at 5"),
    "row": ("answer.Theta = single(ones(1, 5)); answer.note = {1}; return", "ok", ""),
    "bare": ("answer = true(5, 1); return", "ok", ""),
    "misnames": ("answer.x = 1; return", "infeasible", "has no theta (it has x)"),
    "texts": ("answer.theta = 'hello'; return", "infeasible", "is a char"),
    "counts": ("answer = ctx.start; answer.iterations = 1:3; return", "error", "one number"),
    "forgets": ("return", "error", "answer"),
}


@pytest.mark.slow
@needs_octave
def test_each_fault_is_one_record_and_harms_no_other(user):
    user.suite(seeds=1, M=[5, 7])
    user.write("solvers/box/deep/helper.m", "function helper()\nerror('no luck');\nend\n")
    for name, (line, *_) in FAULTS.items():
        function(user, name, f"if problem.M == 5, {line}\nend\n{START}")
    function(user, "typo", "x = (1 +;")
    ran = user.run(*FAULTS, "typo", flags=["--timeout", 3, "--memory", 0.3, "--json"], code=1)
    records = [json.loads(line) for line in ran.stdout.splitlines()]
    for record, (_, status, message) in zip(records, FAULTS.values(), strict=False):
        assert (record["status"], message in record["message"]) == (status, True), record
    assert {record["status"] for record in records[len(FAULTS) + 1 : -1]} == {"ok"}
    assert not re.search(r"(reply|request)\.mat|fread", ran.stderr)
    assert re.search(r"line 3.*typo\.m", records[-1]["message"])


@needs_octave
def test_odd_paths_and_options_stay_text_and_numbers_are_doubles(user):
    user.suite(seeds=2)
    folder = 'it\'s "mine": 求解器; $(x)'
    checks = "assert(isa(problem.M, 'double') && iscolumn(ctx.start.theta) && isempty(problem.F));"
    values = "options.note, options.lambda / 2, getpid(), randi(1e9)"
    report = f"error('benchsuite:skip', '%s|%g|%d|%d', {values});"
    function(user, "echoes", checks + report, "unit-modulus note='a b' lambda=1", folder)
    text = "'); exit(1); %d \"é中\\"
    user.run(f"echoes[note={text}]", "echoes", flags=["--solver-path", folder])
    notes, halves, processes, draws = zip(
        *(r["message"].split("|") for r in user.records()), strict=True
    )
    assert notes == (text, "a b") * 2
    assert set(halves) == {"0.5"}
    assert len(set(processes)) == 1
    assert draws[0] == draws[1] != draws[2]


@pytest.mark.slow
@needs_octave
def test_it_works_inside_us_ago_and_the_transfer_is_off_the_clock(user):
    user("new-solver", "phases", "--problem", "unit-modulus", "--language", "matlab")
    user("new-solver", "beams", "--problem", "wmmse-step", "--language", "matlab")
    user.write("s.toml", 'problem = "sum-mi"\nrepeats = 0\n[[instances]]\nfamily = "point"\nM = 6')
    user.run(
        "us-ago-r[step=dual]",
        "us-ago-r[phase=phases,step=dual]",
        "us-ago-r[step=beams,max_outer=1,max_inner=2]",
    )
    python, mixed, _ = user.records()
    assert mixed["objective"] == pytest.approx(python["objective"], rel=1e-5)
    assert mixed["interpreter"].startswith(("Octave", "MATLAB"))
    # A transfer that is slowed by far more than any noise.
    slow = "from benchsuite.plugins.matlab.interpreter import Interpreter as I\nask = I.ask\n"
    slow += "I.ask = lambda *a: (time.sleep(1), ask(*a))[1]\n"
    slow += "answer = ctx.solve(problem, 'idle')\nI.ask = ask\nreturn answer"
    user.adapter("outer", slow)
    function(user, "idle", START)
    user.suite(seeds=1, extra="repeats = 0")
    user.run("outer")
    assert user.records()[-1]["time_s"] < 1


@pytest.mark.slow
@needs_octave
def test_a_changed_helper_runs_again_and_another_solver_does_not(user):
    user.suite(seeds=1)
    function(user, "mine", "answer.theta = tools.ones_for(problem.M);")
    helper = "function x = ones_for(n)\nx = ones(n, 1);\nend\n"
    user.write("solvers/box/+tools/ones_for.m", helper)
    user.run("mine")
    function(user, "other", START)
    user.run("mine")
    assert len(user.records()) == 1
    user.write("solvers/box/+tools/ones_for.m", helper.replace("= ones(", "= -ones("))
    user.run("mine")
    assert len(user.records()) == 2


@pytest.mark.slow
@needs_octave
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupt_leaves_no_process_or_file(user, stop, wait_for, gone):
    scratch = user.write("tmp/keep", "").parent
    user.env["TMPDIR"] = str(scratch)
    user.write("C.csv", "2,1\n1,3")
    body = "if problem.M == 2\nfclose(fopen(tempname(), 'w')); fclose(fopen('spinning', 'w'));\n"
    function(user, "spins", f"{body}while true, end\nend\n{START}")
    process = user.start("solve", "unit-modulus", "C.csv", "-s", "spins")
    wait_for((user.folder / "spinning").exists)
    children = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(stop)
    wait_for(gone(children))
    wait_for(lambda: [path.name for path in scratch.iterdir()] == ["keep"])
    assert "Traceback" not in process.communicate()[1]


def test_without_an_interpreter_runs_are_skipped_with_advice(user):
    user.env |= {"PATH": str(user.folder), interpreter.CHOICE: ""}
    user.suite(seeds=1)
    function(user, "mine", START)
    function(user, "wrong", START, marker="unit-modulos")
    ran = user.run("mine")
    assert "apt install octave" in user.records()[0]["message"]
    assert "wrong.m failed to load: unknown problem 'unit-modulos'" in ran.stderr


def test_matlab_comes_before_octave_unless_the_variable_chooses(user, monkeypatch):
    for name in ("matlab", "octave-cli"):
        user.write(f"bin/{name}", "").chmod(0o755)
    monkeypatch.setenv("PATH", str(user.folder / "bin"))
    monkeypatch.setenv(interpreter.CHOICE, "")
    assert interpreter.find_program().command[1:] == [
        "-singleCompThread",
        "-batch",
        "cd(getenv('BENCHSUITE_SCRATCH')); benchsuite_serve",
    ]
    monkeypatch.setenv(interpreter.CHOICE, "octave")
    assert "--no-line-editing" in interpreter.find_program().command


# Octave, behind stand-ins that behave as MATLAB is documented to.
AS_MATLAB = {
    "save.m": """
        function save(file, varargin)
        reply = compact(evalin('caller', 'reply'));
        builtin('save', file, '-v6', '-struct', 'reply');
        end
        function x = compact(x)
        if isstruct(x)
            x = structfun(@compact, x, 'UniformOutput', false);
        elseif iscell(x)
            x = cellfun(@compact, x, 'UniformOutput', false);
        elseif isa(x, 'double') && isreal(x) && isequal(x, double(uint8(x)))
            x = uint8(x);
        end
        end""",
    "rng.m": """
        function rng(seed, generator)
        if nargin < 2 && exist([getenv('TMPDIR') '/legacy'], 'file')
            error('The current random number generator is the legacy generator.');
        end
        rand('state', seed);
        end""",
}


@pytest.mark.slow
@needs_octave
def test_small_whole_numbers_legacy_seeds_and_a_startup_that_moves_as_on_matlab(user):
    for name, code in AS_MATLAB.items():
        user.write(f"matlab/{name}", code)
    startup = f"warning('off', 'all'); addpath('{user.folder}/matlab'); cd('/');"
    octave = interpreter.find_program().path
    user.write("bin/matlab", f'#!/bin/sh\nexec {octave} -fqH --eval "{startup} $3"\n').chmod(0o755)
    user.env[interpreter.CHOICE] = str(user.folder / "bin/matlab")
    body = "rand('seed', 1); fclose(fopen([getenv('TMPDIR') '/legacy'], 'w'));\n"
    body += f"{START} answer.iterations = 200; answer.converged = 1; ctx.record(answer);"
    function(user, "whole", body, "sum-mi")
    function(user, "bare", "answer = ones(problem.M, 1);")
    user.suite(seeds=1, extra='[[instances]]\nproblem = "sum-mi"\nfamily = "point"\nM = 4')
    user.run("whole", "bare")
    whole, bare = user.records()
    assert (whole["metrics"]["iterations"], whole["metrics"]["users"]) == (200, 5)
    assert (whole["interpreter"][:6], bare["status"]) == ("MATLAB", "ok")


def helper(user, path, body):
    return user.write(f"{path}.m", f"function y = {Path(path).name}(varargin)\ny = {body};\nend\n")


def tells(user, name, expression, folder="solvers"):
    """A solver whose iterations are the expression's value."""
    function(user, name, f"{START} answer.iterations = {expression};", folder=folder)


def told(user, *solvers):
    before = len(user.records())
    said = user.run(*solvers).stderr
    return {r["solver"]: r["metrics"]["iterations"] for r in user.records()[before:]}, said


@pytest.mark.slow
@needs_octave
def test_two_groups_keep_their_own_helpers_and_share_a_toolbox(user):
    user.suite(seeds=2)
    helper(user, "solvers/toolbox/shared", "10")
    for group, value in (("ada", 1), ("bob", 2)):
        tells(user, f"by_{group}", "step() + deep() + shared()", f"solvers/{group}")
        helper(user, f"solvers/{group}/step", value)
        helper(user, f"solvers/{group}/lib/deep", 100 * value)
    found, said = told(user, "by-ada", "by-bob")
    assert found == {"by-ada": 111, "by-bob": 212}
    assert "is both" not in said
    helper(user, "solvers/bob/step", 3)
    assert told(user, "by-ada", "by-bob")[0] == {"by-bob": 213}


@needs_octave
def test_a_name_that_stays_ambiguous_is_reported_with_both_files(user):
    user.suite(seeds=1)
    for group, value in (("ada", 1), ("bob", 2)):
        helper(user, f"solvers/{group}/method_{group}", "step()")
        helper(user, f"solvers/{group}/step", value)
        tells(user, f"by_{group}", f"method_{group}()")
    function(user, "variable", f"step = 7; {START} answer.iterations = step;")
    found, said = told(user, "by-ada", "by-bob", "variable")
    assert found == {"by-ada": 1, "by-bob": 2, "variable": 7}
    assert (
        "by-bob: 1 ok: step is both solvers/bob/step.m, which ran, and solvers/ada/step.m" in said
    )
    assert "variable:" not in said


@pytest.mark.slow
@needs_octave
def test_code_outside_solvers_is_fingerprinted_if_it_can_run(user):
    user.suite(seeds=1)
    tells(user, "near", "step()")
    function(user, "far", f"addpath('lib'); {START} answer.iterations = other();")
    for path in ("solvers/step", "step", "lib/other", "unrelated"):
        helper(user, path, len(path))
    found, said = told(user, "near", "far")
    assert found == {"near": 4, "far": 9}
    assert "step is both ./step.m, which ran, and solvers/step.m" in said
    helper(user, "unrelated", 0)
    assert told(user, "near", "far")[0] == {}
    helper(user, "step", 5)
    helper(user, "lib/other", 6)
    assert told(user, "near", "far")[0] == {"near": 5, "far": 6}


@needs_octave
def test_a_stand_in_shadows_a_built_in_only_for_the_solver_that_it_serves(user):
    user.suite(seeds=2)
    helper(user, "solvers/box/norm", 77)  # compiled in Octave
    helper(user, "solvers/box/method", "norm(3)")
    helper(user, "solvers/box/lib/trace_/trace", 88)  # one of its .m files
    tells(user, "owner", "method() + trace(4)")
    tells(user, "other", "norm(3) + trace(4)")
    assert told(user, "owner", "other")[0] == {"owner": 81, "other": 7}


@pytest.mark.slow
@needs_octave
@pytest.mark.parametrize("call", ["theta", "'theta', theta", "struct('theta', theta)"])
def test_recorded_iterates_equal_those_of_a_twin_in_python(user, call):
    code = re.sub(r"ctx\.record\(.*\);", f"ctx.record({call});", POWER)
    user.write("solvers/my_power.m", code.replace("200", "600"))
    recording = TWIN.replace("200", "600").replace(
        "\nreturn", "\n    ctx.record(theta=theta)\nreturn"
    )
    user.adapter("twin", recording)
    user.suite(seeds=1, M=12, extra="repeats = 0")
    user.run("my-power", "twin")
    with Store(user.folder / "out") as store:
        ours, twins = (store.arrays_at(record.arrays)["trace"] for record in store.records)
    assert ours[:, 1] == pytest.approx(twins[:, 1])
    assert 500 < len(ours) < 520
    assert 0 < ours[0, 0] < ours[-1, 0] <= user.records()[0]["time_s"]


@needs_octave
def test_the_marker_line_may_say_what_to_derive(user):
    user.suite(seeds=1, extra='[[instances]]\nfamily = "multi"\nform = "factored"')
    for name, marker in (("none", "unit-modulus()"), ("dense", "unit-modulus(C) a=1")):
        function(user, name, f"{START} answer.iterations = isfield(problem, 'C');", marker)
    user.run("none", "dense")
    assert [record["metrics"]["iterations"] for record in user.records()] == [0, 1, 1, 1]


@needs_octave
@pytest.mark.posix("guard process")
def test_the_interpreter_ends_without_a_word_when_its_owner_has_gone(capfd):
    running = interpreter.Interpreter(interpreter.find_program())
    time.sleep(0.5)  # until it waits for a request
    running._group._group.guard.stdin.close()  # as the system does when the owner ends
    running.process.wait(60)
    running.close()
    assert not re.search(r"\.mat|fread", capfd.readouterr().err)


@needs_octave
def test_a_persistent_cache_gets_its_real_time(user):
    body = "persistent seen\nif ~isequal(seen, problem.C), pause(0.15); seen = problem.C; end\n"
    function(user, "keeps", body + START)
    user.suite(seeds=1)
    assert "from one call to the next" in user.run("keeps").stderr
    assert user.records()[0]["time_s"] > 0.14


LIBRARY = """
global state
fresh = isempty(state);
if fresh
    state = 1;
    addpath(fullfile(pwd(), 'library'));
end
if problem.M == 7
    state = [];
    error('benchsuite:skip', 'not this one');
end
answer = struct('theta', ctx.start.theta, 'iterations', fresh + 10 * from_library());
"""


@needs_octave
def test_each_solver_keeps_its_own_globals_and_path(user):
    """As CVX does, it starts once. `iterations` tells whether the scored call had to."""
    function(user, "library", LIBRARY)
    user.write("library/from_library.m", "function y = from_library()\ny = 1;\nend\n")
    peeks = "global state\nanswer.iterations = numel(state) + exist('from_library');"
    for name in ("exchange", "call", "restore"):  # the driver has functions of these names
        function(user, name, f"{START}\n{peeks}")
    user.suite(M=[8, 7, 9], extra="repeats = 0\nbounds = false")
    user.run("library", "exchange", "call", "restore")
    found = {(r["solver"], r["status"], r["metrics"].get("iterations")) for r in user.records()}
    others = {(name, "ok", 0) for name in ("exchange", "call", "restore")}
    assert found == {("library", "ok", 10), ("library", "skipped", None), *others}
