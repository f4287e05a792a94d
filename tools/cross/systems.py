"""The other systems: how libsplc is built for each, and what runs its programs on x86-64 Linux."""

import os
import shlex
import shutil
import subprocess
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
BUILD = ROOT / "build" / "cross"
# Wine keeps its state in the build folder, stays quiet, and does not offer to download .NET or a browser.
WINE = {"WINEPREFIX": str(BUILD / "wine"), "WINEDEBUG": "-all", "WINEDLLOVERRIDES": "mscoree,mshtml="}


class CheckError(Exception):
    """A check failed, or could not be made."""


@dataclass(frozen=True)
class System:
    name: str
    cmake_name: str
    target: str  # Zig's flags
    emulator: str | None = None  # None if the library is only compiled
    has_shared: bool = True
    has_neon: bool = False  # whether qemu's trace must show the vector path

    @property
    def folder(self):
        return BUILD / self.name

    @property
    def driver(self):
        return self.folder / ("driver.exe" if self.cmake_name == "Windows" else "driver")


SYSTEMS = {
    system.name: system
    for system in (
        System("linux-arm64", "Linux", "-target aarch64-linux-musl", "qemu-aarch64", has_neon=True),
        # An i686 has no SSE2, so that only the library's own flags keep the x87 out. Zig cannot link a shared
        # library for it.
        System("linux-x86", "Linux", "-target x86-linux-musl -mcpu=i686", "qemu-i386", has_shared=False),
        System("windows-x86-64", "Windows", "-target x86_64-windows-gnu", "wine"),
        System("windows-arm64", "Windows", "-target aarch64-windows-gnu"),
        System("macos-x86-64", "Darwin", "-target x86_64-macos"),
        System("macos-arm64", "Darwin", "-target aarch64-macos"),
    )
}
_PACKAGES = {"qemu-aarch64": "qemu-user", "qemu-i386": "qemu-user", "wine": "wine and wine64", "cmake": "cmake"}


def require(program):
    if not shutil.which(program):
        raise CheckError(f"{program} is not installed; on Debian, install {_PACKAGES[program]}")


def run(*words, **options):
    """Run a program, and show what it printed only if it fails."""
    words = [str(word) for word in words]
    result = subprocess.run(
        words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, env=os.environ | WINE, check=False, **options
    )
    if result.returncode:
        raise CheckError(f"{shlex.join(words)} failed:\n{result.stdout.decode(errors='replace')}")


def _zig_tool(system, tool, flags=""):
    """A script for one of Zig's tools, since CMake wants each as a single program."""
    if not (package := find_spec("ziglang")):
        raise CheckError("the cross compiler is not installed; run `make cross`, or `pip install ziglang`")
    zig = shlex.quote(str(Path(package.origin).with_name("zig")))
    script, text = system.folder / f"zig-{tool}", f'#!/bin/sh\nexec {zig} {tool} {flags} "$@"\n'
    script.write_text(text)
    script.chmod(0o755)
    return script


def build(system, **settings):
    """Build the static library, the shared one and the driver. The settings are CMake's."""
    require("cmake")
    system.folder.mkdir(parents=True, exist_ok=True)
    settings |= {
        "CMAKE_SYSTEM_NAME": system.cmake_name,
        "SPLC_SHARED": system.has_shared,
        "CMAKE_BUILD_TYPE": "Release",
        # Without these two, Zig spends minutes on debugging data and on a second runtime for CMake's trials.
        "CMAKE_C_COMPILER": _zig_tool(system, "cc", f"{system.target} -O2 -g0"),
        # CMake's trials must not link, or Zig compiles the system's C runtime once more for them.
        "CMAKE_C_COMPILER_ID_FLAGS_ALWAYS": "-c",
        "CMAKE_TRY_COMPILE_TARGET_TYPE": "STATIC_LIBRARY",
        "CMAKE_AR": _zig_tool(system, "ar"),
        "CMAKE_RANLIB": _zig_tool(system, "ranlib"),
        "CMAKE_RC_COMPILER": _zig_tool(system, "rc"),
        "CMAKE_INSTALL_NAME_TOOL": "false",  # CMake insists on one for macOS, but only installing would call it.
    }
    run("cmake", "-S", HERE, "-B", system.folder, *(f"-D{name}={value}" for name, value in settings.items()))
    run("cmake", "--build", system.folder, "--parallel", os.cpu_count() or 1)
