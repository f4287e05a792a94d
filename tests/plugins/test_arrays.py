import pickle
import subprocess
import sys

import numpy as np
import pytest
from sources import odd_floats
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
@pytest.mark.parametrize("options", [{}, {"subtype": "PCM_16"}, {"noise_floor_db": -200}], ids=str)
def test_a_nan_fill_value_survives(zarr_format, options):
    data = (X / 32768).astype("f4")
    array = create({}, zarr_format, data, chunks=(8000, 3), options=options, fill_value=np.nan)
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
@pytest.mark.parametrize(
    ("data", "options", "message"), [(X.T, {}, "transpose"), (X / 3e4, {"subtype": "FLOAT"}, "lossless")]
)
def test_what_cannot_be_kept_is_refused_when_it_is_written(zarr_format, data, options, message):
    with pytest.raises(DataError, match=message):
        create({}, zarr_format, data, chunks=data.shape, options=options)[:] = data


@each_format
@pytest.mark.parametrize("dtype", ["<f4", ">f4", "<f8"])
@pytest.mark.parametrize("fill_value", [0, np.nan])
def test_any_floats_come_back_bit_for_bit(zarr_format, dtype, fill_value):
    data = np.sin(X[:9000] / 3e4).astype(dtype[1:])
    data[7990:8008, 1] = odd_floats(data.dtype)
    array = create({}, zarr_format, data.astype(dtype), fill_value=fill_value)
    array[:] = data.astype(dtype)
    assert array[:].astype(data.dtype).tobytes() == data.tobytes()


def test_a_stored_chunk_in_the_fixed_quality_mode_opens_with_its_nan():
    chunk = bytes.fromhex(
        "53504c43012700401f00000200a00000040201000000000000f87f000000000000f87fc706f07cd55c02000000000000000000000009"
        "0000666f726d3e66344632c763b443d55c0200000000000000000000000d00006e616e73789cf3000000490049093289add55c000000"
        "0000000000000300000900009999061a629bc3b964209df1ddd55c010300000000000000000000280000c2000000000000008e599fbb"
        "04d7a14342dafdb126873eedec8e852b866040958e49b4849d733200e003e4f7"
    )
    array = numcodecs.get_codec({"id": "splinecodec", "samplerate": 8000}).decode(chunk)
    assert (array.dtype.str, array.flags.f_contiguous) == (">f4", True)
    assert np.array_equal(array, [[0.5, np.nan], [-0.25, 2**-15], [np.nan, 0]], equal_nan=True)


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.parametrize("options", [{"sqnr_db": 30}, {"bits": 7}, {"kbps": 64}], ids=str)
@pytest.mark.parametrize(
    ("dtype", "fill", "padding"),
    [
        ("f4", -9999, 3192),
        ("f4", 0.5, 1),
        ("f4", 0.004, 700),
        ("f8", 9.96921e36, 9),
        ("f4", np.inf, 500),
        ("i2", -32768, 99),
    ],
)
def test_a_lossy_array_keeps_its_quality_beside_any_fill_value(dtype, fill, padding, options, zarr_format):
    length, settings = 3 * 4096 - padding, {"samplerate": 16000, **options}
    fading = np.sin(0.05 * np.arange(length)) * np.linspace(0.03, 0.01, length)
    samples = (fading * (32768 if dtype == "i2" else 1)).astype(dtype)
    if zarr_format == 2:
        codec = {"compressors": numcodecs.get_codec({"id": "splinecodec", **settings})}
    else:
        codec = {"serializer": {"name": "splinecodec", "configuration": settings}, "compressors": None}
    array = zarr.create_array(
        {}, shape=(length,), chunks=(4096,), dtype=dtype, fill_value=fill, zarr_format=zarr_format, **codec
    )
    array[1000:] = samples[1000:]
    assert (array[:1000] == np.dtype(dtype).type(fill)).all()
    for part in slice(1000, 1200), slice(-200, None):
        assert splinecodec.sqnr_db(samples[part], array[:][part]) > 28


def test_audio_that_clips_at_the_fill_value_is_coded_as_audio():
    samples = np.clip(40000 * np.sin(0.02 * np.arange(8000)), -32768, 32767).astype("int16")
    codec = {"name": "splinecodec", "configuration": {"samplerate": 16000, "kbps": 32}}
    arrays = [
        zarr.create_array({}, data=samples, chunks=(8000,), fill_value=fill, serializer=codec, compressors=None)
        for fill in (0, -32768)
    ]
    assert np.array_equal(arrays[0][:], arrays[1][:])
