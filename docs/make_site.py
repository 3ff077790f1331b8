"""Build the manual into build/site with Sphinx. A broken link fails it, and so does a page that the README leaves out.

The pages stay plain Markdown, so whatever only Sphinx needs is added here, to a copy.
"""

import re
import shutil
import sys
from pathlib import Path

from sphinx.cmd.build import build_main

ROOT = Path(__file__).parent.parent
SETTINGS = """
project = html_title = "evobridge"
extensions = ["myst_parser"]
myst_heading_anchors = 4
highlight_language = "text"
html_theme = "furo"
html_static_path = html_css_files = ["wide.css"]
html_show_copyright = html_copy_source = False
"""
# Room for 120 columns of code, and for the gallery's pictures.
STYLE = """
@media (min-width: 82em) { .content { width: min(62em, 100vw - 36em); } .sidebar-drawer { width: calc(50% - 34em); } }
td img { min-width: min(20em, 35vw); }
"""
LANGUAGES = {".py": "python", ".toml": "toml"}
TABLE_LINES = 15
EXAMPLE_LINK = re.compile(r"\]\(((?:\.\./)?)(examples/[^)]*?)/?\)")


def navigation(readme: str) -> str:
    """A section of the sidebar for each row of the README's last table."""
    rows = re.findall(r"^\| (.*?) \| (.*\]\(docs/.*)", readme.partition("\n## The manual")[2], re.MULTILINE)
    text = ""
    for job, cell in rows:
        pages = "\n".join(dict.fromkeys(re.findall(r"\]\((docs/\w+)\.md", cell)))
        text += f"\n```{{toctree}}\n:hidden:\n:caption: {job}\n\n{pages}\n```\n"
    return text


def listing(example: str) -> str:
    """A page that shows an example's file, or those of its folder."""
    path = ROOT / example
    text = f"---\norphan: true\n---\n# {example}\n"
    for file in sorted(each for each in path.glob("*.*") if each.is_file()) if path.is_dir() else [path]:
        lines = file.read_text("utf-8-sig").splitlines()
        if file.suffix not in LANGUAGES and len(lines) > TABLE_LINES:
            lines[TABLE_LINES:] = ["..."]
        text += f"\n## {file.name}\n" * path.is_dir()
        text += "\n".join(["", "````" + LANGUAGES.get(file.suffix, "text"), *lines, "````", ""])
    return text


def stage(source: Path) -> None:
    shutil.copytree(ROOT / "docs", source / "docs", ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    readme = (ROOT / "README.md").read_text("utf-8")
    (source / "index.md").write_text(readme + navigation(readme), "utf-8")
    (source / "conf.py").write_text(SETTINGS, "utf-8")
    (source / "wide.css").write_text(STYLE, "utf-8")
    for page in list(source.rglob("*.md")):
        text = page.read_text("utf-8")
        for _, example in EXAMPLE_LINK.findall(text):
            (source / example).parent.mkdir(parents=True, exist_ok=True)
            (source / f"{example}.md").write_text(listing(example), "utf-8")
        page.write_text(EXAMPLE_LINK.sub(r"](\1\2.md)", text).replace("](../README.md", "](../index.md"), "utf-8")


if __name__ == "__main__":
    source, site = ROOT / "build/site-source", ROOT / "build/site"
    for folder in (source, site):
        shutil.rmtree(folder, ignore_errors=True)
    stage(source)
    status = build_main(["--quiet", "--fail-on-warning", "-d", str(source / "_trees"), str(source), str(site)])
    sys.exit(status or print("open build/site/index.html"))
