"""The floor under a sweep: Hydra jobs that compute nothing and log one MLflow run each.

Each logs 100 metrics in one batch, a JSON file and a Matplotlib picture. `sweep.py` runs this.
"""

import time

import hydra
from hydra.core.config_store import ConfigStore
from matplotlib.figure import Figure
from mlflow import MlflowClient
from mlflow.entities import Metric, Param

STORE = "sqlite:///mlflow.db"
ConfigStore.instance().store("config", {"feature": "all", "jitter": 0})


@hydra.main(config_name="config", version_base="1.3")
def job(config):
    client, now = MlflowClient(STORE), int(time.time() * 1000)
    run = client.create_run("1").info.run_id
    metrics = [Metric(f"metric{i}", i, now, 0) for i in range(100)]
    client.log_batch(run, metrics, [Param(key, str(value)) for key, value in config.items()])
    matrix = [[1, 2, 3], [4, 5, 6], [7, 8, 9]]
    client.log_dict(run, {"matrix": matrix}, "confusion.json")
    figure = Figure((4, 4))
    figure.subplots().imshow(matrix)
    client.log_figure(run, figure, "confusion.png")
    client.set_terminated(run)


if __name__ == "__main__":
    MlflowClient(STORE).create_experiment("empty")
    job()
