"""The manual's examples run, each page's in order, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from live import needs_sound, run_live, voice
from support import COMMAND, ROOT, SAMPLES

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
RUNNERS = {"sh": ["bash", "-e", "-o", "pipefail"], "python": [sys.executable]}


def examples():
    for page in PAGES:
        for language in RUNNERS:
            if blocks := re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
                marks = [needs_sound] if page.name == "live.md" else []
                yield pytest.param(page.name, language, "\n".join(blocks), marks=marks, id=f"{page.name}-{language}")


@pytest.mark.parametrize(("page", "language", "script"), list(examples()))
def test_the_examples_run(page, language, script, tmp_path, monkeypatch):
    shutil.copytree(SAMPLES, tmp_path / "samples")
    monkeypatch.setenv("PATH", str(Path(COMMAND).parent), prepend=os.pathsep)
    argv = [*RUNNERS[language], "-c", script]
    if page == "live.md":
        result = run_live(tmp_path, voice(48000, 6), 48000, *argv)
    else:
        result = subprocess.run(argv, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr


def test_the_readme_shows_what_its_commands_print(tmp_path):
    shutil.copytree(SAMPLES, tmp_path / "samples")
    shown = re.findall(
        r"^\$ splinecodec (.*?)\n(.*?)(?=^\$ |^```)", (ROOT / "README.md").read_text("utf-8"), re.M | re.S
    )
    assert [words.split()[0] for words, _ in shown] == ["encode", "decode", "loopback", "compare"]
    for words, output in shown:
        assert subprocess.check_output([COMMAND, *words.split()], cwd=tmp_path, encoding="utf-8") == output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for path, heading in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if heading:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert heading in [text.lower().replace(" ", "-") for text in headings]
