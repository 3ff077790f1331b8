"""The manual's code runs, and its links lead somewhere."""

import doctest
import re
import runpy
import shutil
from pathlib import Path

import pytest

import evobridge as eb

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text("utf-8")], ids=lambda p: p.name
)
def test_a_pages_python_runs(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(EXAMPLES, "examples")
    for name in ("houses.csv", "new-houses.csv"):
        Path(name).write_text(
            "rooms,area,price\n" + "".join(f"{i % 5},{i * 37 % 101}.5,{i * 91 % 997}\n" for i in range(60))
        )
    blocks = re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    code = "\n".join(block for block in blocks if "SLURMCluster" not in block)
    Path("page.py").write_text(code, "utf-8")
    runpy.run_path("page.py", run_name="__main__")
    assert bool(capsys.readouterr().out) == ("print(" in code)


def test_the_reference_is_current_and_whole_and_its_examples_run():
    maker, written = (
        runpy.run_path(str(ROOT / "docs/make_reference.py")),
        (ROOT / "docs/reference.md").read_text("utf-8"),
    )
    assert written == maker["reference"](), "run `make reference`"
    assert {*eb.__all__, *eb.adapters.__all__} - {"__version__", "adapters"} <= set(re.findall(r"### (\w+)", written))
    examples = "\n\n".join(re.findall(r"```pycon\n(.*?)```", written, re.DOTALL))
    test = doctest.DocTestParser().get_doctest(examples, {name: getattr(eb, name) for name in eb.__all__}, "", None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted and not failed


PRINTED = {
    "ask_and_tell": "after 24 flasks",
    "compare_frameworks": "pymoo.ga",
    "conditional_model": "accuracy 0.9",
    "controller": "mean depth",
    "deap_toolbox": "best of at most 40",
    "find_formula": "cos(3.1",
    "job_shop": "minutes",
    "portfolio": "30.0%",
    "roster": "0 faults",
    "run_experiment": "best first",
    "truss": "litres",
    "tune_model": "nevergrad",
}


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda script: script.stem)
def test_an_example_runs(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    assert PRINTED[script.stem] in capsys.readouterr().out


def test_the_gallery_has_every_example():
    linked = re.findall(r"\]\(\.\./examples/([^)/]*)", (ROOT / "docs/gallery.md").read_text("utf-8"))
    assert set(linked) == {each.name for each in EXAMPLES.glob("[!_.]*")}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
