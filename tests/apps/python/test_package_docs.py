"""Runs the Python examples of README.md and docs/.

A page's ```python blocks run in order, as one script, in a directory that holds only examples/.
A line `<!-- setup: spinlens ARGUMENTS -->` first makes any files that the page's examples read.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from package_support import run_python

SOURCE = Path(__file__).resolve().parents[3]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
SETUP = re.compile(r"^<!-- setup: spinlens (.*?) -->", re.MULTILINE | re.DOTALL)
PAGES = [
    page
    for page in sorted([*SOURCE.glob("*.md"), *SOURCE.glob("docs/*.md")])
    if BLOCK.search(page.read_text())
]
# No ordinary use may get a warning.
ENVIRONMENT = {"MPLBACKEND": "agg", "PYTHONWARNINGS": "error::UserWarning:__main__"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, cli, tmp_path):
    text = page.read_text()
    shutil.copytree(SOURCE / "examples", tmp_path / "examples")
    for arguments in SETUP.findall(text):
        cli(*shlex.split(arguments))
    run_python("\n".join(BLOCK.findall(text)), cwd=tmp_path, env=ENVIRONMENT)
