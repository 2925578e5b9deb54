"""Files as other programs write them."""

import warnings

import h5py
import modegrid as mg
import numpy as np
import pytest
from PIL import Image

LABELS = np.random.default_rng(0).integers(1, 200, (3, 5, 7)).astype(np.uint8)


def agrees(path, values, note=None, **options):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        read = mg.solve(mg.diffusion(path, **options), rhs="x + 2*y", tol=1e-12)
    assert note is None or any(note in str(each.message) for each in notes)
    return np.allclose(read.x, mg.solve(mg.diffusion(values), rhs="x + 2*y", tol=1e-12).x, 1e-8, 0)


@pytest.mark.parametrize("compression", [None, "tiff_lzw", "tiff_adobe_deflate", "packbits"])
@pytest.mark.parametrize("kind", [np.uint8, np.uint16, np.int32, np.float32])
def test_a_tiff_stack_has_its_top_row_in_the_north(tmp_path, kind, compression):
    first, *rest = map(Image.fromarray, LABELS.astype(kind))
    first.save(tmp_path / "a.tif", save_all=True, append_images=rest, compression=compression)
    assert agrees(tmp_path / "a.tif", LABELS[:, ::-1], "top row is the north")


@pytest.mark.parametrize("ending", ["png", "tif"])
def test_pictures_of_every_mode_keep_their_labels(tmp_path, ending):
    path, plane = tmp_path / f"a.{ending}", LABELS[0]
    for mode in "L", "P", "LA", "RGB", "RGBA":
        Image.fromarray(plane).convert(mode).save(path)
        assert agrees(path, plane[::-1], "grey values"), mode
    Image.fromarray(plane > 99).save(path)
    assert agrees(path, np.where(plane > 99, 5, 2)[::-1], phases={0: 2, 1: 5})
    Image.fromarray(np.moveaxis(LABELS, 0, -1)).save(path)
    with pytest.raises(ValueError, match="has colours"):
        mg.effective(path)
    path.write_bytes(path.read_bytes()[:70])
    with pytest.raises(ValueError, match="truncated"):
        mg.effective(path)


def test_a_tiff_is_turned_upright_and_its_missing_values_are_named(tmp_path):
    plane = LABELS[0].astype(np.float32)
    Image.fromarray(np.rot90(plane)).save(tmp_path / "a.tif", tiffinfo={274: 6})
    assert agrees(tmp_path / "a.tif", plane[::-1])
    plane[1, 2] = -9999
    Image.fromarray(plane).save(tmp_path / "a.tif", tiffinfo={42113: "-9999"})
    assert agrees(tmp_path / "a.tif", plane.clip(0)[::-1], "1 of its cells have no data")


def test_a_folder_of_slices_is_sorted_by_their_numbers(tmp_path):
    for number, plane in zip((9, 10, 11), LABELS, strict=True):
        Image.fromarray(plane).save(tmp_path / f"slice{number}.png")
    assert agrees(f"{tmp_path}/", LABELS[:, ::-1])


def test_raw_bytes_need_their_type_and_their_shape(tmp_path):
    path = tmp_path / "a.raw"
    LABELS.astype(">u2").tofile(path)
    assert agrees(path, LABELS, dtype=">u2", n=(7, 5, 3))
    for options, message in [
        ({"n": (7, 5, 3)}, "--dtype"),
        ({"dtype": np.uint16}, "--n"),
        ({"dtype": "uint8", "n": (7, 5, 3)}, "shape"),
    ]:
        with pytest.raises(ValueError, match=message):
            mg.effective(path, **options)


def test_hdf5_data_sets_go_by_name(tmp_path):
    path = tmp_path / "a.h5"
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("rock/labels", data=LABELS, compression="gzip")
        file["pores"] = LABELS > 9
        file["packed"] = LABELS.astype(">i2")
        file["packed"].attrs.update(scale_factor=0.5, _FillValue=LABELS[1, 1, 1])
        file["words"] = ["a", "b"]
        file.create_dataset("huge", (10**5,) * 3, "u1", chunks=(8, 8, 8))
    assert agrees(f"{path}:/rock/labels", LABELS) and agrees(f"{path}:pores", LABELS > 9)
    assert agrees(f"{path}:packed", np.where(LABELS == LABELS[1, 1, 1], 0, LABELS / 2), "no data")
    for name, message in (
        ("", "name one as"),
        (":/no", "no array"),
        (":words", "real"),
        (":huge", "limit"),
    ):
        with pytest.raises(ValueError, match=message):
            mg.effective(f"{path}{name}")
