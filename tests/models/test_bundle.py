"""The shipped models are those that training wrote, and its cache cannot give a stale file."""

import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT / "tools/network"))

import bundle  # noqa: E402
from cache import Cache, digest_files  # noqa: E402


def test_each_shipped_model_has_the_hash_in_the_manifest():
    shipped = bundle.read(ROOT / bundle.SHIPPED)
    assert shipped["manifest"]["sha256"] == bundle.hashes(shipped), "ship only what train.py wrote"
    # Smaller seeds are those of the tests and the scores.
    assert all(first >= 1_000_000 for first, _ in shipped["manifest"]["line_seeds"].values())


def test_a_cached_file_is_made_again_when_a_source_changes(tmp_path):
    source, made = tmp_path / "src/stage.rs", []
    source.parent.mkdir()

    def make(path):
        made.append(path.write_text(source.read_text()))

    for text in ("old", "old", "new"):
        source.write_text(text)
        assert Cache(tmp_path).file("lines", [digest_files(source.parent)], make).read_text() == text
    assert len(made) == 2


def test_a_feature_that_is_gone_is_held_missing():
    kept, gone = ({"name": name, "if_missing": [1.0, -2.0]} for name in ("kept", "gone"))
    model = bundle.keeping_inputs({"inputs": [kept, gone], "biases": [0.5, 0.5]}, ["kept", "new"])
    assert model == {"inputs": [kept], "biases": [1.5, -1.5]}
