"""Every Python block in the manual runs, one page to a namespace."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import boxqp

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=name)
def test_code_runs(page, tmp_path):
    script = tmp_path / "page.py"
    script.write_text("\n".join(BLOCK.findall(page.read_text("utf-8"))), "utf-8")
    run = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`.*?`", "", page.read_text("utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("public", sorted(set(boxqp.__all__) - {"BOXQP", "Status"}))
def test_the_reference_has_every_name_and_argument(public):
    assert f"::: boxqp.{public}\n" in (ROOT / "docs/reference.md").read_text("utf-8")
    thing = getattr(boxqp, public)
    described = set(re.findall(r"`(\w+)`|^ *\**(\w+):", thing.__doc__, re.MULTILINE))
    assert set(inspect.signature(thing).parameters) - {a or b for a, b in described} == set()
