import pytest
from helpers import SYNTHETIC

from ecgbench.tracking.store import Store

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "arguments, expected",
    [
        ("feature=morf", "Did you mean 'morph'? Valid: all,"),
        ("-m classifier=ld,svn", "Did you mean 'svm'?"),
        ("jiter=3", "Did you mean 'jitter'?"),
        ("+jiter=3", "Did you mean 'jitter'?"),
        ("featur=rr", "Did you mean 'feature'?"),
        ("classifier=opf classifier.distanc=x", "Did you mean 'classifier.distance'?"),
        ("classifier=opf classifier.distance=cosine", "euclidean, manhattan"),
        ("classifier=svm_ensemble classifier.rule=max", "product, sum, rank"),
        ("classifier=knn classifier.n_neighbors=0", "n_neighbors"),
        ("+classifier.C=1", "Valid: priors, covariance_weights"),
        ("-m classes=3,6", "Valid: 3, 4, 5, merged, 18"),
        ("jitter=-1", "jitter to a whole number from 0"),
        ("jitter=1.5", "jitter to a whole number"),
        ("repeats=0", "repeats to a whole number from 1"),
        ("~jitter", "'jitter' is missing"),
        ("jitter=0,1", "Add -m"),
        ("-m jitter=range(3,3)", "empty"),
        ("-m jitter=range(0,", "Cannot read"),
        ("jitter=1 jitter=2", "given twice"),
        ("feature.blocks=[rr,hoss]", "Did you mean 'hos'?"),
        ("tune.grid={D:[1]}", "Valid: covariance_weights"),
        ("tune.metric=auc", "macro_f1"),
        ("classifier=opf imbalance=weights", "imbalance=undersample"),
        ("protocol=patient_kfold protocol.k=99", "from 2 to 14"),
        ("test_dataset=synthetic", "protocol=cross_database"),
        ("protocol=cross_database test_dataset=svbd", "Did you mean 'svdb'?"),
        ("--config-dir nowhere", "not a folder"),
        ("hydra/launcher=das", "dask"),
        ("-m jitter=range(0,10000000)", "10,000,000 jobs or more, beyond the limit of 20,000"),
        ("-m seed=shuffle(range(999)) jitter=range(99)", "beyond the limit"),
        ("-m snr=interval(0,9)", "ecgbench search"),
        ("hydra.launcher.n_jobs=0", "Give 1 or more"),
        ("feature=RR", "Did you mean 'rr'?"),
        ("Jitter=3", "Did you mean 'jitter'?"),
        ("jitter=0-18", "-m 'jitter=range(0,19)'"),
        ("-m snr=-6..6", "-m 'snr=range(-6,7)'"),
        ("--jitter 5", "Write jitter=5"),
        ("--label-map=ec57", "Write label_map=ec57"),
        ("-m feature=rr, all", "feature=rr,all"),
        ("jitter = 5", "synthetic jitter=5"),
        ("hydra.sweeper.max_batch_size=2", "hydra.sweeper.max_batch_size is not supported"),
        ("hydra.help.app_name=x", "hydra.help is not supported"),
        ("+hydra.sweeper.params={seed:'0,1'}", "Add -m"),
        ("--experimental-rerun config.pickle", "--experimental-rerun is not supported"),
        ("--resolve", "needs --cfg"),
        ("--cfg job --package nothing", "--package nothing"),
    ],
)
def test_bad_input_fails_before_any_work(cli, arguments, expected):
    assert expected in cli(SYNTHETIC, *arguments.split(), code=2)
    assert not Store().search()
