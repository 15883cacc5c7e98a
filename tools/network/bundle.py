"""The file that holds all of the detector's models. src/detect/models reads it."""

import base64
import hashlib
import json
from pathlib import Path
from typing import Any

Bundle = dict[str, Any]

SHIPPED = Path("models/bundle.json")
PARTS = ("thresholds", "network", "prescreener", "verdict", "depth")


def digest(value: Any) -> str:
    """The SHA-256 of a value as JSON."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def hashes(bundle: Bundle) -> dict[str, str]:
    return {part: digest(bundle[part]) for part in PARTS}


def read(path: Path) -> Bundle:
    return dict(json.loads(path.read_text()))


def write(bundle: Bundle, path: Path) -> None:
    """A part to a line, so that a diff shows which have changed. The manifest is indented for people."""
    parts = (
        f'"{key}": {json.dumps(value, indent=1 if key == "manifest" else None)}'
        for key, value in bundle.items()
    )
    path.write_text("{\n" + ",\n".join(parts) + "\n}\n")


def network(bundle: Bundle) -> bytes:
    """As a safetensors file."""
    return base64.b64decode(bundle["network"])


def with_network(bundle: Bundle, weights: bytes) -> Bundle:
    return bundle | {"network": base64.b64encode(weights).decode()}


def keeping_inputs(perceptron: dict[str, Any], names: list[str]) -> dict[str, Any]:
    """The same model with every other input held missing, so that a program that lacks those can run it."""
    gone = [one["if_missing"] for one in perceptron["inputs"] if one["name"] not in names]
    return perceptron | {
        "inputs": [one for one in perceptron["inputs"] if one["name"] in names],
        "biases": [sum(terms) for terms in zip(perceptron["biases"], *gone, strict=True)],
    }
