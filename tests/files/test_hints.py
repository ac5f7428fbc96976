"""Following the reader's own hints leads to the channel that was written, in every layout."""

import re
import shlex
from itertools import product

import h5py
import numpy as np
import pytest
from scipy.io import loadmat, savemat
from scipy.sparse import csc_array

from benchsuite import InputError, Isac, MimoRate, MinPower, RisRate, SumMI, UnitModulus, solve
from benchsuite.files.from_file import read
from benchsuite.files.selection import Selection, split_axes
from benchsuite.model.arrays import steering
from benchsuite.model.streams import complex_normal, stream

H = complex_normal(stream(0, "H"), 4, 3, 5)  # draw, user, antenna
PAGES = complex_normal(stream(0, "pages"), 4, 3, 2, 5)  # draw, user, receiver, antenna
TAKE_A_DIRECT_LINK = RisRate, MinPower, MimoRate, SumMI, Isac


def selection_of(words):
    def values(flag):
        return [words[place + 1] for place, word in enumerate(words) if word == flag]

    axes, axes_of = split_axes(values("--axes"))
    var = dict(text.split("=") for text in values("--var"))
    flags = "--no-conjugate" not in words, "--columns" in words
    return Selection(var, axes, None, *flags, axes_of, next(iter(values("--layout")), None))


def contents(kind, path, flags=""):
    return read(kind, path, selection_of(shlex.split(flags)), set())


def main_of(found):
    return np.array(next(iter(found.arguments.values())))


def reached(kind, path, flags="", steps=3):
    """Yield the channel under these flags, and under all that the hints lead to."""
    try:
        found = contents(kind, path, flags)
        said = found.description
        yield main_of(found)
    except InputError as error:
        said = str(error)
    for hint in re.findall(r"^  (--.*?)  ", said, re.MULTILINE) if steps else ():
        yield from reached(kind, path, f"{flags} {hint}", steps - 1)


def is_among(wanted, channels):
    """Axes of length 1 do not count, and the draws keep their order."""
    wanted = wanted.squeeze()
    return any(
        one.squeeze().shape == wanted.shape and np.allclose(one.squeeze(), wanted)
        for one in channels
    )


def saved(folder, array, suffix):
    path = folder / f"a{suffix}"
    if suffix == ".npy":
        np.save(path, array)
    elif suffix == ".mat":
        savemat(path, {"chan": array})
    else:
        with h5py.File(path, "w") as file:
            file["chan"] = array
    return path


def cell(elements):
    holder = np.empty((len(elements), 1), object)
    for place, element in enumerate(elements):
        holder[place, 0] = element
    return holder


PARTS = {
    "complex": lambda x: x,
    "first": lambda x: np.stack([x.real, x.imag]),
    "second": lambda x: np.stack([x.real, x.imag], axis=1),
    "last": lambda x: np.stack([x.real, x.imag], axis=-1),
    "side by side": lambda x: np.concatenate([x.real, x.imag], axis=-1),
    "in turn": lambda x: np.stack([x.real, x.imag], axis=-1).reshape(*x.shape[:-1], -1),
}


@pytest.mark.parametrize("parts", PARTS)
@pytest.mark.parametrize("suffix", [".npy", ".mat", ".h5"])
def test_the_hints_lead_to_a_direct_link_with_its_parts_anywhere(parts, suffix, tmp_path, rng):
    draws, K, N = rng.integers(3, 6), rng.integers(3, 5), rng.integers(5, 9)
    stack = complex_normal(rng, draws, K, N)
    for kind, channel in product(TAKE_A_DIRECT_LINK, (stack, stack[0])):
        path = saved(tmp_path, PARTS[parts](channel), suffix)
        assert is_among(channel, reached(kind, path)), (kind, channel.shape)


@pytest.mark.parametrize("parts", PARTS)
def test_the_hints_lead_to_users_with_several_antennas(parts, tmp_path):
    pages = PAGES[:, :, [0, 1, 0]] * [[1], [1], [2j]]
    assert is_among(pages, reached(MimoRate, saved(tmp_path, PARTS[parts](pages), ".npy")))


@pytest.mark.parametrize("kind", TAKE_A_DIRECT_LINK)
def test_users_in_columns_are_conjugated_by_every_problem_and_it_says_so(kind, tmp_path):
    path = saved(tmp_path, H.conj().T, ".mat")
    if kind is not MimoRate:  # its six likeliest readings of three axes have receive antennas
        assert is_among(H, reached(kind, path))
    found = contents(kind, path, "--axes antenna,user,draw")
    assert is_among(H, [main_of(found)])
    assert "conjugate-transposed" in found.description
    plain = contents(kind, path, "--axes antenna,user,draw --no-conjugate")
    assert is_among(H.conj(), [main_of(plain)])


def test_a_real_channel_stays_real_with_a_warning_and_a_real_quadratic_form_has_none(tmp_path):
    path = saved(tmp_path, H[0, :, :3].real, ".npy")
    found = contents(MinPower, path)
    assert is_among(H[0, :, :3].real, [main_of(found)])
    assert "is read as a real channel" in found.description
    assert "real channel" not in contents(UnitModulus, path).description
    for flags, cause in [("user,part+antenna", "even length"), ("user+antenna", "joins part")]:
        with pytest.raises(InputError, match=cause):
            contents(MinPower, path, f"--axes {flags}")


def test_the_parts_of_all_links_with_a_ris_are_offered_together(tmp_path, rng):
    links = {"Hd": H[0], "Hr": complex_normal(rng, 3, 7), "G": complex_normal(rng, 7, 5)}
    np.savez(tmp_path / "a.npz", **{name: PARTS["last"](link) for name, link in links.items()})
    assert is_among(links["Hr"], reached(RisRate, tmp_path / "a.npz"))


def test_links_that_stay_real_beside_a_joined_one_are_named_with_their_flags(tmp_path, rng):
    links = {"Hd": H[0], "Hr": complex_normal(rng, 3, 7), "G": complex_normal(rng, 7, 5)}
    np.savez(tmp_path / "a.npz", **{n: PARTS["side by side"](link) for n, link in links.items()})
    flags = "--axes user,part+element --axes Hd=user,part+antenna --axes G=element,part+antenna"
    assert flags in contents(RisRate, tmp_path / "a.npz").remedies
    said = contents(RisRate, tmp_path / "a.npz", "--axes user,part+element").description
    assert "are read as real channels" in said
    assert flags in said
    assert is_among(links["G"], contents(RisRate, tmp_path / "a.npz", flags).arguments["G"])


def test_a_lone_array_is_a_cascade_if_its_axes_or_its_numbers_say_so(tmp_path, rng):
    Z = complex_normal(rng, 3, 9, 1) * complex_normal(rng, 9, 4)
    for kind, array, flags, argument in [
        (RisRate, Z, "", "cascade"),
        (RisRate, Z[:1], "", "cascade"),
        (RisRate, Z[:, None, :3], "", "cascade"),
        (RisRate, Z, "--axes draw,user,antenna", "Hd"),
        (RisRate, H, "", "Hd"),
        (RisRate, H[:1], "", "Hd"),
        (MinPower, Z, "--axes user,element,antenna", "cascade"),
    ]:
        assert list(contents(kind, saved(tmp_path, array, ".npy"), flags).arguments) == [argument]
    assert "--var cascade=" in contents(RisRate, saved(tmp_path, H[:1], ".npy")).description
    assert "--var Hd=array" in contents(RisRate, saved(tmp_path, Z[:1], ".npy")).description


def test_saved_beamformers_reach_their_rate_on_the_files_own_columns(user):
    columns = H[0].conj().T
    savemat(user.folder / "a.mat", {"chan": columns, "beams": columns.real})
    assert "--var Hd=chan" in user("solve", "ris-rate", "a.mat", "-s", "ris-joint", code=2).stderr
    flags = "--var", "Hd=chan", "--axes", "antenna,user", "--save", "w.mat", "--repeats", "0"
    user("solve", "ris-rate", "a.mat", "-s", "ris-joint", *flags)
    answer = loadmat(user.folder / "w.mat")
    heard = np.abs(columns.conj().T @ answer["W"]) ** 2
    rates = np.log2((heard.sum(1) + 1) / (heard.sum(1) - heard.diagonal() + 1))
    assert rates.sum() == pytest.approx(answer["objective"].item())


def test_a_link_in_columns_gets_a_note_whose_flag_conjugates_it(tmp_path):
    path, flags = saved(tmp_path, PAGES.mT.conj(), ".npy"), "--axes draw,user,antenna,receiver"
    assert "give --columns" in contents(MimoRate, path, flags).description
    assert is_among(PAGES, [main_of(contents(MimoRate, path, f"{flags} --columns"))])


def test_steering_vectors_in_columns_point_where_they_say(tmp_path):
    savemat(tmp_path / "a.mat", {"H": H[0, :1], "steering": steering(5, [-50, 20])})
    found = contents(Isac, tmp_path / "a.mat", "--axes steering=antenna,direction")
    assert next(iter(found))["steering"] == pytest.approx(steering(5, [-50, 20]).conj().T)
    assert "steering (5×2), conjugate-transposed" in found.description


def test_angles_that_do_not_enter_the_cost_are_called_so_and_a_factor_takes_bits():
    remarks = Isac(H[0], angles_deg=[10]).remarks_on_file({"H": "H", "angles_deg": "angles_deg"})
    assert "does not enter the cost" in remarks[-1]
    assert UnitModulus.from_factor(H[0], bits=2).bits == 2


@pytest.mark.parametrize("draws", [3, 4])
def test_nested_cells_are_named_from_the_outside_in_and_take_ranges(draws, tmp_path):
    path, pages = tmp_path / "a.mat", PAGES[:draws]
    savemat(path, {"Hs": cell([cell(draw) for draw in pages]), "pos": np.ones((3, 2))})
    axes = "--axes cell:draw,cell:user,receiver,antenna"
    assert is_among(pages, [main_of(contents(MimoRate, path, f"--var Hd=Hs{{:}}{{:}} {axes}"))])
    assert is_among(pages, [main_of(contents(MimoRate, path, f"--var Hd=Hs {axes}"))])
    some = contents(MimoRate, path, f"--var Hd=Hs{{2:end}}{{1:2:3}} {axes}")
    assert is_among(pages[1:, ::2], [main_of(some)])
    assert "--var 'Hd=Hs{:}{:}'" in contents(MimoRate, path).description
    assert is_among(pages, reached(MimoRate, path))
    with pytest.raises(InputError, match=r"has no element \{2:9\}"):
        contents(MimoRate, path, "--var Hd=Hs{2:9}")


def test_what_the_simulators_write(tmp_path):
    response = PAGES[0][:, :, None, :, None, None]
    pair = saved(tmp_path, np.stack([response.real, response.imag]), ".npy")
    for flags in ("", "--layout sionna"):
        assert is_among(PAGES[0], [main_of(contents(MimoRate, pair, flags))])
    for profile, is_warned in (([1, 0.3, 0], True), ([1, 1, 1], False)):
        over_time = response[None] * np.outer(profile, [1, 1j])
        said = contents(MimoRate, saved(tmp_path, over_time, ".npy")).description
        assert ("are paths and times" in said) is is_warned
    times_last = saved(tmp_path, np.moveaxis(PAGES, 0, -1)[..., None, :], ".npy")
    assert is_among(PAGES, [main_of(contents(MimoRate, times_last, "--layout deepmimo"))])


def test_an_edge_list_gives_the_greatest_cut(tmp_path, rng):
    edges = [(i, j, rng.integers(-2, 4)) for i, j in product(range(1, 8), repeat=2) if i < j]
    lines = [f"7 {len(edges)}", *(f"{i} {j} {weight}" for i, j, weight in edges)]
    path = tmp_path / "graph.txt"
    path.write_text("\r\n".join(lines))
    cuts = (sum(w for i, j, w in edges if s[i] != s[j]) for s in product((0, 1), repeat=8))
    (data,) = contents(UnitModulus, path, "--layout maxcut")
    assert solve(UnitModulus(**data, bits=1), "anneal").objective == pytest.approx(max(cuts))
    with pytest.raises(InputError, match="give --layout maxcut"):
        contents(UnitModulus, path)
    for last, cause in (
        ([], "cut short"),
        (["1 8 1"], "outside 1 to 7"),
        (["1 x 1"], "i j weight"),
    ):
        path.write_text("\n".join(lines[:-1] + last))
        with pytest.raises(InputError, match=cause):
            contents(UnitModulus, path, "--layout maxcut")


@pytest.mark.parametrize("block", [0, 512, 4096, 16384])
def test_hdf5_with_an_array_type_and_a_user_block(block, tmp_path):
    pairs = H.view([("re", float), ("im", float)])
    with h5py.File(tmp_path / "a.h5", "w", userblock_size=block) as file:
        file.create_dataset("H", (4,), np.dtype((pairs.dtype, (3, 5))))[...] = pairs
    assert is_among(H, [main_of(contents(RisRate, tmp_path / "a.h5"))])
    assert is_among(
        H[1:3], [main_of(read(RisRate, tmp_path / "a.h5", Selection(draws="1:3"), set()))]
    )


def test_a_large_sparse_logical_matrix_stays_sparse(tmp_path):
    ring = csc_array((np.ones(2, bool), ([0, 4999], [4999, 0])), shape=(5000, 5000))
    savemat(tmp_path / "a.mat", {"C": ring})
    (data,) = contents(UnitModulus, tmp_path / "a.mat")
    assert UnitModulus(**data).sparse.nnz == 2


@pytest.mark.parametrize(("K", "N"), [(1, 1), (3, 1), (1, 5), (1, 7)])
def test_numbers_and_vectors_for_one_user_or_one_antenna(K, N, tmp_path, rng):
    links = {"h_d": (K, N), "h_r": (K, 7), "g": (7, N)}
    hd, hr, g = arrays = [complex_normal(rng, *shape) for shape in links.values()]
    np.savez(tmp_path / "a.npz", **{n: a.squeeze() for n, a in zip(links, arrays, strict=True)})
    (data,) = contents(RisRate, tmp_path / "a.npz")
    assert RisRate.from_arguments(data).channel(np.ones(7)) == pytest.approx(hd + hr @ g)
