"""The tests of files, run by a Windows Python under Wine, with the C core built for it."""

import os
import re
import shutil
import subprocess
import sys
import tomllib

from systems import BUILD, ROOT, SYSTEMS, WINE, CheckError, build, require, run

VERSION = "3.11"  # Later ones ask WMI for the platform, which Wine 8 does not survive.
HOME = BUILD / "windows-python"
PACKAGES = HOME / "Lib" / "site-packages"
# The oldest NumPy that the package allows, to go with the oldest Python.
EXTRA_REQUIREMENTS = ["numpy<2", "fsspec[http]", "pytest", "hypothesis", "colorama", "distlib"]
TESTS = [
    "tools/cross/windows_faults.py",
    "tests/codec/format/test_vectors.py",
    "tests/streaming/io",
    "tests/streaming/audio",
    "tests/streaming/files",
    "tests/streaming/restore",
    "tests/cli/test_archive.py",
    "tests/cli/test_file_commands.py",
]


def _fetch():
    """Get Python from conda-forge, and the wheels for it from PyPI."""
    if (HOME / "fetched").exists():
        return
    if not (conda := next(filter(shutil.which, ("micromamba", "mamba", "conda")), None)):
        raise CheckError("a Windows Python comes from conda-forge; install micromamba, mamba or conda")
    shutil.rmtree(HOME, ignore_errors=True)
    channel = ["--override-channels", "--channel", "conda-forge", "--platform", "win-64"]
    run(conda, "create", "--yes", "--prefix", HOME, *channel, f"python={VERSION}")
    requirements = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    wheels = ["--platform", "win_amd64", "--python-version", VERSION, "--only-binary", ":all:", "--no-compile"]
    run(sys.executable, "-m", "pip", "install", "--target", PACKAGES, *wheels, *requirements, *EXTRA_REQUIREMENTS)
    (HOME / "fetched").touch()


def _install():
    """Lay the package out as setup.py does, and make its command."""
    system, package = SYSTEMS["windows-x86-64"], PACKAGES / "splinecodec"
    build(system, WINDOWS_PYTHON=HOME)
    shutil.rmtree(package, ignore_errors=True)
    not_python = shutil.ignore_patterns("core", "gstreamer", "web", "*.so", "__pycache__")
    shutil.copytree(ROOT / "codec", package, ignore=not_python)
    for name in ("analysis", "cli", "plugins", "streaming"):
        shutil.copytree(ROOT / name, package / name, ignore=not_python)
    shutil.copy(system.folder / "_core.pyd", package)
    # The same launcher that pip makes, beside python.exe, where the tests look for it.
    maker = "from distlib.scripts import ScriptMaker; m = ScriptMaker(None, '.'); m.variants = {''}; m.clobber = True"
    _python("-c", f"{maker}; m.make('splinecodec = splinecodec.cli:main'); import splinecodec._core", cwd=HOME)


def _python(*words, cwd=ROOT):
    """What Python printed. Its streams are pipes, since it does not start under Wine with a file for one."""
    libraries = "Z:" + str(HOME / "Library" / "bin").replace("/", "\\")
    # CI would make a test fail that needs a Linux program.
    env = {name: value for name, value in os.environ.items() if name != "CI"} | WINE | {"WINEPATH": libraries}
    result = subprocess.run(
        ["wine", HOME / "python.exe", *words], cwd=cwd, env=env, input=b"", capture_output=True, check=False
    )
    text = (result.stdout + result.stderr).decode(errors="replace")
    if result.returncode:
        raise CheckError(f"Python under Wine failed:\n{text}")
    return text


def check():
    require("wine")
    _fetch()
    run("wine", "winecfg", "-v", "win10")
    _install()
    report = _python("-m", "pytest", "-q", "-p", "no:cacheprovider", *TESTS)
    (BUILD / "windows-python.log").write_text(report)
    return f"Python {VERSION} under wine, with the C core: " + re.findall(r"^(\d+ passed.*) in ", report, re.M)[-1]
