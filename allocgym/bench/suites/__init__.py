"""Suite files: the built-in ones lie in this folder, and its modules read them."""

import tomllib
from pathlib import Path

FOLDER = Path(__file__).parent


def built_in_files() -> dict[str, Path]:
    """The file of each built-in suite, by name."""
    return {path.stem: path for path in sorted(FOLDER.glob("*.toml"))}


def built_in_suites() -> dict[str, str]:
    """The one-line summary of each built-in suite, by name."""
    return {
        name: tomllib.loads(path.read_text("utf-8-sig")).get("summary", "")
        for name, path in built_in_files().items()
    }
