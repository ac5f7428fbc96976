"""Files as other groups save them: the right value, or a question with the right answer in it."""

import pickle
import re
import zipfile

import h5py
import numpy as np
import pytest
from scipy.io import loadmat, savemat

from benchsuite import InputError, SumMI, UnitModulus
from benchsuite.files.from_file import read
from benchsuite.files.selection import Selection
from benchsuite.model.streams import complex_normal, stream

STACK = complex_normal(stream(0, "test"), 6, 3, 4).round(3)
H = STACK[0]
REAL = np.array([[0.5, 0.0, -1.25, 2.5], [1.5, 0.75, 0.25, -0.5], [-2.5, 1.25, 0.5, 3.5]])
HEADER = "%%MatrixMarket matrix "


def channels(path, **selection):
    return np.array([draw["H"] for draw in read(SumMI, path, Selection(**selection), set())])


def listed(path, text):
    """Each reading that a question or a note lists, by its flag."""
    for flag, value, meaning in re.findall(r"^  --(axes|var) (\S+) +(.*)", text, re.MULTILINE):
        selection = {"axes": value} if flag == "axes" else {"var": {"H": value.removeprefix("H=")}}
        yield meaning, channels(path, **selection)


def offered(path):
    with pytest.raises(InputError) as question:
        channels(path)
    return listed(path, str(question.value))


def noted(path):
    return [found for _, found in listed(path, read(SumMI, path, Selection(), set()).description)]


def cell(rows):
    made = np.empty((len(rows), 1), object)
    made[:, 0] = [row[None] for row in rows]
    return made


def as_rows(table):
    return "".join(",".join(map(str, row)) + "\n" for row in table)


@pytest.mark.parametrize(
    ("variables", "meaning", "expected"),
    [
        ({"H": H.conj().T[None]}, "3 users, 4 antennas, 1 draw", [H]),
        ({"H": STACK[:, :1]}, "1 user, 4 antennas, 6 draws", STACK[:, :1]),
        ({"H": STACK[None]}, "3 users, 4 antennas, 6 draws", STACK),
        ({"H": STACK.reshape(2, 3, 3, 4)}, "3 users, 4 antennas, 6 draws", STACK),
        ({"H": np.stack([H.real, H.imag])}, "3 users, 4 antennas, 1 draw, real", [H]),
        ({"H_re": H.real, "H_im": H.imag}, "real and imaginary", [H]),
    ],
)
def test_a_question_holds_the_right_reading(tmp_path, variables, meaning, expected):
    savemat(tmp_path / "a.mat", variables)
    readings = offered(tmp_path / "a.mat")
    assert any(
        said.startswith(meaning) and np.array_equal(found, expected) for said, found in readings
    )


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.h5", "a.mat"])
def test_draws_run_fastest_on_the_last_axis_and_a_range_takes_some(tmp_path, name):
    path = tmp_path / name
    stored = STACK.reshape(2, 3, 3, 4).transpose(0, 2, 3, 1)
    if name == "a.h5":
        with h5py.File(path, "w") as file:
            file["H"] = stored
    elif name == "a.mat":
        savemat(path, {"H": stored})
    else:
        (np.save if name == "a.npy" else np.savez)(path, stored)
    assert np.array_equal(channels(path, axes="draw,user,antenna,draw", draws="2:5"), STACK[2:5])
    with pytest.raises(InputError, match="none of the draws 0 to 5"):
        channels(path, axes="draw,user,antenna,draw", draws="6:9")


def test_a_range_reads_no_more_than_it_needs(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("H", (10**10, 3, 4), complex, chunks=(1, 3, 4))[3:5] = STACK[3:5]
    assert np.array_equal(channels(tmp_path / "a.h5", draws="3:5"), STACK[3:5])


def test_a_suite_has_the_same_keys_and_a_nan_fails_one_draw(user):
    stack = STACK.copy()
    stack[2, 0, 0] = np.nan
    np.save(user.folder / "H.npy", stack.transpose(0, 2, 1))
    keys = 'file = "H.npy"\naxes = "draw,antenna,user"\ndraws = "1:4"\nconjugate = false'
    user.write("s.toml", f'problem = "sum-mi"\n[[instances]]\n{keys}')
    assert "draw 2: H holds NaN" in user.run("mmse", code=1).stderr
    assert [record["status"] for record in user.records()] == ["ok", "error", "ok"]
    user("verify", "out")


def test_no_conjugate_saves_beams_for_the_plain_transpose_and_defaults_are_stated(user):
    savemat(user.folder / "a.mat", {"H": H.T, "Hr": np.ones((3, 9))})
    flags = ["--axes", "antenna,user", "--no-conjugate", "--save", "W.mat"]
    said = user("solve", "sum-mi", "a.mat", "-s", "if", *flags).stderr
    received = H @ loadmat(user.folder / "W.mat")["W"]
    assert received == pytest.approx(np.diag(received.diagonal()))
    for text in (
        "kappa=0.5",
        "split=0.5",
        "radar target",
        "--set kappa=1 --set split=1",
        "Hr (3×9)",
    ):
        assert text in said


def test_a_row_as_a_factor_is_a_column(tmp_path):
    savemat(tmp_path / "a.mat", {"F": H[:1]})
    (draw,) = read(UnitModulus, tmp_path / "a.mat", Selection(), set())
    assert np.array_equal(draw["F"], H[:1].T)


@pytest.mark.parametrize(
    "table",
    [
        [[n, *row] for n, row in enumerate(REAL)],
        [range(1, 5), *REAL],
        [*REAL, REAL.sum(axis=0)],
    ],
)
def test_edges_that_may_count_or_add_up_are_data_with_a_note(tmp_path, table):
    (path := tmp_path / "H.csv").write_text(as_rows(table))
    assert np.array_equal(channels(path), [list(map(list, table))])
    assert any(np.array_equal(found, [REAL]) for found in noted(path))


@pytest.mark.parametrize(
    "text",
    [
        as_rows([["user", *"abcd"], *([n, *row] for n, row in enumerate(REAL, 1))]).replace(
            "0.0", "0"
        ),
        as_rows([*([n, *r] for n, r in zip("xyz", REAL, strict=True)), ["Total", *REAL.sum(0)]]),
    ],
)
def test_edges_that_are_labelled_as_numbering_or_totals_are_left_out(tmp_path, text):
    (path := tmp_path / "H.csv").write_text(text)
    assert np.array_equal(channels(path), [REAL])
    assert [found.size > REAL.size for found in noted(path)] == [False, True]  # turned, and whole


def test_a_real_stack_with_an_axis_of_two_holds_draws_with_a_note(tmp_path):
    np.save(path := tmp_path / "H.npy", stack := np.stack([H.real, H.imag]))
    assert np.array_equal(channels(path), stack)
    assert any(np.array_equal(found, [H]) for found in noted(path))


def test_a_cell_of_rows_holds_draws_with_a_note_and_hides_no_matrix(tmp_path):
    savemat(path := tmp_path / "a.mat", {"rows": cell(H)})
    assert np.array_equal(channels(path), H[:, None])
    assert np.array_equal(noted(path)[0], [H])
    savemat(path, {"rows": cell(H), "matrix": STACK[1]})
    assert np.array_equal(channels(path), STACK[1:2])


@pytest.mark.parametrize("names", [("I", "Q"), ("re", "im"), ("real_", "imag_")])
def test_columns_of_parts_are_paired(tmp_path, names):
    header = [f"{name}{n}" for n in range(4) for name in names]
    for order in (slice(None), slice(None, None, -1)):
        (tmp_path / "H.csv").write_text(as_rows(row[order] for row in [header, *H.view(float)]))
        assert np.array_equal(channels(tmp_path / "H.csv"), [H])


@pytest.mark.parametrize(
    ("label", "encoding"),
    [("用户", "gbk"), ("伭伱", "gbk"), ("사용자", "cp949"), ("똠방", "cp949")],
)
def test_labels_in_other_encodings(tmp_path, label, encoding):
    text = as_rows([f"{label}{n}", *row] for n, row in enumerate(REAL))
    (tmp_path / "H.csv").write_bytes(text.encode(encoding))
    assert np.array_equal(channels(tmp_path / "H.csv"), [REAL])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (as_rows([*REAL, [0.1]]), "line 4 has 1 entries"),
        (as_rows([*REAL, ["noise", 0.1]]), "line 4 has 2 entries"),
        pytest.param("0.5,1.5\n" * 16_000, "the limit is 1024", id="users"),
        (HEADER + "array real symmetric\n3 3\n1\n2\n3\n4\n", "cut short"),
        (HEADER + "coordinate real symmetric\n3 3 3\n1 1 1\n2 1 5\n", "cut short"),
        (HEADER + "array real general\n1 2\n1.234.5\n2\n", "'1.234.5' is not an entry"),
        (HEADER + "coordinate real symmetric\n2 2 2\n2 1 5\n1 2 7\n", "two triangles that differ"),
    ],
)
def test_a_refusal_names_the_cause(tmp_path, text, cause):
    (tmp_path / "H.txt").write_text(text)
    with pytest.raises(InputError, match=cause):
        channels(tmp_path / "H.txt")


def test_signs_and_both_triangles_in_matrix_market(tmp_path):
    text = HEADER + "coordinate real symmetric\n2 2 3\n1 1 +1.0e+00\n2 1 5\n1 2 5\n"
    (tmp_path / "C.mtx").write_text(text)
    (draw,) = read(UnitModulus, tmp_path / "C.mtx", Selection(), set())
    assert UnitModulus(**draw).C.tolist() == [[1, 5], [5, 0]]


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize("names", [("ue1", "ue2", "ue3"), ("near", "far", "用户")])
@pytest.mark.parametrize("header", [[], [[*"abcd", "name"]]])
@pytest.mark.parametrize("front", [0, 1])
def test_a_last_column_of_words_is_a_label(tmp_path, delimiter, names, header, front):
    rows = [*header, *([*row, name] for row, name in zip(REAL, names, strict=True))]
    text = as_rows([*"x" * front, *row] for row in rows).replace(",", delimiter)
    (tmp_path / "H.txt").write_text(text.replace(".", "," if delimiter == ";" else "."), "utf-8")
    assert np.array_equal(channels(tmp_path / "H.txt"), [REAL])


def test_a_pytorch_file_is_to_be_saved_as_npy(tmp_path):
    with zipfile.ZipFile(tmp_path / "new.pt", "w") as archive:
        archive.writestr("new/data.pkl", pickle.dumps(H))
    (tmp_path / "old.pt").write_bytes(pickle.dumps(H, protocol=2))
    for name in ("new.pt", "old.pt"):
        with pytest.raises(InputError, match=r"PyTorch.*as \.npy"):
            channels(tmp_path / name)
