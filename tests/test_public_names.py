from pathlib import Path

import pytest

import allocgym

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("name", [name for name in allocgym.__all__ if name != "__version__"])
def test_a_public_name_loads_and_is_documented(name):
    assert getattr(allocgym, name).__name__ == name
    assert any(name in page.read_text("utf-8") for page in (ROOT / "docs").rglob("*.md"))
