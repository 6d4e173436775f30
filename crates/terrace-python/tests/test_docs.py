import inspect
import re
from pathlib import Path

import pytest
import terrace_dd

ROOT = Path(__file__).parents[3]
PAGES = ["README.md", "docs/python.md", "crates/terrace-python/README.md"]
EXAMPLES = {
    f"{page}:{number}": example
    for page in PAGES
    for number, example in enumerate(
        re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)
    )
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs(run_python, name):
    assert "assert " in EXAMPLES[name]
    run_python(EXAMPLES[name])


@pytest.mark.parametrize("name", terrace_dd.__all__)
def test_everything_public_has_a_docstring(name):
    owner = getattr(terrace_dd, name)
    members = inspect.getmembers(owner) if inspect.isclass(owner) else []
    assert owner.__doc__
    assert [own for own, member in members if own[0] != "_" and not member.__doc__] == []
