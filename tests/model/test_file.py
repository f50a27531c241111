import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from graphpops import InputError, load
from graphpops.model import file

FIXTURES = Path(__file__).parent / "fixtures"
FIRST_FORMAT = FIXTURES / "format-1.gpops"


def altered(tmp_path, name, change):
    path = tmp_path / "altered.gpops"
    with zipfile.ZipFile(FIRST_FORMAT) as old, zipfile.ZipFile(path, "w") as new:
        for member in old.namelist():
            new.writestr(member, change(old.read(member)) if member == name else old.read(member))
    return path


def on_array(change):
    def apply(content):
        stream = io.BytesIO()
        np.save(stream, change(np.load(io.BytesIO(content))))
        return stream.getvalue()

    return apply


def test_a_loaded_model_gives_the_same_numbers_and_saves_the_same_bytes(model, model_file, strangers, tmp_path):
    loaded = load(model_file.parent)
    pd.testing.assert_frame_equal(
        loaded.predict_frame(strangers.smiles, 0.8), model.predict_frame(strangers.smiles, 0.8), check_exact=True
    )
    assert (loaded.target_, loaded.get_params()) == ("u0_atom", model.get_params())
    loaded.save(tmp_path / "again.gpops")
    assert (tmp_path / "again.gpops").read_bytes() == model_file.read_bytes()


@pytest.mark.parametrize("version", range(1, file.FORMAT_VERSION + 1))
def test_a_file_of_every_format_version_opens_whole(version):
    model = load(FIXTURES / f"format-{version}.gpops")
    expected = json.loads((FIXTURES / f"format-{version}.json").read_text())
    for name, frame in [
        ("molecules", model.predict_frame(expected["smiles"], 0.9)),
        ("reactions", model.predict_reaction(expected["reaction"])),
        ("atoms", model.explain(expected["smiles"][0]).atoms),
    ]:
        pd.testing.assert_frame_equal(frame[list(expected[name])], pd.DataFrame(expected[name]), rtol=1e-8)


def test_a_missing_foreign_truncated_or_newer_file_gets_a_clear_error(tmp_path):
    path = tmp_path / "model.gpops"
    with pytest.raises(InputError, match="no model file"):
        load(path)
    for content, message in [(b"smiles\nC\n", "not a graphpops"), (FIRST_FORMAT.read_bytes()[:-200], "truncated")]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=message):
            load(path)
    np.savez(tmp_path / "other.npz", x=[1])
    with pytest.raises(InputError, match="not a graphpops"):
        load(tmp_path / "other.npz")
    with pytest.raises(InputError, match="newer graphpops"):
        load(
            altered(tmp_path, "model.json", lambda text: text.replace(b'"format_version": 1', b'"format_version": 99'))
        )


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("fit.core.npy", on_array(lambda core: core + 10**6)),
        ("fit.core.npy", on_array(lambda core: core - 1)),
        ("fit.box.axes.npy", on_array(lambda axes: axes[:-1])),
        ("fit.box.low.npy", on_array(lambda low: low[:3])),
        ("fit.coefficients.npy", on_array(lambda values: values * np.nan)),
        ("fit.scores.npy", on_array(lambda scores: scores.astype(object))),
        ("vocabulary.layers.0.codes.npy", on_array(lambda codes: np.tile(codes, 10))),
        ("domain.species.npy", on_array(lambda species: species * 10**4)),
        ("fit.rare.npy", lambda content: content.replace(b"'shape': (", b"'shape': (99999999999", 1)),
        ("model.json", lambda text: text.replace(b'"element"', b'"colour"')),
        ("model.json", lambda text: text.replace(b'"n_train": ', b'"n_train": [], "x": ')),
    ],
)
def test_arrays_are_checked_before_a_kernel_sees_them(tmp_path, name, change):
    with pytest.raises(InputError, match="damaged"):
        load(altered(tmp_path, name, change))


@given(st.data())
def test_damaged_bytes_give_an_error_or_the_same_model(tmp_path, data):
    content = bytearray(FIRST_FORMAT.read_bytes())
    position = data.draw(st.integers(0, len(content) - 1) | st.integers(len(content) - 2000, len(content) - 1))
    content[position] ^= data.draw(st.integers(1, 255))
    (tmp_path / "model.gpops").write_bytes(content)
    try:
        damaged = file.load_model(tmp_path)
    except InputError:
        return
    assert file.model_digest(damaged) == file.model_digest(file.load_model(FIRST_FORMAT))
