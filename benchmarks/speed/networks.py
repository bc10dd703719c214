"""Training `cnn` through the harness beside a bare PyTorch loop, and `zahid2023`'s memory.

    python -m benchmarks.speed.networks

Both train on DS1 for the same epochs, on one thread. The bare loop has its tensors ready, and
validates on the same patients. The harness's time is its `time/features` and `time/fit`, so it
also covers making the tensors. Times are the best of two turns. It needs the torch extra.
"""

import resource
import subprocess
import sys
import time

import numpy as np
import torch

import ecgbench
from benchmarks.measuring import check, finish
from ecgbench.classifiers.networks.modules import SmallCNN

EPOCHS, BATCH = 6, 256
SETTINGS = ["experiment=cnn", f"classifier.epochs={EPOCHS}", f"classifier.patience={EPOCHS}"]


def bare_loop(train, validation_patients):
    held = train.beats.patient.isin(validation_patients).to_numpy()
    tensors = [*train.blocks.values(), train.y]
    (*blocks, y), (*held_blocks, _) = (
        [torch.tensor(t[rows]) for t in tensors] for rows in (~held, held)
    )
    torch.set_num_threads(1)
    start = time.perf_counter()
    module = SmallCNN([block.shape[1:] for block in blocks], len(train.labels))
    optimizer = torch.optim.Adam(module.parameters())
    for _ in range(EPOCHS):
        module.train()
        for rows in torch.randperm(len(y)).split(BATCH):
            optimizer.zero_grad()
            torch.nn.functional.cross_entropy(
                module(*(b[rows] for b in blocks)), y[rows]
            ).backward()
            optimizer.step()
        module.eval()
        with torch.no_grad():
            for batch in zip(*(block.split(BATCH) for block in held_blocks), strict=True):
                module(*batch)
    return time.perf_counter() - start


if __name__ == "__main__":
    # First, as a child's peak memory starts from its parent's. Later epochs add nothing to it.
    program = "import ecgbench; ecgbench.run('experiment=zahid2023', 'classifier.epochs=2')"
    subprocess.run([sys.executable, "-c", program], check=True)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    check("GB for zahid2023", peak / 2 ** (30 if sys.platform == "darwin" else 20), most=3)
    ((train, _),) = ecgbench.folds("experiment=cnn")
    results, bare = [], []
    for _ in range(2):
        results.append(ecgbench.run(*SETTINGS))
        bare.append(bare_loop(train, results[-1].choices[0]["validation_groups"]))
    ours = min(result.metrics["time/features"] + result.metrics["time/fit"] for result in results)
    print(f"harness {ours:5.1f} s\nbare    {min(bare):5.1f} s")
    check("harness over bare loop", ours / min(bare), most=1.2)
    first, second = (result.beats.filter(like="p_").to_numpy() for result in results)
    check("probabilities that differ with the same seed", np.count_nonzero(first != second), most=0)
    finish()
