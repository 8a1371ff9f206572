"""The manual's commands and snippets run as written, and its links lead somewhere."""

import gzip
import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from pipelines import load_study

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/*/*.md")]
SET_UP = ("make ", "python3 -m venv", ". .venv", "pip install")  # test_install.py covers these


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S)


def follow(page, folder):
    """Do what the page says, and give all that it printed."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    printed = ""
    for language, text in blocks(page):
        commands = []
        if language == "sh":
            lines = text.replace("\\\n", "").splitlines()
            commands = [shlex.split(s, comments=True) for s in lines if not s.startswith(SET_UP)]
        elif language == "python":
            commands = [["python", "-c", text]]
        elif language == "toml":
            (folder / "study.toml").write_text(text)
        elif language == "c":
            (folder / "main.c").write_text(text)
        elif language == "diff":
            edit(folder / "study.toml", text)
        for command in commands:
            options = {"cwd": folder, "env": os.environ | {"PATH": path}, "text": True}
            done = subprocess.run(command, capture_output=True, **options)
            assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
            printed += done.stdout
    return printed


def edit(file, diff):
    old, new = ("\n".join(s[1:] for s in diff.splitlines() if s[0] == sign) for sign in "-+")
    text = file.read_text("utf-8")
    assert text.count(old) == 1
    file.write_text(text.replace(old, new), "utf-8")


@pytest.mark.slow
def test_the_readme(tmp_path):
    printed = follow("README.md", tmp_path)
    demo = [sys.executable, "-m", "pipelines", "run", "sdec", "-o", tmp_path / "demo"]
    printed += subprocess.run(demo, capture_output=True, text=True, check=True).stdout
    for line in dict(blocks("README.md"))["text"].splitlines():
        assert line in printed


@pytest.mark.slow
def test_the_lab_tutorial(tmp_path):
    printed = follow("docs/tutorials/lab-table.md", tmp_path)
    assert "The design has 20 runs" in printed
    assert "The highest efficiency" in printed


@pytest.mark.slow
def test_the_screening_tutorial(tmp_path):
    printed = follow("docs/tutorials/screening.md", tmp_path)
    assert re.search(
        r"active: regeneration_temperature \S+ and regeneration_flow \S+$", printed, re.M
    )
    assert re.search(r"lowest regeneration heat is \S+ kW confirmed", printed)


@pytest.mark.slow
def test_the_rotor_tutorial(tmp_path, shared_data):
    tucson = shared_data / "weather" / "USA_AZ_Davis-Monthan.AFB.722745_TMY3.epw.gz"
    (tmp_path / "my-site.epw").write_bytes(gzip.decompress(tucson.read_bytes()))
    follow("docs/tutorials/choose-a-rotor.md", tmp_path)
    site, year, on_sale = (
        json.loads((tmp_path / "runs" / name / "summary.json").read_text("utf-8"))
        for name in ("site", "year", "on-sale")
    )
    confirmed = site["optima"][0]["confirmed"]["annual_cost"]
    assert year["season"]["annual_cost"] == pytest.approx(confirmed)
    assert on_sale["optima"][0]["factors"]["depth"] in (0.1, 0.2, 0.4)


@pytest.mark.slow
def test_the_controller_tutorial(tmp_path):
    page = "docs/tutorials/controller.md"
    printed = follow(page, tmp_path)
    solved = float(re.search(r"Regenerate at (\S+) C", printed)[1])
    quoted = float(re.search(r"regeneration_temperature=(\S+)", (ROOT / page).read_text())[1])
    assert solved == pytest.approx(quoted, abs=0.5)
    assert float(re.search(r"leaves at .* and (\S+) g/kg", printed)[1]) == pytest.approx(
        7, abs=0.04
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", ["campaigns", "designs", "microchamber", "season", "thermoelectric"]
)
def test_the_snippets_that_need_no_file_of_the_reader(page, tmp_path):
    for language, text in blocks(f"docs/{page}.md"):
        if language == "python" and "dask_jobqueue" not in text:
            done = subprocess.run([sys.executable, "-c", text], cwd=tmp_path, capture_output=True)
            assert done.returncode == 0, done.stderr.decode()
            assert done.stdout


def test_the_reference_shows_a_whole_study(tmp_path):
    (tmp_path / "study.toml").write_text(dict(blocks("docs/study.md"))["toml"])
    assert list(load_study(tmp_path).factors) == ["regeneration_temperature", "speed"]


def test_links_lead_to_files_and_headings():
    broken = []
    for page in PAGES:
        prose = re.sub(r"```.*?```|`[^`\n]*`", "x", page.read_text("utf-8"), flags=re.S)
        for link in re.findall(r"\]\((?!http)([^)\s]+)\)", prose):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert not broken


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
