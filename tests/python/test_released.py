"""The released names keep working. tests/released/python-names.txt may grow, and never shrink."""

import functools
import inspect
from pathlib import Path

import modegrid as mg
import pytest

LINES = (Path(__file__).parent.parent / "released/python-names.txt").read_text().splitlines()[1:]


@pytest.mark.parametrize("line", LINES)
def test_a_released_call_still_binds(line):
    name, *parameters = line.split()
    target = functools.reduce(getattr, name.split("."), mg)
    assert name.split(".")[0] in mg.__all__
    if not parameters:
        return
    signature = inspect.signature(target)
    first = [None] * ("." in name)
    positional = [word.rstrip("/") for word in parameters if word[-1] not in "*="]
    keywords = {word[:-1]: None for word in parameters if word[-1] == "="}
    bound = signature.bind(*first, *positional, **keywords).arguments
    assert all(bound[word] == word for word in positional)
