"""The snippets, commands, problem files and links of the README and the docs."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

import allocgym

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))

CUT_SHORT = {
    "train": ["--steps", "2000"],
    "evaluate": ["--episodes", "20"],
    "bench": ["--quick", "--episodes", "8", "--workers", "1"],
}


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def commands(text):
    lines = (shlex.split(line, comments=True) for line in text.replace("\\\n", " ").splitlines())
    return [words[1:] for words in lines if words[:1] == ["allocgym"]]


@every_page
def test_blocks_run(page, tmp_path, monkeypatch, command):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "page"}
    for language, text in blocks(page):
        if language == "python":
            exec(compile(text, str(page), "exec"), names)
        elif language == "json" and '"kind"' in text:
            Path("block.json").write_text(text, encoding="utf-8")
            assert allocgym.load("block.json").kind == json.loads(text)["kind"]
        for words in commands(text) if language == "sh" else []:
            if not re.search("--scheduler|airline/", " ".join(words)):  # More than a clone has.
                finished = command(*words, *CUT_SHORT.get(words[0], []))
                assert finished.status == 0, finished.err


@every_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings
            ]
