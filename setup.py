"""Finds the packages and the C files, so that a new folder needs no entry. All else is in pyproject.toml."""

import os
import platform
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

FOLDERS = {"splinecodec": "codec"} | {
    f"splinecodec.{name}": name for name in ("analysis", "cli", "plugins", "streaming")
}
CORE = Path("codec/core")
# A free-threaded Python has no stable ABI.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")
# On Windows, Python's headers leave it to the build to say that there is no GIL.
ABI_MACRO = ("Py_LIMITED_API", "0x030B0000") if STABLE_ABI else ("Py_GIL_DISABLED", "1")


def packages(name: str, folder: Path) -> list[str]:
    inner = sorted(init.parent for init in folder.glob("*/__init__.py"))
    return [name, *(package for path in inner for package in packages(f"{name}.{path.name}", path))]


def core_files(pattern: str) -> list[str]:
    return sorted(path.as_posix() for part in ("include", "src", "python") for path in (CORE / part).rglob(pattern))


def compiler_flags() -> list[str]:
    """core/CMakeLists.txt gives the reasons for these. MSVC needs none."""
    if sysconfig.get_platform().startswith("win"):
        return ["/std:c11"]
    flags = [
        "-std=c11",
        "-O3",
        "-g0",
        "-ffp-contract=off",
        "-fno-math-errno",
        "-fno-trapping-math",
        "-fno-wrapv",  # Python builds with -fwrapv, under which loops over an int are vectorised badly.
        "-fvisibility=hidden",
    ]
    is_32_bit_x86 = sys.maxsize < 2**32 and platform.machine().lower() in ("i386", "i486", "i586", "i686", "x86_64")
    return flags + ["-msse2", "-mfpmath=sse"] * is_32_bit_x86


class BuildOnAllCores(build_ext):
    """setuptools compiles the files of one extension in turn."""

    def build_extension(self, extension: Extension) -> None:
        compile_files = self.compiler.compile

        def compile_side_by_side(sources: list[str], **options: object) -> list[str]:
            first = compile_files(sources[:1], **options)  # alone, since it may set the compiler up
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                rest = pool.map(lambda source: compile_files([source], **options), sources[1:])
                return first + [path for paths in rest for path in paths]

        self.compiler.compile = compile_side_by_side
        super().build_extension(extension)


setup(
    cmdclass={"build_ext": BuildOnAllCores},
    packages=[package for name, folder in FOLDERS.items() for package in packages(name, Path(folder))],
    package_dir=FOLDERS,
    ext_modules=[
        Extension(
            "splinecodec._core",
            sources=core_files("*.c"),
            depends=core_files("*.h"),
            include_dirs=[(CORE / "include").as_posix(), (CORE / "src").as_posix()],
            # The module exports splc.h too, so that the tests can call it without a second build.
            define_macros=[("SPLC_EXPORTS", "1"), ABI_MACRO],
            extra_compile_args=compiler_flags(),
            py_limited_api=STABLE_ABI,
            # Without a compiler, NumPy takes over. A wheel that is made for others must not do without.
            optional=not os.environ.get("SPLINECODEC_REQUIRE_CORE"),
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
)
