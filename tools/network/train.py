#!/usr/bin/env python3
"""Train the detector's models on simulated lines, and write them as one bundle to a staging folder.

    pip install --requirement tools/network/requirements.txt
    python tools/network/train.py --name NAME [--ship]

Run it from the project's root. It starts from a parent bundle, whose network it keeps unless given
--rounds, and whose depth model unless given --depth.
Each step is cached under a hash of all that made it, so a run that was stopped goes on where it was.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

import bundle
import candidates
import depth
import proposer
import thresholds
import torch
import verdict
from bundle import Bundle
from cache import Cache, digest_files

TOOLS = Path("tools/network")
SAMPLE = Path("tests/fixtures/proposer-sample.safetensors")
# All that a simulated line depends on.
SIMULATOR = [
    Path(name)
    for name in ("src/simulate", "src/physics", "src/numeric.rs", "src/learn/line.rs", "Cargo.lock")
]
# Lines take their seeds from multiples of this. Smaller seeds are left for tests and scores.
FIRST_SEED = 1_000_000
# A candidate's features depend on which of its neighbours were confirmed, so the verdict is fitted to the
# candidates that the parent's gives, and then to those that it gives itself.
VERDICT_ROUNDS = 2
# Thresholds at which no candidate is dropped and every stage runs, so that the verdict learns from them all.
KEEP_ALL = {"prescreener": -12, "anmf": 0, "without_network": 1}


class Trainer:
    def __init__(self, binary: Path, cache: Cache, seed: int) -> None:
        self.binary, self.cache, self.seed = binary, cache, seed
        self.program, self.tools = digest_files(binary), digest_files(TOOLS, TOOLS / "requirements.txt")
        self.seeds: dict[str, list[int]] = {}
        self.next_seed = FIRST_SEED * seed

    def run(self, arguments: list[str], out: Path, lines: Path | None = None) -> None:
        with out.open("wb") as stdout, open(lines or os.devnull, "rb") as stdin:
            subprocess.run([self.binary, *arguments], stdin=stdin, stdout=stdout, check=True)

    def run_with(
        self, models: Bundle, setting: str, arguments: list[str], out: Path, lines: Path | None = None
    ) -> None:
        """The models are given in a config, so those built into the program play no part."""
        with tempfile.TemporaryDirectory() as scratch:
            bundle.write(models, Path(scratch, "models.json"))
            config = Path(scratch, "config.toml")
            config.write_text(f'[detector]\nmodel = "models.json"\n{setting}\n')
            self.run([*arguments, f"--config={config}"], out, lines)

    def fresh_lines(self, purpose: str, count: int) -> Path:
        first, self.next_seed = self.next_seed, self.next_seed + count
        self.seeds[purpose] = [first, self.next_seed - 1]
        arguments = ["corpus", "lines", f"--seed={first}", f"--lines={count}"]
        return self.cache.file(
            "lines", [digest_files(*SIMULATOR), arguments], lambda out: self.run(arguments, out)
        )

    def runnable(self, parent: Bundle) -> Bundle:
        """The parent without the features that the program no longer measures, dropping no candidate."""
        printed = subprocess.check_output([self.binary, "corpus", "candidates", "--seed=0", "--lines=0"])
        kept = {
            part: bundle.keeping_inputs(parent[part], names) for part, names in json.loads(printed).items()
        }
        return parent | kept | {"thresholds": parent["thresholds"] | KEEP_ALL}

    def network(self, start: bytes | None, lines: Path, steps: int, seed: int) -> bytes:
        pictures = self.cache.file(
            "pictures", [self.program, lines.name], lambda out: self.run(["corpus", "pictures"], out, lines)
        )
        causes = [self.tools, pictures.name, start and start.hex(), steps, seed]
        checkpoint = self.cache.path("checkpoint", causes)
        return self.cache.file(
            "network",
            causes,
            lambda out: out.write_bytes(proposer.train(pictures, steps, seed, checkpoint, start)),
        ).read_bytes()

    def prescreener(self, models: Bundle, lines: int) -> Any:
        arguments = [
            "train",
            "--json",
            f"--seed={self.seed}",
            f"--lines={lines}",
            "--generations=4",
            "--population=10",
        ]

        def make(out: Path) -> None:
            with tempfile.TemporaryDirectory() as scratch:
                self.run_with(models, "", [*arguments, f"--out={scratch}/prescreener.json"], out)

        causes = [self.program, bundle.hashes(models), arguments]
        return json.loads(self.cache.file("prescreener", causes, make).read_text())

    def candidates(self, models: Bundle, lines: Path, setting: str) -> candidates.Candidates:
        def make(out: Path) -> None:
            self.run_with(models, setting, ["corpus", "candidates"], out, lines)

        causes = [self.program, bundle.hashes(models), lines.name, setting]
        return candidates.read(self.cache.file("candidates", causes, make))


def pinned_packages() -> dict[str, str]:
    lines = (TOOLS / "requirements.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if "==" in line)
    for name, wanted in pins.items():
        if version(name).split("+")[0] != wanted:
            sys.exit(f"{name} is {version(name)}, and must be {wanted}: install {TOOLS}/requirements.txt")
    return pins


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--name", required=True, help="of the new bundle")
    parser.add_argument("--parent", type=Path, default=bundle.SHIPPED)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--lines", type=int, default=6000, help="for the verdict, and for each round")
    parser.add_argument(
        "--rounds", type=int, default=0, help="of the network's training, each on fresh lines"
    )
    parser.add_argument("--steps", type=int, default=6000, help="in a round")
    parser.add_argument("--depth", action="store_true", help="train the depth model too")
    parser.add_argument("--from-scratch", action="store_true", help="start the network from random weights")
    parser.add_argument(
        "--binary", type=Path, help="a build of these sources [default: make a release build]"
    )
    parser.add_argument(
        "--folder", type=Path, default=Path("target/training"), help="for the cache and the result"
    )
    parser.add_argument("--ship", action="store_true", help=f"copy the result to {bundle.SHIPPED}")
    options = parser.parse_args()
    if options.seed < 1 or options.steps < 1 or options.lines < 200:
        parser.error("--seed and --steps must be 1 or more, and --lines 200 or more")
    if options.from_scratch and options.rounds < 1:
        parser.error("--from-scratch needs --rounds")
    if not (TOOLS.is_dir() and options.parent.is_file()):
        parser.error(f"cannot find {TOOLS} and {options.parent}; run this from the project's root")
    return options


def main() -> None:
    options, packages = parse(), pinned_packages()
    # Sums are taken in another order on more threads.
    torch.set_num_threads(1)
    if not options.binary:
        subprocess.run(["cargo", "build", "--release", "--locked"], check=True)
    binary = (options.binary or Path("target/release/downtrack")).resolve()
    trainer, parent = (
        Trainer(binary, Cache(options.folder / "cache"), options.seed),
        bundle.read(options.parent),
    )
    start = trainer.runnable(parent)
    models, lines = dict(start), trainer.fresh_lines("verdict and depth", options.lines)

    weights = None if options.from_scratch else bundle.network(parent)
    for number in range(options.rounds):
        fresh = trainer.fresh_lines(f"network, round {number + 1}", options.lines)
        weights = trainer.network(weights, fresh, options.steps, options.seed + number)
        models = bundle.with_network(models, weights)
    models["prescreener"] = trainer.prescreener(models, min(400, options.lines // 4))
    inherited = trainer.candidates(models, lines, "")
    for _ in range(VERDICT_ROUNDS):
        on, off = (trainer.candidates(models, lines, setting) for setting in ("", 'disable = ["network"]'))
        rows = verdict.mixture(on, off, options.seed)
        models["verdict"] = verdict.train(rows, on.names["verdict"], start["verdict"], options.seed)
        chosen = thresholds.choose(models["verdict"], rows, on, off)
        models["thresholds"] = chosen | KEEP_ALL
    before = parent["thresholds"] | {
        "has_scan": any(it["name"] == "scan" for it in parent["verdict"]["inputs"])
    }
    models["thresholds"] = chosen = thresholds.as_quiet_as_parent(
        chosen, models["verdict"], on, inherited, before
    )
    held_out = thresholds.report(models["verdict"], chosen, on)
    if options.depth:
        models["depth"], held_out["depth"] = depth.train(on, start["depth"], options.seed)

    ancestor = {"name": parent["manifest"]["name"], "sha256": bundle.hashes(parent)}
    models["manifest"] = {
        "name": options.name,
        "parents": [ancestor, *parent["manifest"].get("parents", [])],
        "options": {
            key: getattr(options, key)
            for key in ("seed", "lines", "rounds", "steps", "from_scratch", "depth")
        },
        "line_seeds": trainer.seeds,
        "packages": packages,
        "sources_sha256": {"program": digest_files(Path("src"), Path("Cargo.lock")), "tools": trainer.tools},
        "sha256": bundle.hashes(models),
        "held_out": held_out,
    }
    staged = options.folder / options.name
    staged.mkdir(exist_ok=True)
    bundle.write(models, staged / bundle.SHIPPED.name)
    (staged / SAMPLE.name).write_bytes(proposer.sample(bundle.network(models)))
    print(json.dumps({"thresholds": chosen, **models["manifest"]["held_out"]}, indent=1), f"\nWrote {staged}")
    for path in (bundle.SHIPPED, SAMPLE) if options.ship else ():
        shutil.copy(staged / path.name, path)


if __name__ == "__main__":
    main()
