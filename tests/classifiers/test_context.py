"""The networks of `experiment=holter`, and that method whole. These need the torch extra."""

import numpy as np
import pandas as pd
import pytest
from helpers import SYNTHETIC, excerpt

import ecgbench

torch = pytest.importorskip("torch")
from ecgbench.classifiers.networks.context import Committee, ContextNetwork  # noqa: E402

QUICK = (
    "experiment=holter", "protocol=de_chazal", "augment.copies=1", "augment.excerpts=0",
    "augment.length=100", "augment.strips=1", "classifier.epochs=10", "classifier.length=32",
    "classifier.module.members=2", "classifier.module.width=16",
)  # fmt: skip
SIGNAL, SAMPLES, SYMBOLS = excerpt(1, seconds=300)  # a patient of DS2


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


@pytest.fixture(scope="module")
def model():
    return ecgbench.train(SYNTHETIC, *QUICK)


def test_a_layer_is_a_dilated_convolution():
    network = ContextNetwork(5, 3, 8, [4], 0).eval()
    x, (taps,) = torch.randn(2, 20, 1, 5), network.convolutions
    codes = torch.nn.functional.silu(network.code(network.encoder(x)))[:, :, 0]
    kernel = taps.weight.reshape(8, 3, 8).transpose(1, 2)
    mixed = torch.conv1d(codes.transpose(1, 2), kernel, taps.bias, padding=4, dilation=4)
    expected = network.head(codes + torch.nn.functional.silu(mixed.transpose(1, 2)))
    torch.testing.assert_close(network(x), expected)


def test_the_order_of_the_views_makes_no_difference_and_nor_does_a_copy():
    network, x = ContextNetwork(5, 3, 8, [1, 2], 0).eval(), torch.randn(2, 20, 2, 5)
    torch.nn.init.normal_(network.gate.weight)
    torch.testing.assert_close(network(x), network(x.flip(2)))
    torch.testing.assert_close(network(x[:, :, [0, 0]]), network(x[:, :, :1]))
    assert not torch.allclose(network(x), network(x[:, :, :1]), atol=1e-3)


def test_members_learn_in_turn_and_vote_together():
    committee = Committee([(2, 4), (1,)], 3, members=3, width=8)
    blocks, learnt = (torch.randn(6, 10, 2, 4), torch.randn(6, 10, 1)), []
    for _ in range(3):
        committee.zero_grad()
        committee(*blocks).sum().backward()
        learnt += [i for i, m in enumerate(committee.members) if m.code.weight.grad is not None]
    assert sorted(learnt) == [0, 1, 2]
    committee.eval()
    x = torch.cat([blocks[0], blocks[1][:, :, None].expand(-1, -1, 2, -1)], dim=-1)
    x = (x - committee.norm.running_mean) / (committee.norm.running_var + 1e-5).sqrt()
    expected = torch.stack([member(x).softmax(-1) for member in committee.members]).mean(0)
    torch.testing.assert_close(committee(*blocks).softmax(-1), expected)


@pytest.mark.slow
def test_it_labels_a_raw_recording(model):
    labels = model.label(SIGNAL, 360)
    assert np.abs(labels["sample"] - SAMPLES).max() < 18
    expected = pd.Series(SYMBOLS).map({"N": "N", "A": "S", "V": "V"})
    assert (labels["label"] == expected)[expected.isin(["N", "V"])].mean() > 0.97
    assert (labels["label"] == "V").any()


@pytest.mark.slow
def test_order_polarity_and_a_dead_lead_make_no_difference(model):
    both, first = model.label(SIGNAL, 360), model.label(SIGNAL[:, 0], 360)
    pd.testing.assert_frame_equal(model.label(SIGNAL[:, ::-1] * [1, -1], 360), both, atol=1e-4)
    dead = model.label(SIGNAL * [-1, 0], 360, first["sample"])
    pd.testing.assert_frame_equal(dead, first, atol=1e-4)
    assert not np.allclose(both["p_N"], first["p_N"], atol=1e-3)


@pytest.mark.slow
def test_its_saved_model_needs_no_trust(model):
    model.save("a.model")
    again = ecgbench.load_model("a.model")
    pd.testing.assert_frame_equal(again.label(SIGNAL, 360), model.label(SIGNAL, 360))
