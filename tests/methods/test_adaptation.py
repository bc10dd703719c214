"""Adapting to a person's answers, against the same formulas with whole matrices."""

import numpy as np
import pytest
from drawn import drawn, ectopic_record
from scipy.special import softmax

import ecgbench
from ecgbench.methods import adaptation
from ecgbench.methods.adaptation import ClassifiedBeats, gaussian_process, most_informative


def beats_of(count, seed):
    rng = np.random.default_rng(seed)
    features = rng.normal(size=(count, 30)) + 4 * rng.integers(2, size=(count, 1))
    return ClassifiedBeats(np.arange(count), features, softmax(2 * rng.normal(size=(count, 3)), 1))


@pytest.mark.parametrize("seed", range(3))
def test_the_correction_is_the_most_probable_one(seed, monkeypatch):
    monkeypatch.setattr(adaptation, "_CHUNK_ROWS", 70)
    beats, answers = beats_of(200, seed), {3: 0, 50: 2, 51: None, 120: 1, 199: 2}
    found, rows = gaussian_process(beats, answers), [3, 50, 120, 199]
    # At the optimum, the correction is the kernel times what the answers leave unexplained.
    residual = np.eye(3)[[0, 2, 1, 2]] - found[rows]
    correction = adaptation._kernel(beats._points, beats._points[rows]) @ residual
    np.testing.assert_allclose(found, softmax(beats._logits + correction, axis=1), atol=2e-3)
    assert gaussian_process(beats, {51: None}) is beats.probabilities


@pytest.mark.parametrize("asked", [[], [7], [7, 20, 90]])
def test_the_choice_is_that_of_the_whole_kernel(asked):
    beats = beats_of(150, len(asked))
    kernel, doubt = adaptation._kernel(beats._points, beats._points), 1 - beats.probabilities.max(1)
    doubt[asked] = 0
    noisy = kernel[np.ix_(asked, asked)] + adaptation._ANSWER_NOISE * np.eye(len(asked))
    rest = kernel - kernel[:, asked] @ np.linalg.inv(noisy) @ kernel[asked]
    expected = np.argmax(doubt * (rest @ doubt) / np.sqrt(np.diag(rest) + 1))
    answers, rng = dict.fromkeys(asked, 0), np.random.default_rng(0)
    assert most_informative(beats, answers, beats.probabilities, rng) == expected


def test_it_does_not_keep_asking_about_beats_outside_the_classes():
    rng, is_fusion = np.random.default_rng(0), np.arange(300) < 100
    features = 5 * is_fusion[:, None] + 0.1 * rng.normal(size=(300, 30))
    chances = np.where(is_fusion[:, None], [0.5, 0, 0.5], [0.9, 0.1, 0])
    beats = ClassifiedBeats(np.arange(300), features, chances)
    assert is_fusion[first := most_informative(beats, {}, chances, rng)]
    assert not is_fusion[most_informative(beats, {first: None}, chances, rng)]


def test_answers_in_python():
    model, (signal, marks) = ecgbench.load_model(), drawn(*ectopic_record(120), noise=0.02)
    plain, fresh = model.label(signal, 360), model.label(signal, 360, answers={})
    assert fresh[list(plain)].equals(plain) and fresh["ask"].sum() == 1
    assert list(plain["label"][[25, 50, 100]]) == ["V", "S", "S"]

    added = (marks[10] + marks[11]) // 2
    answers = {marks[50] + 20: "N", marks[3]: "none", added: "V", marks[60]: "F"}
    table = model.label(signal, 360, answers=answers).set_index("sample")
    own = plain["sample"]
    by_person = table.loc[table["source"] == "person", "label"].to_dict()
    assert by_person == {added: "V", own[50]: "N", own[60]: "F"}
    assert own[3] not in table.index and len(table) == len(plain)
    assert table.loc[own[100], "p_S"] < plain["p_S"][100] - 0.1  # as it looks like beat 50
    assert table["nn"][own[[2, 4]]].round(1).tolist() == [1, 2]
    assert table["nn"][own[[0, 11, 25, 26, 61]]].isna().all()
    scored = ecgbench.score(
        table.reset_index().assign(record="syn02"), dataset="synthetic", log=False
    )
    assert "a person's" in " ".join(scored.warnings)
    alone = model.label(np.zeros(9000), 360, answers={700: "V"})  # where the model finds no beat
    assert alone[["sample", "label", "source", "ask"]].values.tolist() == [
        [700, "V", "person", False]
    ]
    for wrong in ({-1: "N"}, {5: "Z"}, [5]):
        with pytest.raises(ecgbench.EcgbenchError, match="answer"):
            model.label(signal, 360, answers=wrong)
