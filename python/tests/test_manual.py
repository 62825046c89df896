"""Runs the Python blocks of the README and the manual, those of one page after one another.

A comment that starts with `# => ` is a line that the block prints. `...` stands for any text.
"""

import doctest
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [
    own for own in [ROOT / "README.md", *ROOT.glob("docs/*.md")] if "```python" in own.read_text()
]


def test_there_are_pages() -> None:
    assert {"README.md", "python.md", "tutorial.md"} <= {page.name for page in PAGES}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_blocks_print_what_is_shown(page: Path, capsys: pytest.CaptureFixture[str]) -> None:
    names: dict[str, object] = {}
    for block in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL):
        exec(block, names)
        expected = "".join(f"{line}\n" for line in re.findall(r"# =>(?: |$)(.*)", block, re.M))
        printed = capsys.readouterr().out
        assert doctest.OutputChecker().check_output(expected, printed, doctest.ELLIPSIS), printed
