"""Hand the jobs of a sweep to a backend. Each backend ends up calling `run_job`."""

import functools
import time
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import replace

import joblib
from hydra._internal.callbacks import Callbacks
from hydra.core import utils as hydra_utils
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from hydra.utils import instantiate
from omegaconf import DictConfig

from ecgbench.config.compose import Composer, Config, config_of
from ecgbench.config.overrides import for_hydra
from ecgbench.config.plugins import use_folder
from ecgbench.sweeps.launcher import LauncherSettings
from ecgbench.sweeps.run_job import Outcome, SweepContext, run_job
from ecgbench.sweeps.status import Failure
from ecgbench.sweeps.workers import free_memory, run_in_workers
from ecgbench.tracking.liveness import is_stale

_POLL_SECONDS = 2


def run_jobs(
    configs: Mapping[int, Config],
    context: SweepContext,
    launcher: LauncherSettings,
    sweep_size: int,
) -> Generator[tuple[int, Outcome], None, None]:
    """Run the jobs, which are given by number, and yield each number with its outcome."""
    settings = launcher.config.hydra.launcher
    if sweep_size == 1 and not launcher.changed:
        ((number, config),) = configs.items()
        yield number, run_job(config, number, context, threads=joblib.cpu_count())
    elif launcher.is_joblib:
        memory = None if settings.n_jobs > 0 else free_memory()
        calls = _calls(configs, context, launcher)
        imports = "ecgbench.reporting.plots", "ecgbench.sweeps.run_job"
        yield from run_in_workers(calls, launcher.workers, memory, settings.timeout, imports)
    elif launcher.is_dask:
        yield from instantiate(settings).run(_calls(configs, context, launcher))
    else:
        yield from _run_with_hydra_launcher(configs, context, launcher)


def _calls(
    configs: Mapping[int, Config], context: SweepContext, launcher: LauncherSettings
) -> dict[int, Callable[[], Outcome]]:
    """Return for each job a function without arguments that can be sent to another process."""
    calls: dict[int, Callable[[], Outcome]] = {}
    for index, (number, config) in enumerate(configs.items()):
        if not launcher.changes_the_jobs:
            calls[number] = functools.partial(run_job, config, number, context)
            continue
        loader = launcher.hydra_context.config_loader
        whole = loader.load_sweep_config(launcher.config, for_hydra(config.overrides))
        whole.hydra.job.num, whole.hydra.job.id = index, str(index)
        task = functools.partial(_hydra_task, context, {index: number}, config)
        calls[number] = functools.partial(_run_as_hydra_job, task, whole, launcher.config, config)
    return calls


def _run_as_hydra_job(
    task: Callable[[DictConfig], Outcome], whole: DictConfig, sweep: DictConfig, config: Config
) -> Outcome:
    """Run a task with the callbacks, the environment and the folder that Hydra gives a job."""
    use_folder(config.folder)
    context = HydraContext(Composer().loader, Callbacks(sweep))
    ended = hydra_utils.run_job(task, whole, "hydra.sweep.dir", "hydra.sweep.subdir", context)
    return ended.return_value


def _hydra_task(
    context: SweepContext, numbers: Mapping[int, int], like: Config, composed: DictConfig
) -> Outcome:
    """The function that Hydra calls for a job, with the config that it has composed.

    `numbers` maps Hydra's job numbers to the sweep's. `like` is any config of the same sweep.
    """
    hydra = HydraConfig.get()
    config = replace(config_of(composed, hydra, like.folder), primary=like.primary)
    return run_job(config, numbers[hydra.job.num], context)


def _run_with_hydra_launcher(
    configs: Mapping[int, Config], context: SweepContext, launcher: LauncherSettings
) -> Iterator[tuple[int, Outcome]]:
    """Use any other of Hydra's launchers, such as Slurm's. It reports only once all jobs end."""
    task = functools.partial(
        _hydra_task, context, dict(enumerate(configs)), next(iter(configs.values()))
    )
    plugin = Plugins.instance().instantiate_launcher(
        hydra_context=launcher.hydra_context, task_function=task, config=launcher.config
    )
    try:
        grid = [for_hydra(config.overrides) for config in configs.values()]
        outcomes = [job.return_value for job in plugin.launch(grid, initial_job_idx=0)]
    except (RuntimeError, ValueError) as error:  # as submitit raises for a job that was killed
        failure = Failure(
            f"The launcher failed: {str(error).splitlines()[0]}\nCheck its time limit and "
            f"other settings (--cfg hydra), and its logs in {launcher.config.hydra.sweep.dir}."
        )
        outcomes = _outcomes_in_store(list(configs), context, failure)
    return zip(configs, outcomes, strict=True)


def _outcomes_in_store(
    numbers: Sequence[int], context: SweepContext, default: Failure
) -> list[Outcome]:
    """After a launcher has given up, wait for the running jobs and find out how each one ended."""
    store, sweep_id = context.store, context.sweep_id
    while not all(is_stale(run.tags) for run in store.running(sweep_id)):
        time.sleep(_POLL_SECONDS)
    runs = {run.number_in(sweep_id): run for run in store.members(sweep_id)}
    failures = context.status.read().ended
    return [runs.get(number) or failures.get(number) or default for number in numbers]
