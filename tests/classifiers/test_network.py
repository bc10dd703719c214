"""PyTorch modules as methods. These skip without the torch extra."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import SERIAL, SYNTHETIC, excerpt, prepared, run, write_files

import ecgbench
from ecgbench.classifiers import Network, SequenceNetwork
from ecgbench.config.building import PythonObjects
from ecgbench.evaluation.evaluate import evaluate
from ecgbench.tracking.store import Store

torch = pytest.importorskip("torch")
nn = torch.nn
QUICK = "experiment=cnn", "classifier.epochs=2", "classifier.module.width=4"


class Dense(nn.Module):
    def __init__(self, shapes, classes, hidden=16):
        super().__init__()
        inputs = sum(int(np.prod(shape)) for shape in shapes)
        self.layers = nn.Sequential(
            nn.Linear(inputs, hidden), nn.Tanh(), nn.Dropout(0.1), nn.Linear(hidden, classes)
        )

    def forward(self, *blocks):
        return self.layers(torch.cat(blocks, dim=-1))


class Recurrent(nn.Module):
    def __init__(self, shapes, classes):
        super().__init__()
        self.gru = nn.GRU(
            sum(shape[0] for shape in shapes), 8, batch_first=True, bidirectional=True
        )
        self.head = nn.Linear(16, classes)

    def forward(self, *blocks):
        return self.head(self.gru(torch.cat(blocks, dim=-1))[0])


class Watched(Dense):
    """Notes the first column of what it is trained on, and of what it is only shown."""

    def forward(self, block):
        (Watched.trained if self.training else Watched.shown).update(block[..., 0].ravel().tolist())
        return super().forward(block)


def blobs(rows=600):
    rng = np.random.default_rng(0)
    y, groups = rng.integers(3, size=rows), np.arange(rows) // (rows // 10)
    return rng.normal(size=(rows, 3)) + 3 * np.eye(3)[y], y, groups


@pytest.mark.parametrize("kind", [Network, SequenceNetwork])
def test_no_validation_patient_is_trained_on(kind):
    X, y, groups = blobs()
    X[:, 0], Watched.trained, Watched.shown = groups, set(), set()
    records = {"records": groups} if kind is SequenceNetwork else {}
    network = kind(Watched, epochs=3, random_state=0).fit(X, y, groups=groups, **records)
    assert len(network.validation_groups_) == 2
    assert Watched.trained == set(range(10)) - set(network.validation_groups_)
    assert Watched.shown >= set(network.validation_groups_)


@pytest.mark.parametrize(
    "overrides",
    ["imbalance=smote jitter=9", "augment=splice augment.length=60 tune.grid={epochs:[1,2]}"],
)
@pytest.mark.slow
def test_the_harness_validates_on_whole_training_patients(overrides):
    result = run(*overrides.split(), classifier=Network(Dense, epochs=2))
    held = set(result.choices[0]["validation_groups"])
    assert held
    assert held < {f"syn{number:02}" for number in range(1, 15, 2)}  # DS1


@pytest.mark.parametrize(
    "overrides",
    ["imbalance=per_patient", "protocol=patient_kfold protocol.k=2 tune.grid={length:[8,16]}"],
)
@pytest.mark.slow
def test_scrambling_test_labels_changes_no_prediction_of_a_sequence_network(overrides):
    network = SequenceNetwork(Recurrent, length=16, epochs=2, learning_rate=0.02)
    plan = prepared(*overrides.split(), objects=PythonObjects(classifier=network))

    def scrambled(record):
        def read(rank):
            lead = record.read(rank)
            symbols = np.random.default_rng(0).choice(list("NAVFQ"), len(lead.annotations.symbols))
            return replace(lead, annotations=replace(lead.annotations, symbols=symbols))

        return replace(record, read=read, digest=None)

    test = plan.folds[0].test
    records = {key: scrambled(r) if key in test else r for key, r in plan.records.items()}
    honest, other = (
        evaluate(p).beats.query("fold == 0") for p in (plan, replace(plan, records=records))
    )
    assert honest.predicted.nunique() > 1
    assert (honest.truth.isna() != other.truth.isna()).any()  # other beats are scored
    columns = ["record", "sample", "predicted", "p_N", "p_S", "p_V"]
    pd.testing.assert_frame_equal(honest[columns], other[columns], check_exact=True)


def test_a_sequence_network_learns_what_only_order_tells():
    rng = np.random.default_rng(0)
    x, records = rng.integers(2, size=3000), np.arange(3000) // 300
    y = np.where(np.arange(3000) % 300 == 0, -1, np.roll(x, 1))  # the row before
    network = SequenceNetwork(Recurrent, 16, epochs=8, learning_rate=0.03, random_state=0)
    predicted = network.fit(x[:, None], y, records, records).predict(x[:, None], records)
    assert network.classes_.tolist() == [0, 1]
    assert (predicted == y)[y >= 0].mean() > 0.99


def test_it_stops_early_and_keeps_the_best_epoch():
    X, y, groups = blobs()
    network = Network(Dense, epochs=200, patience=3, learning_rate=0.3, random_state=0)
    curve = network.fit(X, y, groups).learning_curves_["validation_macro_f1"]
    held = np.isin(groups, network.validation_groups_)
    from sklearn.metrics import f1_score

    assert len(curve) < 50
    assert curve[-4] == max(curve) == f1_score(y[held], network.predict(X[held]), average="macro")


def test_one_step_is_pytorchs_weighted_cross_entropy():
    X, y, _ = blobs(100)

    def zeros():
        layer = nn.Linear(3, 3, bias=False)
        nn.init.eye_(layer.weight)
        return layer

    network = Network(zeros, epochs=1, validation=0, class_weight={1: 5}).fit(X, y)
    loss = nn.CrossEntropyLoss(torch.tensor([1.0, 5, 1]))
    expected = loss(torch.tensor(X, dtype=torch.float32), torch.tensor(y))
    assert network.learning_curves_["train_loss"] == pytest.approx([float(expected)], 1e-5)


@pytest.mark.slow
def test_the_seed_decides_and_the_threads_do_not():
    plan = prepared(*QUICK, "protocol=patient_kfold", "protocol.k=2", "jitter=9")
    state = torch.get_rng_state()
    one, two = (evaluate(plan, threads).beats for threads in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    assert (torch.get_rng_state() == state).all()
    assert not run(*QUICK, seed=1).beats.p_V.equals(run(*QUICK).beats.p_V)


@pytest.mark.parametrize("protocol", ["swapped", "cross_database", "intra_patient", "lopocv"])
@pytest.mark.parametrize("kind", [Network, SequenceNetwork])
@pytest.mark.slow
def test_every_protocol(protocol, kind):
    network = kind(Dense, epochs=3, learning_rate=0.03)
    result = run(protocol=protocol, classifier=network)
    assert result.metrics["kappa"] > 0.3
    assert result.counts.sum() == run(protocol=protocol).counts.sum()


@pytest.mark.parametrize(
    "overrides",
    ["experiment=cnn feature.blocks=[two_leads,zahid.intervals]", "experiment=zahid2023"],
)
@pytest.mark.slow
def test_the_presets_learn_and_their_models_label(overrides):
    settings = [SYNTHETIC, *overrides.split(), "classifier.epochs=3", "classifier.batch_size=32"]
    result = ecgbench.run(*settings, "trim.annotations=0")
    assert result.metrics["V/f1"] > 0.6
    ecgbench.train(*settings, "trim.annotations=0", protocol="de_chazal").save("a.model")
    signal, samples, _ = excerpt(1, 300)
    labels = ecgbench.load_model("a.model").label(signal, 360, samples)["label"]
    assert labels.tolist() == result.beats.query("record == 'syn02'").predicted.tolist()


@pytest.mark.slow
def test_a_users_module_with_one_yaml_file(cli):
    write_files({
        "mine/own_net.py": "from torch import nn\nclass Net(nn.Module):\n"
        "    def __init__(self, hidden):\n        super().__init__()\n"
        "        self.layers = nn.Sequential(nn.LazyLinear(hidden), nn.Linear(hidden, 3))\n"
        "    def forward(self, rr):\n        return self.layers(rr)\n",
        "mine/classifier/net.yaml": "_target_: ecgbench.classifiers.Network\nepochs: 3\n"
        "module: {_target_: own_net.Net, _partial_: true, hidden: 8}\n"
        "grid: {module__hidden: [4, 8]}\n",
    })  # fmt: skip
    method = ["--config-dir", "mine", SYNTHETIC, "classifier=net", "feature=rr"]
    cli("-m", *method, "tune.grid=null,default", SERIAL)
    assert "Skipping 2" in cli("-m", *method, "tune.grid=null,default", SERIAL)
    store = Store()
    tuned, plain = store.search()
    assert "module__hidden" in tuned.tags["tuned"]
    history = store.client.get_metric_history(plain.id, "curve/validation_loss")
    curves = store.result(plain).choices[0]["learning_curves"]
    assert [(point.step, point.value) for point in history] == [
        *enumerate(curves["validation_loss"], 1)
    ]
    assert "--trust=own_net.Net" in cli("train", *method)
    cli("label", "ecgbench.model", "synthetic", "peaks=pan_tompkins", "--trust", "own_net")
    assert "logit for each" in cli(*method, "classes=4", code=1)
    assert "_partial_" in cli(*method, "classifier.module._partial_=false", code=2)


def test_progress_is_by_epoch():
    stages = []
    evaluate(prepared(*QUICK), on_progress=stages.append)
    assert any(str(stage).startswith("fold 1/1, epoch 2/2, train_loss") for stage in stages)


def test_a_diverging_network_is_no_result():
    with pytest.raises(ecgbench.EcgbenchError, match="lower learning_rate"):
        run(classifier=Network(functools.partial(Dense, hidden=4), learning_rate=3e37))


def test_the_self_operational_layer_is_a_sum_of_convolutions_of_powers():
    from ecgbench.classifiers.networks.modules import SelfONN

    module, x, extras = (
        SelfONN([(9, 216), (4,)], 3).eval(),
        torch.randn(5, 9, 216),
        torch.randn(5, 4),
    )

    def layer(steps, x):
        kernels = steps[0].weight.chunk(3, dim=1)
        total = sum(nn.functional.conv1d(x ** (q + 1), kernels[q]) for q in range(3))
        return steps[1](total + steps[0].bias[:, None]).tanh()

    pooled = layer(module.second, nn.MaxPool1d(5)(layer(module.first, x))).max(dim=2).values
    expected = module.head(torch.cat([pooled, extras], dim=1))
    torch.testing.assert_close(module(x, extras), expected, atol=1e-4, rtol=1e-4)


def test_the_schedules():
    from ecgbench.classifiers.networks.torch_loops import learning_rate

    def rates(points, **settings):
        network = Network(Dense, epochs=20, learning_rate=2, **settings)
        return [learning_rate(network, epochs) for epochs in points]

    assert rates([0, 1.5, 3, 11.5, 20], one_cycle=True) == pytest.approx([0, 1, 2, 1, 0])
    assert rates([0, 6.9, 7.1, 14.1], step_epochs=7) == pytest.approx([2, 2, 0.2, 0.02])
    with pytest.raises(ValueError, match="two schedules"):
        Network(Dense, one_cycle=True, step_epochs=3).fit(*blobs()[:2])


def test_adamw_shrinks_a_weight_without_a_gradient_by_its_closed_form():
    X, y, _ = blobs()
    X[:, 0], settings = 0, {"epochs": 2, "validation": 0, "batch_size": 200, "random_state": 0}
    kept, shrunk = (
        Network(Dense, optimizer="adamw", weight_decay=decay, **settings).fit(X, y).weights_
        for decay in (0, 100)
    )
    ratio = shrunk["layers.0.weight"][:, 0] / kept["layers.0.weight"][:, 0]
    np.testing.assert_allclose(ratio, (1 - 1e-3 * 100) ** 6, rtol=1e-5)
