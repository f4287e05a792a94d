"""libsplc as a packager builds and installs it. `make test-c` runs this; it needs CMake, pkg-config, clang and C++."""

import os
import platform
import re
import shlex
import subprocess
from pathlib import Path

import frozen
import libsplc
import numpy as np
import pytest
from support import ROOT, speech

import splinecodec

CORE = ROOT / "codec/core"
STREAMS = [name for name in frozen.HASHES if name.endswith(".splc")]
STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Werror"]
has_fma = pytest.mark.skipif(
    platform.machine() != "x86_64" or " fma " not in Path("/proc/cpuinfo").read_text(), reason="it needs x86's FMA"
)


def run(*words, input=None, check=True, env=None):
    result = subprocess.run(list(map(str, words)), input=input, capture_output=True, env=os.environ | (env or {}))
    assert not (check and result.returncode), (result.stdout[-3000:] + result.stderr[-3000:]).decode(errors="replace")
    return result


def install(folder, *settings):
    run("cmake", "-S", CORE, "-B", folder / "build", "-DCMAKE_INSTALL_LIBDIR=lib", *settings)
    run("cmake", "--build", folder / "build", "--parallel", os.cpu_count())
    run("cmake", "--install", folder / "build", "--prefix", folder)
    return folder


def program(prefix, source, *more):
    flags = run("pkg-config", "--cflags", "--libs", "splc", env={"PKG_CONFIG_PATH": str(prefix / "lib/pkgconfig")})
    path = prefix / Path(source).stem
    run(
        "cc",
        "-std=c11",
        *STRICT,
        source,
        *more,
        *shlex.split(flags.stdout.decode()),
        f"-Wl,-rpath,{prefix}/lib",
        "-o",
        path,
    )
    return path


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    return install(tmp_path_factory.mktemp("splc"))


def test_the_stream_example_gives_pythons_samples_and_refuses_damage(prefix):
    decode = program(prefix, ROOT / "examples/decode.c")
    for name in STREAMS:
        data = (frozen.FOLDER / name).read_bytes()
        assert run(decode, input=data).stdout == splinecodec.decode(data, "int16")[0].tobytes(), name
    result = run(decode, input=data[:-1], check=False)
    assert result.returncode == 1
    assert b"error: the stream is cut short" in result.stderr


def test_the_stream_example_does_not_fill_a_disk(prefix):
    decode = program(prefix, ROOT / "examples/decode.c")
    result = run(decode, input=libsplc.silence(5000, 768_000, "DOUBLE"), check=False)
    assert (result.returncode, result.stdout) == (1, b"")
    assert b"max-samples" in result.stderr
    assert len(run(decode, 24000, input=libsplc.silence(3, 8000, "PCM_16")).stdout) == 48000
    assert run(decode, 23999, input=libsplc.silence(3, 8000, "PCM_16"), check=False).returncode == 1


def test_the_packet_example_measures_what_it_writes(prefix):
    x, _ = speech()
    result = run(program(prefix, ROOT / "examples/packets.c"), input=x.tobytes())
    reported = float(re.search(r"SQNR (\S+) dB", result.stderr.decode())[1])
    assert 5 < reported == pytest.approx(splinecodec.sqnr_db(x, np.frombuffer(result.stdout, "int16")), abs=0.006)


@pytest.mark.parametrize(
    "options",
    ["", "bits 12 effort best", "kbps 96", "sqnr_db 40", "lossless 1", "kbps 48 tune listening", "kbps 48 adaptive 1"],
)
def test_a_packet_coder_allocates_nothing_once_it_is_made(prefix, options):
    wrap = "-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc"
    counter = program(prefix, Path(__file__).with_name("no_allocation.c"), prefix / "lib/libsplc.a", wrap)
    at_creation, afterwards = map(int, run(counter, *options.split()).stdout.split())
    assert (at_creation > 0, afterwards) == (True, 0)


def configure_project(folder, lines, *settings):
    """Configure a user's project, which gets the library by these lines and links the example with it."""
    (folder / "CMakeLists.txt").write_text(
        f"cmake_minimum_required(VERSION 3.16)\nproject(user C)\n{lines}\n"
        f'add_executable(decode "{ROOT}/examples/decode.c")\ntarget_link_libraries(decode splc::splc_static)\n'
    )
    return run("cmake", "-S", folder, "-B", folder / "build", *settings, check=False)


def test_a_cmake_project_finds_it_by_its_version(prefix, tmp_path):
    for version, is_found in [("1.1", True), ("2", False), ("1.999", False), ("1.0", True)]:
        result = configure_project(tmp_path, f"find_package(splc {version} REQUIRED)", f"-DCMAKE_PREFIX_PATH={prefix}")
        assert (result.returncode == 0) == is_found, version
    run("cmake", "--build", tmp_path / "build")
    x, samplerate = speech()
    assert run(tmp_path / "build/decode", input=splinecodec.encode(x, samplerate, lossless=True)).stdout == x.tobytes()


def test_a_cmake_project_may_add_the_folder_but_not_hand_down_fast_math(tmp_path):
    adding = f'add_subdirectory("{CORE}" splc)'
    assert configure_project(tmp_path, adding).returncode == 0
    result = configure_project(tmp_path, f"add_compile_options(-Wall -fassociative-math)\n{adding}")
    assert "-fassociative-math breaks" in result.stderr.decode()


def symbols(*words):
    return {line.split()[-1].split("@")[0] for line in run("nm", *words).stdout.decode().splitlines() if " " in line}


def test_every_global_symbol_has_the_prefix_and_only_the_header_is_exported(prefix):
    assert {name[:5] for name in symbols("-g", "--defined-only", prefix / "lib/libsplc.a")} == {"splc_"}
    assert symbols("-D", "--defined-only", prefix / "lib/libsplc.so") == {
        f"splc_{name}" for _, name, _ in libsplc.DECLARED
    }


def test_it_needs_only_the_c_library_and_no_other_allocator(prefix):
    needed = re.findall(r"NEEDED +lib(\w+)", run("objdump", "-p", prefix / "lib/libsplc.so").stdout.decode())
    assert sorted(needed) == ["c", "m"]
    used = symbols("-D", "--undefined-only", prefix / "lib/libsplc.so")
    assert {name for name in used if re.search("alloc|memalign|mmap|qsort|dup|printf|pthread", name)} == {
        "malloc",
        "calloc",
        "realloc",
    }


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
def test_the_header_serves_cpp(prefix, compiler):
    source = b"#include <splc.h>\nint main() { return splc_version()[0] != SPLC_VERSION[0]; }"
    library = ["-x", "none", prefix / "lib/libsplc.a"]
    run(
        compiler,
        "-std=c++11",
        *STRICT,
        f"-I{prefix}/include",
        "-x",
        "c++",
        "-",
        *library,
        "-o",
        prefix / "cpp",
        input=source,
    )
    run(prefix / "cpp")


def assert_decodes_the_vectors(library, monkeypatch):
    monkeypatch.setattr(libsplc, "PATH", str(library))
    for name, expected in frozen.HASHES.items():
        data, packets = frozen.load(name)
        receiver = packets and libsplc.Object("packet_decoder", data, len(data))
        samples = (
            np.array([libsplc.frame_of(receiver, p, "float64") for p in packets]) if packets else libsplc.decode(data)
        )
        assert frozen.digest(samples) == expected, name


@has_fma
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_flags_that_allow_fused_multiply_adds_change_no_sample(tmp_path, compiler, monkeypatch):
    flags = "-DCMAKE_C_FLAGS=-march=native -ffp-contract=fast"
    assert_decodes_the_vectors(
        install(tmp_path, f"-DCMAKE_C_COMPILER={compiler}", flags) / "lib/libsplc.so", monkeypatch
    )


def build_by_hand(folder, compiler):
    flags = [
        "-O2",
        "-mfma",
        "-ffp-contract=fast",
        "-DSPLC_PLAIN",
        "-DSPLC_EXPORTS",
        f"-I{CORE}/include",
        f"-I{CORE}/src",
    ]
    run(compiler, "-shared", "-fPIC", *flags, *CORE.glob("src/**/*.c"), "-lm", "-o", folder / "libsplc.so")
    return folder / "libsplc.so"


@has_fma
def test_without_cmake_gcc_obeys_the_pragma(tmp_path, monkeypatch):
    assert_decodes_the_vectors(build_by_hand(tmp_path, "gcc"), monkeypatch)


@has_fma
def test_without_cmake_a_clang_that_fuses_makes_a_library_that_refuses_to_work(tmp_path, monkeypatch):
    with pytest.raises(libsplc.Failure, match="BUILD"):
        assert_decodes_the_vectors(build_by_hand(tmp_path, "clang"), monkeypatch)


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize("flag", ["-ffast-math", "-Ofast", "-funsafe-math-optimizations", "-ffinite-math-only"])
def test_fast_math_stops_the_build(tmp_path, compiler, flag):
    result = run(
        "cmake", "-S", CORE, "-B", tmp_path, f"-DCMAKE_C_COMPILER={compiler}", f"-DCMAKE_C_FLAGS={flag}", check=False
    )
    assert result.returncode
    assert f"{flag} breaks" in result.stderr.decode()
    if (compiler, flag) != ("clang", "-funsafe-math-optimizations"):  # which no macro shows
        result = run(
            compiler, flag, "-fsyntax-only", f"-I{CORE}/include", f"-I{CORE}/src", CORE / "src/status.c", check=False
        )
        assert b"fast-math breaks" in result.stderr


def test_fast_math_among_the_linkers_flags_stops_the_build(tmp_path):
    result = run("cmake", "-S", CORE, "-B", tmp_path, env={"LDFLAGS": "-Ofast"}, check=False)
    assert result.returncode
    assert "-Ofast breaks" in result.stderr.decode()
