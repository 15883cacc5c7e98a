#!/usr/bin/env python3
"""Train every shipped model from simulated lines, and write them to models/.

    python tools/network/train.py [--seed N] [--rounds N] [--steps N] [--lines N]

Run it from the project's root. It needs PyTorch, NumPy and safetensors. Its files are kept in
target/training, and a run that was stopped goes on from them.
"""

import argparse
import shutil
import subprocess
from pathlib import Path

import depth
import perceptron
import proposer
import torch
import verdict
from safetensors.torch import save_file

from model import CHANNELS, Network

MODELS, FOLDER, BINARY = Path("models"), Path("target/training"), Path("target/release/downtrack")
SAMPLE = Path("tests/fixtures/proposer-sample.safetensors")
# Lines take their seeds from here on. Smaller seeds are left for tests and scores.
FIRST_SEED = 1_000_000


def build() -> None:
    """The models are part of the binary, so each is built in before the next is trained."""
    subprocess.run(["cargo", "build", "--release", "--locked"], check=True)


def corpus(what: str, seed: int, lines: int) -> Path:
    """The file of these lines, made unless it is there."""
    path = FOLDER / f"{what}-{seed}-{lines}"
    if not path.exists():
        draft = path.with_suffix(".part")
        with draft.open("wb") as out:
            subprocess.run(
                [BINARY, "corpus", what, f"--seed={seed}", f"--lines={lines}"], stdout=out, check=True
            )
        draft.rename(path)
    return path


@torch.no_grad()
def freeze_sample(network: Network) -> None:
    """An input and PyTorch's outputs, as (column, row, channel), for the Rust network's test."""
    input = torch.randn(1, CHANNELS, 96, 36, generator=torch.Generator().manual_seed(1))
    tensors = zip(("input", "early", "late"), (input, *network(input)), strict=True)
    save_file({name: value[0].permute(1, 2, 0).contiguous() for name, value in tensors}, SAMPLE)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--rounds", type=int, default=4, help="of the network's training, each on fresh lines"
    )
    parser.add_argument("--steps", type=int, default=6000, help="in a round")
    parser.add_argument("--lines", type=int, default=9000, help="in a round")
    options = parser.parse_args()
    FOLDER.mkdir(parents=True, exist_ok=True)
    seed, start = FIRST_SEED * options.seed, None

    build()
    for number in range(options.rounds):
        folder = FOLDER / f"round-{seed}-{options.steps}"
        folder.mkdir(exist_ok=True)
        pictures = corpus("pictures", seed, options.lines)
        freeze_sample(proposer.train([pictures], options.steps, options.seed + number, folder, start))
        shutil.copy(folder / "proposer.safetensors", MODELS)
        seed, start = seed + options.lines, folder / "checkpoint.pt"

    build()
    subprocess.run(
        [BINARY, "train", f"--seed={options.seed}", "--out", MODELS / "prescreener.json"], check=True
    )
    # A candidate's features depend on which of its neighbours were confirmed, so the verdict is fitted twice.
    files = []
    for _ in range(2):
        build()
        files.append(corpus("candidates", seed, options.lines // 2))
        rows, seed = perceptron.read(files), seed + options.lines
        verdict.train(rows, options.seed, MODELS / "verdict.json")
        depth.train(rows, options.seed, MODELS / "depth.json")
    build()


if __name__ == "__main__":
    main()
