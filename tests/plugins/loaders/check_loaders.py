"""The adapters and the recipes, with the real libraries and real worker processes: make test-loaders."""

import concurrent.futures
import multiprocessing
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT, SAMPLES, speech

import splinecodec.plugins.lhotse
from splinecodec import DataError, streaming
from splinecodec.plugins.webdataset import numpy_audio, torch_audio

pytestmark = pytest.mark.filterwarnings("default")  # The libraries warn of their own affairs.
each_start = pytest.mark.parametrize("start", ["fork", "spawn"] if sys.platform == "linux" else ["spawn"])
NAMES = sorted(path.stem for path in SAMPLES.glob("*.wav"))
RECIPES = dict(re.findall(r"### ([^\n]*)\n[^#]*?```py\n(.*?)```", (ROOT / "docs/training.md").read_text("utf-8"), re.S))


def expected(name):
    return speech(name)[0] / np.float32(32768)


def loader(dataset, start, **options):
    from torch.utils.data import DataLoader

    return DataLoader(dataset, batch_size=None, num_workers=2, multiprocessing_context=start, **options)


@pytest.fixture
def damaged(corpus):
    data = bytearray((corpus / "austen-16k.splc").read_bytes())
    data[len(data) // 2] ^= 1
    return bytes(data)


@pytest.mark.parametrize("name", ["PyTorch", "lhotse", "WebDataset", "Hugging Face datasets"])
def test_the_recipes_run(name, corpus, tmp_path):
    shutil.copytree(corpus, tmp_path / "corpus")
    (tmp_path / "recipe.py").write_text(RECIPES[name])
    env = os.environ | {"HF_HOME": str(tmp_path), "HF_HUB_OFFLINE": "1"}
    subprocess.run([sys.executable, "recipe.py"], cwd=tmp_path, env=env, check=True)


@each_start
def test_open_readers_reach_the_workers_of_a_data_loader(start, corpus):
    readers = [streaming.open(corpus / f"{name}.splc") for name in NAMES]
    for reader in readers:
        reader.read(100)
    for name, samples in zip(NAMES, loader(readers, start, collate_fn=streaming.AudioReader.read), strict=True):
        assert np.array_equal(samples, expected(name)[100:])


@each_start
def test_lhotse_reads_files_bytes_and_other_audio_in_workers(start, corpus):
    from lhotse import Recording

    splinecodec.plugins.lhotse.install()
    path = corpus / "austen-16k.splc"
    wav = SAMPLES / "austen-16k.wav"
    recordings = [Recording.from_file(path), Recording.from_file(wav)]
    recordings += [Recording.from_bytes(file.read_bytes(), "bytes") for file in (path, wav)]
    assert {recording.num_samples for recording in recordings} == {len(expected("austen-16k"))}
    cuts = [recording.to_cut().truncate(offset=1.25, duration=2) for recording in recordings]
    load = type(cuts[0]).load_audio
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context(start)) as pool:
        found = [*loader(cuts, start, collate_fn=load), *pool.map(load, cuts)]
    assert np.array_equal(found, [[expected("austen-16k")[20000:52000]]] * 8)


def test_lhotse_still_saves_and_names_a_damaged_file(damaged, corpus, tmp_path):
    from lhotse import Recording
    from lhotse.audio.utils import AudioLoadingError

    splinecodec.plugins.lhotse.install()
    saved = Recording.from_file(corpus / "austen-16k.splc").to_cut().save_audio(tmp_path / "a.flac")
    assert np.array_equal(saved.load_audio()[0], expected("austen-16k"))
    (tmp_path / "bad.splc").write_bytes(damaged)
    with pytest.raises(AudioLoadingError, match=r"bad\.splc: the stream is damaged"):
        Recording.from_file(tmp_path / "bad.splc").load_audio()


@each_start
def test_webdataset_decodes_in_workers(start, corpus, tmp_path):
    import webdataset

    shards = [str(tmp_path / f"{number}.tar") for number in range(2)]
    for number, shard in enumerate(shards):
        with webdataset.TarWriter(shard) as writer:
            for name in NAMES[number::2]:
                writer.write({"__key__": name, "audio.splc": (corpus / f"{name}.splc").read_bytes(), "txt": name})
    dataset = webdataset.WebDataset(shards, shardshuffle=False).decode(torch_audio)
    found = {sample["txt"]: sample["audio.splc"] for sample in loader(dataset, start)}
    assert sorted(found) == NAMES
    for name, (samples, rate) in found.items():
        assert (np.array_equal(samples, [expected(name)]), rate) == (True, speech(name)[1])


def test_webdataset_names_a_damaged_member(damaged):
    from webdataset.autodecode import Decoder, DecodingError

    with pytest.raises(DecodingError) as refusal:
        Decoder([numpy_audio])({"__key__": "bad", "splc": damaged})
    assert (refusal.value.key, type(refusal.value.__cause__)) == ("bad", DataError)


def test_datasets_decodes_in_workers_and_arrow_buffers_are_sources(corpus, tmp_path, monkeypatch):
    import datasets
    import pyarrow.parquet

    shutil.copytree(corpus, tmp_path / "corpus")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(datasets.config, "HF_DATASETS_CACHE", tmp_path)
    exec(RECIPES["Hugging Face datasets"], recipe := {})
    column = pyarrow.parquet.read_table("train.parquet")["audio"]
    for name, row, cell in zip(NAMES, loader(recipe["dataset"], "fork"), column, strict=True):
        assert np.array_equal(row["audio"]["array"], expected(name))
        assert np.array_equal(streaming.read(cell["bytes"].as_buffer())[0], expected(name))


def test_librosa_and_pedalboard_read_a_stream_as_wav(damaged, corpus):
    import librosa
    import soundfile
    from pedalboard.io import AudioFile

    path, part = corpus / "austen-16k.splc", expected("austen-16k")[16000:48000]
    assert np.array_equal(librosa.load(streaming.as_wav(path), sr=None, offset=1, duration=2)[0], part)
    with AudioFile(streaming.as_wav(path)) as file:
        file.seek(16000)
        assert np.allclose(file.read(32000)[0], part, rtol=1e-4)  # Its full scale is 32767.
    with pytest.raises(soundfile.SoundFileError):
        librosa.load(streaming.as_wav(damaged), sr=None)
    with pytest.raises(DataError, match="damaged"):
        AudioFile(streaming.as_wav(damaged)).read(10**6)
