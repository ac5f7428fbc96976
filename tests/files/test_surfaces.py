"""Surfaces as people save them. Each test builds the channel again as the file's author would."""

import json

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from benchsuite import InputError, RisRate, SumMI
from benchsuite.files.selection import Selection
from benchsuite.model.streams import complex_normal, random_phases, stream
from benchsuite.suites.batch import stored

M = 7
THETA = random_phases(stream(0, "theta"), M)


def links(K, N, *draws):
    """hd, hr and G, with a column for each user and any draws last."""
    shapes = {"hd": (N, K), "hr": (M, K), "G": (M, N)}
    return {name: complex_normal(stream(0, name), *s, *draws) for name, s in shapes.items()}


def authors_channel(hd, hr, G, theta=THETA):
    return hd.conj().T + hr.conj().T @ np.diag(theta) @ G


def draw(variables, number):
    return {name: value[..., number] for name, value in variables.items()}


def read(*paths, kind=RisRate, settings=None, **selection):
    source = stored(kind, paths, "file", Selection(**selection), settings or {}, [0])
    return [kind.from_arguments(one.data) for one in source.instances()], source.description


def saved(folder, variables, name="a.mat"):
    savemat(folder / name, variables)
    return folder / name


@pytest.mark.parametrize(("K", "N"), [(3, 3), (3, 5), (1, 4), (2, 1), (M, M)])
def test_columns_give_the_authors_channel_and_say_so(tmp_path, K, N):
    variables = links(K, N)
    (problem,), said = read(saved(tmp_path, variables), columns=True)
    assert problem.channel(THETA) == pytest.approx(authors_channel(**variables))
    assert "(hdᴴ + hrᴴ·diag(θ)·G)·W" in said
    assert "warning" not in said
    (plain,), said = read(tmp_path / "a.mat", columns=True, conjugate=False)
    assert plain.Hr == pytest.approx(variables["hr"].T)
    assert "(hdᵀ + hrᵀ·diag(θ)·G)·W" in said


@pytest.mark.parametrize("axes", [None, "element,user"])
def test_shapes_that_fit_only_as_columns_lead_there(tmp_path, axes):
    with pytest.raises(InputError, match="give --columns"):
        read(saved(tmp_path, links(3, 5)), axes=axes)


@pytest.mark.parametrize(
    ("K", "selection", "formula"),
    [
        (3, {"axes": "element,user"}, "hd + hrᵀ·"),
        (3, {"var": {"Hr": "hr'", "Hd": "hd", "G": "G"}}, "hd + hrᴴ·"),
        (M, {}, "hd + hr·"),
    ],
)
def test_the_released_flags_keep_their_meaning_and_name_columns(tmp_path, K, selection, formula):
    variables = links(K, K)
    (problem,), said = read(saved(tmp_path, variables), **selection)
    assert np.array_equal(problem.Hd, variables["hd"])
    assert formula in said
    assert "give --columns" in said


def test_rows_get_no_hint_and_a_stranger_named_cascade_is_left_alone(tmp_path):
    hd, hr, G = links(3, 5).values()
    rows = {"Hd": hd.T, "Hr": hr.T, "G": G, "cascade": np.ones((2, 2, 2))}
    assert "--columns" not in read(saved(tmp_path, rows))[1]


@pytest.mark.parametrize("axes", [None, "element,draw"])
@pytest.mark.parametrize("direct", [0, 1])
def test_one_user_with_a_column_for_each_draw(tmp_path, axes, direct):
    variables = links(1, 5, 2)
    variables["hd"] *= direct
    flat = {name: value.squeeze() for name, value in variables.items() if value.any()}
    problems, _ = read(saved(tmp_path, flat), columns=True, axes=axes)
    assert len(problems) == 2
    for number, problem in enumerate(problems):
        assert problem.channel(THETA) == pytest.approx(authors_channel(**draw(variables, number)))


@pytest.mark.parametrize("form", ["named", "alike", "npy"])
def test_one_file_for_each_matrix(tmp_path, form):
    variables = links(3, 5, 2)
    for name, value in variables.items():
        if form == "npy":
            np.save(tmp_path / f"{name}.npy", np.moveaxis(value, -1, 0))
        else:
            saved(tmp_path, {name if form == "named" else "data": value}, f"{name}.mat")
    problems, _ = read(*sorted(tmp_path.iterdir()), columns=True)
    assert len(problems) == 2
    for number, problem in enumerate(problems):
        assert problem.channel(THETA) == pytest.approx(authors_channel(**draw(variables, number)))


def test_an_argument_in_two_files_is_a_question(tmp_path):
    hd, hr, G = links(3, 5).values()
    first = saved(tmp_path, {"hd": hd, "hr": hr, "power": 1})
    second = saved(tmp_path, {"G": G, "power": 2}, "b.mat")
    with pytest.raises(InputError, match=r"--var power=a\.power"):
        read(first, second, columns=True)
    assert read(first, second, columns=True, settings={"power": [3]})[0][0].power == 3


@pytest.mark.parametrize("K", [1, 3])
@pytest.mark.parametrize("size", [1, 1e-12])
def test_a_cascade_is_factored(tmp_path, K, size):
    hd, hr, G = links(K, 5).values()
    hr[0], hr[1, 0] = 0, 0
    Z = size * hr.T[:, :, None] * G
    expected = size * hd.T + THETA @ Z
    built = RisRate(Hd=size * hd.T, cascade=Z)
    (problem,), said = read(saved(tmp_path, {"Hd": size * hd.T, "Z": Z.squeeze()}))
    assert "row k of Hd + θᵀ·Z_k" in said
    assert K == 1 or "--columns" not in said
    for found in (built, problem):
        assert found.channel(THETA) / size == pytest.approx(expected / size)


def test_a_cascade_that_does_not_factor_is_refused_with_the_place():
    _, hr, G = links(3, 5).values()
    Z = hr.T[:, :, None] * G
    assert RisRate(cascade=Z.astype(np.complex64)).M == M
    Z[2, 4, 0] += 1e-3
    with pytest.raises(InputError, match=r"does not factor.*element 4"):
        RisRate(cascade=Z)
    with pytest.raises(InputError, match="not both"):
        RisRate(cascade=Z, G=G)


@pytest.mark.parametrize(("size", "warned"), [(1e-6, True), (1, False), (1e6, True)])
def test_an_absurd_snr_under_the_default_noise_is_named(tmp_path, size, warned):
    hd, hr, G = links(3, 5).values()
    path = saved(tmp_path, {"H": size * hd.T, "Hr": size * hr.T, "G": G})
    for kind in (RisRate, SumMI):
        assert ("SNR is" in read(path, kind=kind)[1]) == warned
        assert "SNR is" not in read(path, kind=kind, settings={"noise": [1]})[1]


def test_the_saved_answer_reaches_its_value_in_the_authors_model_and_a_suite_agrees(user):
    variables = links(3, 3)
    for name, value in variables.items():
        saved(user.folder, {name: value}, f"{name}.mat")
    files = [f"{name}.mat" for name in variables]
    user("solve", "ris-rate", *files, "--columns", "-s", "ris-joint", "--save", "out.mat")
    answer = loadmat(user.folder / "out.mat")
    heard = np.abs(authors_channel(**variables, theta=answer["theta"][:, 0]) @ answer["W"]) ** 2
    rate = np.log2((1 + heard.sum(axis=1)) / (1 + heard.sum(axis=1) - heard.diagonal())).sum()
    assert rate == pytest.approx(answer["objective"].item())
    entry = f"file = {json.dumps(files)}\ncolumns = true"
    user.write("s.toml", f'problem = "ris-rate"\n[[instances]]\n{entry}')
    user.run("ris-joint")
    assert user.records()[0]["objective"] == pytest.approx(rate)


def test_a_family_may_still_have_a_parameter_called_columns(user):
    path = user.adapter("idle", "return ctx.start")
    family = '@family("planar", UnitModulus)\ndef planar(rng, *, columns: Count = 2):\n'
    path.write_text(f"{path.read_text('utf-8')}{family}    return UnitModulus(np.eye(columns))\n")
    user.write("s.toml", 'problem = "unit-modulus"\n[[instances]]\nfamily = "planar"\ncolumns = 3')
    user.run("idle")
    assert user.records()[0]["objective"] == pytest.approx(3)
