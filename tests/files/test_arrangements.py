"""Every arrangement of axes can be stated, and the likely ones are offered."""

import shlex

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from benchsuite import InputError, MimoRate, MinPower, RisRate, SumMI, solve
from benchsuite.files.axes import Layout
from benchsuite.files.selection import Selection, split_axes
from benchsuite.model.sparse import dense
from benchsuite.model.streams import complex_normal, stream
from benchsuite.plugins.discovery import built_in
from benchsuite.suites.batch import stored

HD, HR, G = (complex_normal(stream(0, "x"), 2, *shape) for shape in [(3, 5), (3, 12), (12, 5)])
Z = HR[..., None] * G[:, None]
MIMO = complex_normal(stream(0, "mimo"), 4, 3, 2, 8)  # draw, user, receiver, antenna


def selection_of(flags):
    words = shlex.split(flags)

    def values(flag):
        return [words[place + 1] for place, word in enumerate(words) if word == flag]

    axes, axes_of = split_axes(values("--axes"))
    var = dict(text.split("=") for text in values("--var"))
    layout = next(iter(values("--layout")), None)
    conjugate, columns = "--no-conjugate" not in words, "--columns" in words
    return Selection(var, axes, None, conjugate, columns, axes_of, layout)


def cell(elements):
    holder = np.empty(len(elements), object)
    for place, element in enumerate(elements):
        holder[place] = element
    return holder


class File:
    def __init__(self, folder, variables, suffix=".mat"):
        self.path = folder / f"a{suffix}"
        if suffix == ".h5":
            with h5py.File(self.path, "w") as file:
                file.update(variables)
        else:
            savemat(self.path, variables) if suffix == ".mat" else np.savez(self.path, **variables)

    def source(self, kind, flags="", **settings):
        return stored(kind, [self.path], "file", selection_of(flags), settings, [0])

    def problems(self, kind, flags="", **settings):
        instances = self.source(kind, flags, **settings).instances()
        return [kind.from_arguments(one.data) for one in instances]

    def channels(self, kind, flags=""):
        return np.array([one.channel(np.ones(one.M or 0)) for one in self.problems(kind, flags)])

    def said(self, kind, flags=""):
        try:
            return self.source(kind, flags).description
        except InputError as error:
            return str(error)

    def hints(self, kind, flags=""):
        lines = self.said(kind, flags).splitlines()
        return [line.strip().split("  ")[0] for line in lines if line.startswith("  --")]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("name", built_in().problems)
def test_each_problem_reads_back_from_any_arrangement(tmp_path, name, seed):
    rng, kind = stream(seed, name), built_in().problems[name]
    samples = list(kind.samples().values())
    problem = samples[rng.integers(len(samples))]
    variables, flags, expected = {}, ["--no-conjugate"], {}
    draws = rng.integers(1, 4)
    for argument, value in problem.arguments().items():
        if np.ndim(value) < 2:
            variables[argument] = value
            continue
        expected[argument] = stack = dense(value) * np.arange(1, draws + 1).reshape(
            -1, *[1] * value.ndim
        )
        names = ["draw", *Layout.of(kind, argument).own]
        if np.iscomplexobj(stack) and rng.random() < 0.3:
            stack, names = np.stack([stack.real, stack.imag], axis=-1), [*names, "part"]
        order = rng.permutation(len(names))
        variables[argument] = stack.transpose(order)
        flags.append(f"--axes {argument}={','.join(names[axis] for axis in order)}")
    file = File(tmp_path, variables, rng.choice([".mat", ".npz", ".h5"]))
    read = [one.data for one in file.source(kind, " ".join(flags)).instances()]
    for argument, stack in expected.items():
        assert np.array_equal([data[argument] for data in read], stack), argument


@pytest.mark.parametrize("kind", [RisRate, MinPower])
def test_a_cascade_whose_users_and_antennas_can_be_swapped_says_so(tmp_path, kind):
    file = File(tmp_path, {"Hd": HD.swapaxes(1, 2), "Z": Z.swapaxes(1, 3)})
    assert file.problems(kind)[0].K == 5
    assert "warning" in file.said(kind)
    assert file.channels(kind, file.hints(kind)[0]) == pytest.approx(HD + HR @ G)


def test_an_uplink_with_its_draws_first(tmp_path):
    links = {"hd": HD, "hr": HR, "G": G}
    file = File(tmp_path, {name: link.swapaxes(1, 2) for name, link in links.items()})
    by_variable = (
        "--axes hr=draw,element,user --axes hd=draw,antenna,user --axes G=draw,antenna,element"
    )
    by_hand = '''--var "Hd=hd.'" --var "Hr=hr.'" --var "G=G.'"'''
    for flags in (file.hints(RisRate)[0], by_variable, by_hand):
        assert file.channels(RisRate, flags) == pytest.approx(HD + HR @ G)
    assert "(hdᵀ + hrᵀ·diag(θ)·Gᵀ)·W" in file.said(RisRate, by_variable)


@pytest.mark.parametrize("N", [3, 5])
def test_problems_offer_the_same_readings_and_conjugating_hides_none(tmp_path, N):
    file = File(tmp_path, {"H": HD[..., :N].conj().T})
    assert "--axes antenna,user,draw" in file.hints(MinPower) == file.hints(SumMI)
    assert np.array_equal(file.channels(MinPower, "--axes antenna,user,draw"), HD[..., :N])
    assert "--axes antenna,user,draw" in file.hints(MinPower, "--axes user,antenna,draw --columns")


def test_a_warning_has_at_most_six_lines(tmp_path):
    said = File(tmp_path, {"H": MIMO}, ".npz").said(MimoRate)
    warning = said[said.index("warning:") : said.index("assumed")]
    assert len(warning.splitlines()) == 6
    assert "the likeliest of" in warning


def as_sionna(channels):
    """With two batches of two subcarriers."""
    return np.moveaxis(channels.reshape(2, 2, *channels.shape[1:]), 1, -1)[:, :, :, None, :, None]


@pytest.mark.parametrize("flags", ["", "--layout sionna"])
def test_sionna(tmp_path, flags):
    file = File(tmp_path, {"h": as_sionna(MIMO)}, ".npz")
    assert np.array_equal(file.channels(MimoRate, flags), MIMO)
    assert "2 antennas at each user" in file.said(MinPower, flags)
    file = File(tmp_path, {"h": as_sionna(MIMO[:, :, :1])}, ".npz")
    assert np.array_equal(file.channels(MinPower, flags), MIMO[:, :, 0])
    file = File(tmp_path, {"h": as_sionna(MIMO).repeat(2, axis=3)}, ".npz")
    assert "2 base stations" in file.said(MimoRate, flags)


def test_sionnas_links_through_a_ris(tmp_path):
    links = {"Hd": HD[:, :, None], "Hr": HR[:, :, None], "G": G[:, None]}
    file = File(tmp_path, {name: x[:, :, :, None, :, None, None] for name, x in links.items()})
    assert file.channels(RisRate, "--layout sionna") == pytest.approx(HD + HR @ G)


@pytest.mark.parametrize("subcarriers", [1, 4])
def test_deepmimo_in_python(tmp_path, subcarriers):
    file = File(tmp_path, {"H": np.moveaxis(MIMO[:subcarriers], 0, -1)}, ".npz")
    assert file.hints(MimoRate)[0] == "--layout deepmimo"
    assert np.array_equal(file.channels(MimoRate, "--layout deepmimo"), MIMO[:subcarriers])


def station(channels):
    users = np.moveaxis(channels, 0, -1)
    return {"user": cell([{"channel": one, "loc": [1.0, 2, 3]} for one in users])}


def test_deepmimo_in_matlab(tmp_path):
    file = File(tmp_path, {"dataset": cell([station(MIMO)])})
    assert np.array_equal(file.channels(MimoRate, file.hints(MimoRate)[0]), MIMO)
    file = File(tmp_path, {"dataset": cell([station(MIMO), station(2 * MIMO)])})
    assert "2 base stations" in file.said(MimoRate, "--layout deepmimo")
    for path in ("dataset{2}.user{:}.channel", "dataset{1,end}.user{k}.channel"):
        found = file.channels(MimoRate, f"--var Hd={path} --layout deepmimo")
        assert np.array_equal(found, 2 * MIMO)
    assert "no element {3}" in file.said(MimoRate, "--var Hd=dataset{3}.user{:}.channel")


def test_a_path_through_a_struct_array_and_nested_cells(tmp_path):
    runs = np.array([(H,) for H in HD], [("H", object)])
    file = File(tmp_path, {"runs": runs, "one": {"H": cell(HD)}, "c": cell([cell(HD), cell(-HD)])})
    for path, expected in (("runs(2).H", HD[1:]), ("one(1).H", HD), ("c{2}{1}", -HD[:1])):
        assert np.array_equal(file.channels(MinPower, f"--var Hd={path}"), expected)
    assert "no element (2)" in file.said(MinPower, "--var Hd=one(2).H")


def test_a_path_in_version_7_3(tmp_path):
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        users = []
        for number, channel in enumerate(MIMO[0]):
            user = file.create_group(f"#refs#/{number}")
            user["channel"] = channel.T
            users.append([user.ref])
        file.create_dataset("user", data=users, dtype=h5py.ref_dtype).attrs["MATLAB_class"] = "cell"
    (one,) = stored(MimoRate, [path], "file", Selection(), {}, [0]).instances()
    assert np.array_equal(one.data["Hd"], MIMO[0])


@pytest.mark.parametrize("kind", [RisRate, MinPower])
@pytest.mark.parametrize("row", [0, 12])
def test_the_row_of_a_cascade_that_does_not_factor_is_the_direct_link(tmp_path, kind, row):
    whole = np.insert(Z[0], row, HD[0], axis=1)
    file = File(tmp_path, {"Z": whole.transpose(1, 2, 0)})
    hint = file.hints(kind)[0]
    (problem,) = file.problems(kind, hint)
    assert (problem.M, np.array_equal(problem.Hd, HD[0])) == (12, True)
    assert "read as the direct link" in file.said(kind, hint)
    for variables in ({"cascade": np.roll(whole, 2, axis=1)}, {"cascade": whole, "Hd": HD[0]}):
        assert "does not factor as" in File(tmp_path, variables).said(kind)


@pytest.mark.parametrize("solver", ["power-zf", "power-joint"])
def test_single_precision_has_the_rank_of_its_precision(solver):
    line_of_sight = np.outer(G[0, :, 0], G[0, 0])
    forms = [
        {"Hr": HR[0], "G": line_of_sight},
        {"cascade": HR[0, :, :, None] * line_of_sight},
        {"Hd": HR[0] @ line_of_sight},
    ]
    for links in forms:
        single = {name: link.astype(np.complex64) for name, link in links.items()}
        result = solve(MinPower(**single), solver)
        assert (result.status, "proved infeasible" in result.message) == ("no-solution", True)
    single = solve(MinPower(Hd=HD[0].astype(np.complex64)), solver).objective
    assert single == pytest.approx(solve(MinPower(Hd=HD[0]), solver).objective, rel=1e-5)


def test_settings_in_decibels(tmp_path):
    file = File(tmp_path, {"Hd": HD[0], "sinr": 7})
    (problem,) = file.problems(MinPower, sinr_db=[[0, 10, 20]], noise_dbm=[-80])
    assert [*problem.sinr, problem.noise * 1e11] == pytest.approx([1, 10, 100, 1])
    with pytest.raises(InputError, match="sinr is given twice"):
        file.problems(MinPower, sinr=[2], sinr_db=[3])
    with pytest.raises(InputError, match="did you mean 'sinr_db'"):
        file.problems(MinPower, sinr_dbm=[3])


@pytest.mark.slow
def test_the_flags_and_a_suites_keys_agree(user):
    File(user.folder, {"h": as_sionna(MIMO[:, :, :1])}, ".npz")
    File(user.folder, {"h": MIMO[:, :, 0].T})
    flags = ["--layout", "sionna", "--set", "sinr_db=3", "--out", "solved"]
    user("solve", "min-power", "a.npz", "-s", "power-zf", *flags)
    entries = [
        'file = "a.npz"\nlayout = "sionna"',
        'file = "a.mat"\naxes = {h = "antenna,user,draw"}',
    ]
    tables = "".join(f"[[instances]]\n{entry}\nsinr_db = [3, 13]\n" for entry in entries)
    user.write("s.toml", f'problem = "min-power"\n{tables}')
    user.run("power-zf")
    solved = [record["objective"] for record in user.records("solved")]
    found = [record["objective"] for record in user.records()]
    assert found == pytest.approx([*solved, *np.multiply(10, solved)] * 2)
    user("verify", "out", "solved")
