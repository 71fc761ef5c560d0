"""MkDocs hooks for the pages that come from outside docs/: the README, and the examples."""

import ast
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
OUTSIDE = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md", "LICENSE": "LICENSE"}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages: dict[str, str | bytes] = {
        target: _with_site_links((ROOT / source).read_text("utf-8"))
        for source, target in OUTSIDE.items()
    }
    sections = ["# Examples\n\nEach is a program in `examples/`, and runs as it stands."]
    for path in sorted((ROOT / "examples").glob("*.py")):
        pictures = dict(_pictures(path))
        sections.append(_section(path, list(pictures)))
        pages.update(pictures)
    pages["examples.md"] = "\n\n".join(sections)
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files


def _with_site_links(text: str) -> str:
    def moved(link: re.Match[str]) -> str:
        return f"]({OUTSIDE.get(link[1], link[1].removeprefix('docs/'))}"

    return re.sub(r"\]\(([^)#]+)", moved, text)


def _pictures(example: Path) -> Iterator[tuple[str, bytes]]:
    """Run the example if it draws, so that the site shows what today's code gives."""
    if "savefig" not in example.read_text("utf-8"):
        return
    with tempfile.TemporaryDirectory() as folder:
        variables = os.environ | {"MPLBACKEND": "Agg"}
        command = [sys.executable, example]
        subprocess.run(command, cwd=folder, env=variables, check=True, stdout=subprocess.DEVNULL)
        for picture in sorted(Path(folder).glob("*.png")):
            yield f"pictures/{picture.name}", picture.read_bytes()


def _section(example: Path, pictures: list[str]) -> str:
    source = example.read_text("utf-8")
    module = ast.parse(source)
    code = "\n".join(source.splitlines()[module.body[0].end_lineno :]).strip()
    shown = [f"![What {example.name} draws]({picture})" for picture in pictures]
    parts = [f"## {example.name}", ast.get_docstring(module) or "", *shown]
    return "\n\n".join([*parts, f"```python\n{code}\n```"])
