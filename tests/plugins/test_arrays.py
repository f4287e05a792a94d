import pickle
import subprocess
import sys

import numpy as np
import pytest
from support import ratio_db, speech

import splinecodec
from splinecodec import DataError, OptionError

zarr = pytest.importorskip("zarr")
numcodecs = pytest.importorskip("numcodecs")

X = np.column_stack([speech()[0][:30000], speech()[0][30000:60000]])
each_format = pytest.mark.parametrize("zarr_format", [2, 3])


def create(store, zarr_format, data, chunks=(8000, 2), options=None, **more):
    """An array with the codec, which is found by its name alone."""
    configuration = {"samplerate": 16000, **(options or {})}
    if zarr_format == 3:
        more |= {"serializer": {"name": "splinecodec", "configuration": configuration}, "compressors": None}
    else:
        more |= {"compressors": numcodecs.get_codec({"id": "splinecodec", **configuration})}
    return zarr.create_array(
        store, shape=data.shape, dtype=data.dtype, chunks=chunks[: data.ndim], zarr_format=zarr_format, **more
    )


@each_format
def test_an_array_opens_in_a_process_that_never_imports_us(zarr_format, tmp_path):
    create(tmp_path / "a.zarr", zarr_format, X)[:] = X
    script = "import sys, zarr; sys.stdout.buffer.write(zarr.open(sys.argv[1])[:].tobytes())"
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path / "a.zarr"]) == X.tobytes()
    assert sum(path.stat().st_size for path in tmp_path.rglob("*") if path.is_file()) < 0.6 * X.nbytes


@each_format
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize(
    "data",
    [X, X[:, 0], X.astype(">i2"), X.astype("i4") << 16, (X / 32768).astype(">f4"), X / 32768],
    ids=lambda x: f"{x.dtype.str}{x.ndim}",
)
def test_every_type_and_order_is_lossless_by_default_also_in_parts(zarr_format, order, data):
    array = create({}, zarr_format, data, **({"order": order} if zarr_format == 2 else {"config": {"order": order}}))
    array[:12345] = np.asarray(data[:12345], order=order)
    array[12345:] = data[12345:]
    assert np.array_equal(array[:], data)


@each_format
def test_a_nan_fill_value_survives(zarr_format):
    data = (X / 32768).astype("f4")
    array = create({}, zarr_format, data, chunks=(8000, 3), fill_value=np.nan)
    array[100:] = data[100:]
    assert np.isnan(array[:100]).all()
    assert np.array_equal(array[100:], data[100:])


@each_format
def test_options_make_it_lossy(zarr_format):
    array = create({}, zarr_format, X, options={"sqnr_db": np.float32(30)})
    array[:] = X
    assert 30 < ratio_db(X, pickle.loads(pickle.dumps(array))[:]) < 31


def test_it_works_inside_shards():
    array = create({}, 3, X, shards=(16000, 2))
    array[:] = X
    assert np.array_equal(array[7000:9000], X[7000:9000])


def test_a_chunk_is_an_ordinary_stream_and_decodes_into_a_buffer():
    codec, out = numcodecs.get_codec({"id": "splinecodec", "samplerate": 16000}), np.empty_like(X)
    assert numcodecs.get_codec(codec.get_config()) == codec
    assert np.array_equal(splinecodec.decode(codec.encode(X), "int16")[0], X)
    codec.decode(codec.encode(X), out)
    assert np.array_equal(out, X)
    for data, message in (codec.encode(X)[:-1], "cut short"), (splinecodec.encode(X, 16000), "no array's chunk"):
        with pytest.raises(DataError, match=message):
            codec.decode(data)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (X.astype("u1"), {}, "int16"),
        (X, {"samplerate": None}, "samplerate"),
        (X, {"bits": 99}, "bits"),
        (X, {"level": 3}, "level"),
    ],
)
def test_what_is_no_audio_is_refused_when_the_array_is_made(data, options, message):
    with pytest.raises(OptionError, match=message):
        create({}, 3, data, options=options)


@each_format
@pytest.mark.parametrize(("data", "message"), [(X.T, "transpose"), (X / 3e4, "lossless")])
def test_what_cannot_be_kept_is_refused_when_it_is_written(zarr_format, data, message):
    with pytest.raises(DataError, match=message):
        create({}, zarr_format, data, chunks=data.shape)[:] = data
