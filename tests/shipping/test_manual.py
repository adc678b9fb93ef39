"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from beamscope.cli import _parser, main

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        pytest.param(block, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, block in enumerate(re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M), 1)
    ]


def words(line):
    return [float(part) if n % 2 else part.strip() for n, part in enumerate(re.split(r"(-?\d+\.\d+)", line))]


@pytest.fixture(autouse=True)
def in_a_clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "recordings", tmp_path / "recordings")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("code", blocks("python"))
def test_python_examples(code, capsys):
    exec(code, {})
    assert "assert" in code or capsys.readouterr().out


@pytest.mark.parametrize("session", blocks("console"))
def test_commands_print_what_is_shown(session, capsys):
    for step in session.split("$ beamscope ")[1:]:
        command, *shown = step.splitlines()
        assert main(shlex.split(command)) == 0
        printed = list(map(words, capsys.readouterr().out.splitlines()))
        for line in shown:
            assert pytest.approx(words(line), abs=0.11) in printed, line  # a last digit can differ between CPUs


def test_the_readmes_commands_for_hardware_parse():
    lines = re.findall(r"^beamscope (.*)", PAGES[0].read_text(), re.M)
    assert lines
    for words in (shlex.split(line, comments=True) for line in lines):
        assert _parser(words[0]).parse_args(words).run


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
