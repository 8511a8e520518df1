"""What a program may rely on. `surface.txt` may gain lines, and never loses or changes one."""

from pathlib import Path

import pytest

import allocgym
from tests.release.surface import PINNED, surface

DOCS = Path(__file__).parents[2] / "docs"


def test_the_surface_is_as_pinned():
    pinned, offered = set(PINNED.read_text("utf-8").splitlines()), set(surface())
    assert not pinned - offered, "these were promised"
    assert not offered - pinned, "make these private, or see tests/release/surface.py"


@pytest.mark.parametrize("name", [name for name in allocgym.__all__ if name != "__version__"])
def test_a_public_name_loads_and_is_documented(name):
    assert getattr(allocgym, name).__name__ == name
    assert any(name in page.read_text("utf-8") for page in DOCS.rglob("*.md"))
