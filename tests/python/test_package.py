"""The installed package, used as a scientist would."""

import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import micrite
import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::micrite.Note")


def k(run):
    return run.tables["results"]["k_mD"].tolist()


def ran(run):
    return {node["op"] for node in run.provenance["nodes"] if node["status"] == "ran"}


def test_there_is_no_compiler_and_no_checkout():
    assert not any(map(shutil.which, ["cc", "gcc", "c++", "clang", "cargo", "mpirun"]))
    assert Path(micrite.__file__).is_relative_to(sys.prefix)
    assert Path(micrite.__file__).with_name("py.typed").exists()
    version = subprocess.check_output([sys.executable, "-m", "micrite", "--version"], text=True)
    assert version.split()[:2] == ["micrite", micrite.__version__]


def test_the_program_and_the_package_share_the_cache_and_the_results(image, labels):
    rock = micrite.Case(image, voxel="4 um", labels=labels)
    run = micrite.run("calibrate", rock, axis=["x", "z"], out="results", cache=".micrite")
    results = run.tables["results"]
    assert results["axis"].tolist() == ["x", "z"] and results["lambda0"][0] > 0
    assert set(run.tables) == {path.stem for path in Path("results").glob("*.csv")}
    assert not list(Path("results").glob(".cases-*"))

    rock.save("rock.yaml")
    command = "micrite run calibrate --case rock.yaml --set axis=x,z --out shell"
    subprocess.run(command.split(), check=True)
    shell = micrite.Run("shell")
    assert not ran(shell)
    pd.testing.assert_frame_equal(shell.tables["results"], results, check_exact=True)
    with pytest.raises(micrite.InputError, match="is there already"):
        rock.save("rock.yaml")


def test_a_case_starts_as_init_would_write_it(image, labels):
    saved = micrite.Case(image, voxel="4 um", labels=labels).save("rock.yaml").read_text()
    subprocess.run(["micrite", "init", "new", "--image", "rock.npy"], check=True)
    for key, value in [("extractor", "watershed"), ("dns_model", "stokes-darcy")]:
        assert f'"{key}": "{value}"' in saved
        assert f"{key}: {value}" in Path("new/rock.yaml").read_text()


def test_arrays_go_in_as_they_are(image, labels):
    image.astype(np.uint8).tofile("rock.raw")
    file = micrite.Case("rock.raw", size=image.shape[::-1], voxel="4 um", labels=labels)
    expected = k(micrite.run("permeability", file))
    labels["darcy"] = pd.DataFrame(labels["darcy"])
    for array in [
        np.asfortranarray(image),
        np.repeat(image, 2, axis=1)[:, ::2],
        image[::-1].copy()[::-1].astype(">u2"),
        image.astype(np.float16),
        np.memmap("rock.raw", np.uint8, "r", shape=image.shape),
        image.tolist(),
    ]:
        run = micrite.run("permeability", micrite.Case(array, voxel="4 um", labels=labels))
        assert k(run) == expected and ran(run) <= {"subvolume", "survey", "margins"}


@pytest.mark.parametrize(
    ("dtype", "scale", "voxel"),
    [(np.float32, 0.01, ["4 um", "4 um", "6 um"]), (float, 0.01, "4 um"), (np.uint16, 100, "4 um")],
)
def test_grey_levels_give_exactly_the_k_of_their_segmentation_along_each_axis(dtype, scale, voxel):
    z, y, x = np.indices((16, 20, 24))
    distance = np.sqrt((x % 12 - 6) ** 2 + (y % 10 - 5) ** 2 + (z % 8 - 4) ** 2)
    grey = (scale * (distance + np.random.default_rng(1).uniform(0, 0.5, x.shape))).astype(dtype)
    keys = {"voxel": voxel, "axis": ["x", "y", "z"], "walls": "smooth", "pictures": False}
    ranges = micrite.Case(grey, labels={"pore": {"max": 6.5 * scale}, "solid": "rest"}, **keys)
    swept = micrite.run("direct", ranges, threshold_shift=[0, 0.5 * scale]).tables["results"]
    for shift in [0, 0.5 * scale]:
        segmented = micrite.Case(grey <= 6.5 * scale + shift, **keys)
        # A cache of its own, so that it is solved again.
        expected = micrite.run("direct", segmented, cache="apart").tables["results"]["k_dns_mD"]
        assert swept[swept["threshold_shift"] == shift]["k_dns_mD"].tolist() == expected.tolist()
        assert expected.min() > 0 and expected.nunique() == 3


def test_a_picture_of_a_slit_between_mirror_sides_has_the_k_of_plane_poiseuille_flow():
    picture = np.zeros((10, 12), bool)
    picture[2:8] = True
    slit = micrite.Case(picture, voxel="1 um", walls="smooth")
    run = micrite.run("direct", slit, sides="mirror", dns_tolerance=1e-6, export=True)
    (row,) = run.tables["results"].to_dict("records")
    assert row["k_dns_mD"] * 9.869233e-4 == pytest.approx(0.6 * 6**2 / 12, rel=1e-3)
    assert (row["walls"], row["sides"]) == ("smooth", "mirror")
    assert run.fields()["labels"].shape == (1, 10, 12)


def test_true_is_pore(image):
    numbers = micrite.Case(image, voxel="4 um", labels={"pore": np.int64(0), "solid": (1, 4.0)})
    stated = micrite.Case(image == 0, voxel="4 um", labels={"pore": True, "solid": np.False_})
    run = micrite.run("permeability", [numbers, stated, micrite.Case(image == 0, voxel="4 um")])
    assert run.tables["results"]["case"].tolist() == ["rock-1", "rock-2", "rock-3"]
    assert k(run) == pytest.approx([k(run)[0]] * 3) and k(run)[0] > 0


@pytest.mark.parametrize("name", ["007", "NA", "=é 5%"])
def test_names_and_settings_come_back_as_they_were_given(image, labels, name):
    rock = micrite.Case(image, voxel="4 um", labels=labels, name=name)
    run = micrite.run("permeability", rock, lambda_=np.array([1, 2.5]), tolerance=1e-7, export=True)
    results = run.tables["results"]
    assert results["case"].tolist() == [name] * 2 and results["lambda"].tolist() == [1, 2.5]
    assert results["k_macro_mD"][1] == pytest.approx(2.5 * results["k_macro_mD"][0])
    assert run.fields(name, 2.5)["labels"].shape == image.shape


def test_paths_start_where_the_case_was_made_and_a_label_may_come_from_a_case(image, labels):
    Path("data").mkdir()
    np.savez("data/scan.npz", grey=image * 0.5, labels=image)
    Path("data/labels.csv").write_text("value,porosity,permeability_mD\n1,0.3,50\n")
    from_file = {**labels, "darcy": "data/labels.csv"}
    fine = micrite.Case("data/scan.npz", dataset="labels", voxel="0.1 um", labels=from_file)
    nested = {
        **labels,
        "darcy": [{"value": 1, "from": fine}],
        "fractions": {0: 0.3, 1: 0.5, 4: 0.2},
    }
    coarse = micrite.Case(image, voxel="4 um", labels=nested)
    os.chdir("data")
    (k_fine,) = k(micrite.run("permeability", fine))
    direct = {**labels, "darcy": [{"value": 1, "porosity": 0.5, "permeability": f"{k_fine} mD"}]}
    (expected,) = k(micrite.run("permeability", micrite.Case(image, voxel="4 um", labels=direct)))
    for case in [coarse, coarse.save("coarse.yaml")]:
        results = micrite.run("permeability", case).tables["results"].set_index("case")
        assert results["k_mD"]["rock"] == pytest.approx(expected)


def test_fields_and_networks_are_arrays_in_the_order_of_the_image(image, labels):
    boxes = {
        "a": {"origin": [0, 0, 0], "size": [40, 22, 18]},
        "b": {"origin": [10, 1, 2], "size": [20, 21, 16]},
    }
    rock = micrite.Case(image, voxel="4 um", labels=labels, subvolumes=boxes)
    run = micrite.run("validate", rock, axis=["x", "y"], export=True)
    for axis, index in [("x", 2), ("y", 1)]:
        fields = run.fields("b", axis)
        assert np.array_equal(fields["labels"], image[2:, 1:, 10:30])
        assert np.isnan(fields["pressure"][fields["labels"] == 4]).all()
        for name in ["pressure", "dns_pressure"]:
            first, last = (np.nanmean(fields[name].take(end, index)) for end in [0, -1])
            assert first > 0.7 and last < 0.3
        # Darcy's law for 1 Pa and 1 Pa s, from the velocity along the axis.
        length = 4e-6 * fields["labels"].shape[index]
        k_mD = fields["dns_velocity"][..., 2 - index].mean() * length / 9.869233e-16
        row = run.tables["results"].set_index(["volume", "axis"]).loc["b", axis]
        assert k_mD == pytest.approx(row["k_dns_mD"], rel=0.05)

    network = run.network("a", "x")
    pores = network["position"][network["boundary"] == 0] / 4e-6
    assert len(pores) and (image[tuple(pores.astype(int).T[::-1])] == 0).all()
    assert network["connectivity"].shape == (len(network["throat_radius"]), 2)
    with pytest.raises(micrite.InputError, match="several volumes"):
        run.fields("a")
    plain = micrite.run("permeability", rock)
    with pytest.raises(micrite.InputError, match="export=True"):
        plain.fields()
    assert np.array_equal(run.network("a", "x")["position"], network["position"])
    shutil.rmtree(".micrite")
    with pytest.raises(micrite.InputError, match="a later run"):
        run.network("a", "x")
    assert np.array_equal(fields["labels"], image[2:, 1:, 10:30])


def test_direct_gives_a_uniform_block_the_permeability_of_its_label(labels):
    run = micrite.run("direct", micrite.Case(np.ones((6, 7, 8)), voxel="4 um", labels=labels))
    assert run.tables["results"]["k_dns_mD"][0] == pytest.approx(50, rel=1e-3)


def test_notes_are_warnings_at_the_caller_even_from_the_cache(image):
    closed = micrite.Case(image == 0, voxel="4 um", axis="z")
    for _ in range(2):
        with pytest.warns(micrite.Note, match="rock/whole/z.*percolate") as caught:
            run = micrite.run("permeability", closed)
        assert [str(note.message) for note in caught] == run.notes
        assert caught[0].filename == __file__
        kinds = [note["kind"] for note in run.provenance["notes"]]
        assert [note.message.kind for note in caught] == kinds


def test_errors_have_the_cause_and_the_fix(image, labels):
    good = micrite.Case(image, voxel="4 um", labels=labels, name="good")
    micrite.run("permeability", good)
    for keys, settings, cause, fix in [
        ({"voxel": "4"}, {}, "has no unit", "4 um"),
        ({"axes": "x"}, {}, "axes", "`axis`"),
        ({}, {"lamda": 2}, "lamda", "`lambda`"),
        ({}, {"cores": 0}, "cores", None),
    ]:
        rock = micrite.Case(image, **{"voxel": "4 um", "labels": labels, **keys})
        with pytest.raises(micrite.InputError) as caught:
            micrite.run("permeability", rock, **settings)
        error = pickle.loads(pickle.dumps(caught.value))
        assert cause in error.cause and (fix is None or fix in error.fix)
        assert error.run is None and ".cases-" not in str(error)

    bad = micrite.Case(image, voxel="4 um", labels={"pore": 0, "solid": 4})
    with pytest.raises(ValueError, match="does not list label 1") as caught:
        micrite.run("permeability", [bad, good], keep_going=True)
    assert caught.value.run.tables["results"].dropna(subset="k_mD")["case"].tolist() == ["good"]
    for array, cause in [
        (image[0, 0], "shape"),
        (image.astype(str), "type"),
        (np.ma.masked_equal(image, 4), "masked"),
    ]:
        with pytest.raises(micrite.InputError, match=cause):
            micrite.Case(array)
    with pytest.raises(micrite.InputError, match="micrite.Case"):
        micrite.run("permeability", image)


@pytest.mark.parametrize(
    ("setting", "fix"),
    [
        ({"solver": "boomeramg"}, "scripts/setup"),
        ({"solver": "distributed"}, "scripts/setup"),
        ({"extractor": "pnextract"}, "micrite doctor --install"),
    ],
)
def test_asking_for_what_the_wheel_lacks_says_how_to_get_it(image, labels, setting, fix):
    with pytest.raises(micrite.Error) as caught:
        micrite.run("permeability", micrite.Case(image, voxel="4 um", labels=labels), **setting)
    assert fix in caught.value.fix
