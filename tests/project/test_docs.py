"""The README and the docs: their code blocks run, and their links lead somewhere."""

import re
import runpy
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
# Blocks marked `console` set up or build the project itself, which is what runs this test.
RUNNERS = {"python": (sys.executable, "-W", "error", "-c"), "sh": ("sh", "-ec")}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    ("page", "language"),
    [
        pytest.param(
            page, kind, id=f"{page.parent.name}-{page.stem}-{kind}", marks=[pytest.mark.thorough] * (kind == "sh")
        )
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


@pytest.mark.parametrize("page", ["fortran", "ray-tracer"])
def test_programs_print_what_the_guides_say(run, exported, tmp_path, page):
    text = (ROOT / f"docs/guides/{page}.md").read_text()
    programs = re.findall(r"```(fortran\w*|c)\n((?:(?!```).)*)```\n\n```text\n(.*?)```", text, re.DOTALL)
    assert programs
    for language, code, promised in programs:
        name = "a.c" if language == "c" else "a.f" if code.startswith(" ") else "a.f90"
        (tmp_path / name).write_text(code)
        run("gfortran", f"-I{exported}", name, exported / "cyclo.o", cwd=tmp_path)
        assert run("./a.out", cwd=tmp_path) == promised


def headings(page):
    found = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", it.lower()).replace(" ", "-") for it in found}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}-{page.stem}")
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in headings(path), f"{target}#{anchor}"


def test_the_reference_for_fortran_and_c_is_current():
    for name, text in runpy.run_path(ROOT / "docs/site/fortran_reference.py")["pages"]().items():
        assert (ROOT / "docs/reference" / name).read_text() == text, "run `make reference`"


def test_the_guides_stay_short():
    pages = [ROOT / "README.md", ROOT / "docs/tutorial.md", *(ROOT / "docs/guides").glob("*.md")]
    assert sum(len(page.read_text().split()) for page in pages) < 13_000
