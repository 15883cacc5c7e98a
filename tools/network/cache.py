"""Files that are costly to make. Each is named by a hash of all that made it, so none is read stale."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bundle import digest


def digest_files(*places: Path) -> str:
    """Of these files, and of the Rust and Python sources under these folders."""
    total = hashlib.sha256()
    for place in places:
        for path in sorted([*place.rglob("*.rs"), *place.rglob("*.py")]) if place.is_dir() else [place]:
            total.update(path.as_posix().encode() + hashlib.sha256(path.read_bytes()).digest())
    return total.hexdigest()


class Cache:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def path(self, kind: str, causes: list[Any]) -> Path:
        return self.folder / f"{kind}-{digest(causes)[:16]}"

    def file(self, kind: str, causes: list[Any], make: Callable[[Path], object]) -> Path:
        """`make` writes the file, unless an earlier run with the same causes finished it."""
        path = self.path(kind, causes)
        if not path.exists():
            print(f"making {path.name}", flush=True)
            draft = path.with_suffix(".part")
            make(draft)
            draft.rename(path)
        return path
