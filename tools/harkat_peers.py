#!/usr/bin/env python3
"""Try a library SVM and a small library CNN on the windows of Harkat's experiment.

Reads the arrays that `downtrack validate harkat` left in a folder, and writes harkat_peers.json there.
Needs numpy, scikit-learn and jax.
"""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.example_libraries import optimizers, stax
from numpy.typing import NDArray
from sklearn.metrics import balanced_accuracy_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

Values = NDArray[np.float32]
Flags = NDArray[np.bool_]

SEED = 5
CUMULANTS = 198
MOST_OF_A_CLASS = 6000
EPOCHS = 12
BATCH = 64


def balanced(is_target: Flags, is_open: Flags) -> NDArray[np.intp]:
    """Pick as many targets as clutter from the windows open to training."""
    random = np.random.default_rng(SEED)
    classes = [random.permutation(np.flatnonzero(is_open & (is_target == kind))) for kind in (True, False)]
    count = min(MOST_OF_A_CLASS, *map(len, classes))
    return np.concatenate([rows[:count] for rows in classes])


def svm(train: Values, wanted: Flags, unseen: Values) -> tuple[Flags, str]:
    """Return a Gaussian SVM's answers, and its size."""
    model = make_pipeline(StandardScaler(), SVC(C=3)).fit(train, wanted)
    return model.predict(unseen), f"{len(model[-1].support_)} support vectors on {train.shape[1]} inputs"


def cnn(train: Values, wanted: Flags, unseen: Values) -> tuple[Flags, str]:
    """Return the answers of a slimmer version of the thesis's CNN, and its size."""
    pool = stax.MaxPool((2, 2), strides=(2, 2))
    features = [stax.Conv(8, (5, 5)), pool, stax.Relu, stax.Conv(16, (5, 5)), pool, stax.Relu]
    start, apply = stax.serial(*features, stax.Flatten, stax.Dense(32), stax.Relu, stax.Dense(1))
    train, unseen = (
        (patches / (patches.std(axis=(1, 2), keepdims=True) + 1e-9))[..., None] for patches in (train, unseen)
    )
    begin, update, weights = optimizers.adam(1e-3)
    state = begin(start(jax.random.PRNGKey(SEED), (-1, *train.shape[1:]))[1])

    def loss(now: object, patches: jax.Array, signs: jax.Array) -> jax.Array:
        return jax.nn.softplus(-signs * apply(now, patches)[:, 0]).mean()

    step: Any = jax.jit(lambda at, now, *batch: update(at, jax.grad(loss)(weights(now), *batch), now))
    random = np.random.default_rng(SEED)
    order = np.concatenate([random.permutation(len(train)) for _ in range(EPOCHS)])
    for at, rows in enumerate(order[: len(order) // BATCH * BATCH].reshape(-1, BATCH)):
        state = step(at, state, train[rows], np.where(wanted[rows], 1.0, -1.0))
    answers = [
        apply(weights(state), unseen[first : first + 512])[:, 0] > 0 for first in range(0, len(unseen), 512)
    ]
    return np.concatenate(answers), f"{sum(part.size for part in jax.tree.leaves(weights(state)))} weights"


def main() -> None:
    """Print and save each peer's accuracy on the held-out scenes."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the --out of `downtrack validate harkat`")
    folder = parser.parse_args().folder
    try:
        features, patches, labels, chosen = (
            np.load(folder / f"harkat_{name}.npy") for name in ("features", "patches", "labels", "chosen")
        )
    except (OSError, ValueError, EOFError) as error:
        sys.exit(f"{error}; run `downtrack validate harkat --out {folder}` first")
    is_target, is_held_out = labels.T > 0
    rows = balanced(is_target, ~is_held_out)
    figures = []
    for claim, published, peer, inputs in [
        ("SVM on the network's inputs", "88.2 % and 100 %", svm, features[:, chosen > 0]),
        ("SVM on the 198 cumulants alone", "", svm, features[:, :CUMULANTS]),
        ("CNN on the patches", "84.7 % and 94.8 %", cnn, patches),
    ]:
        answers, size = peer(inputs[rows], is_target[rows], inputs[is_held_out])
        ours = f"{100 * balanced_accuracy_score(is_target[is_held_out], answers):.1f} % with {size}"
        sys.stdout.write(f"{claim}: {ours}\n")
        figures.append({"claim": claim, "published": published, "ours": ours})
    (folder / "harkat_peers.json").write_text(json.dumps({"figures": figures}, indent=1), encoding="utf-8")


if __name__ == "__main__":
    main()
