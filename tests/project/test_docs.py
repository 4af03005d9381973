"""The README and the docs: their code blocks run, and their links lead somewhere."""

import re
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
# Blocks marked `console` set up or build the project itself, which is what runs this test.
RUNNERS = {"python": (sys.executable, "-W", "error", "-c"), "sh": ("sh", "-ec")}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    ("page", "language"),
    [
        pytest.param(page, kind, id=f"{page.stem}-{kind}", marks=[pytest.mark.thorough] * (kind == "sh"))
        for page in PAGES
        for kind in RUNNERS
        if blocks(page, kind)
    ],
)
def test_code_blocks_run(run, tmp_path, page, language):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    # A mark before and after each statement that promises an output shows what that statement alone prints.
    mark = {"python": 'print("@@");', "sh": "echo @@;"}[language]
    code = "\n".join(blocks(page, language)).replace("\\\n", "")
    promised = re.findall(r"# prints (.*)", code)
    code = re.sub(r"^( *)(\S.*?)  # prints .*", rf"\1{mark} \2; {mark}", code, flags=re.MULTILINE)
    printed = [text.strip() for text in run(*RUNNERS[language], code, cwd=tmp_path).split("@@")[1::2]]
    assert [text if language == "python" else text.splitlines()[-1].partition(":")[0] for text in printed] == promised


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
