"""Where the built page is, and which build it is."""

from functools import cache
from pathlib import Path

BUILT_DIR = Path(__file__).parent.parent / "web" / "built"


@cache
def page_release() -> str:
    """Changes whenever any built file does. The page has it as `<meta name="release">`."""
    return (BUILT_DIR / "release.txt").read_text().strip()
