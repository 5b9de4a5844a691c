"""`fit` and `load`: the two ways to a model."""

from pathlib import Path

from tralfm_core.api.model import Model
from tralfm_core.api.reading import Data, FilePath
from tralfm_core.calendars import Holidays, Weekend, read_calendar
from tralfm_core.errors import TralfmError
from tralfm_core.model import ModelSettings
from tralfm_core.workspace.memory import require_training_memory
from tralfm_core.workspace.storage.model_file import read_model_file


def fit(
    data: Data,
    k: int | None = None,
    *,
    r: int = ModelSettings.r,
    bin_hours: float = ModelSettings.bin_hours,
    iterations: int = ModelSettings.iterations,
    seed: int = ModelSettings.seed,
    threads: int | None = None,
    use_objects: bool = True,
    use_time: bool = True,
    alpha: float | None = None,
    beta: float = ModelSettings.beta,
    eta: float = ModelSettings.eta,
    gamma: float = ModelSettings.gamma,
    weekend: Weekend = None,
    holidays: Holidays = None,
    paper: bool = False,
    stability: bool = True,
    scheduler: str | None = None,
) -> Model:
    """Find `k` factors, as `tralfm train` does: the default model, or with `paper` the paper's own.

    With `stability=False`, the refits that show which factors come back are skipped. With the address
    of a Dask `scheduler`, they run on its workers.
    """
    from tralfm_core.evaluation.running.refits import run_refits
    from tralfm_core.model.fit import fit_model

    if not isinstance(data, Data):
        raise TralfmError("fit takes what read gives. Pass the files or the DataFrame to read first.")
    settings = ModelSettings(
        k=k,
        r=r,
        bin_hours=bin_hours,
        iterations=iterations,
        seed=seed,
        threads=threads,
        use_objects=use_objects,
        use_time=use_time,
        alpha=alpha,
        beta=beta,
        eta=eta,
        gamma=gamma,
        paper=bool(paper),
        calendar=read_calendar(weekend, holidays),
    ).resolved(data._dataset)
    require_training_memory(data._dataset, settings)
    model = fit_model(data._dataset, settings)
    return Model(model, {}, run_refits(model, scheduler=scheduler, threads=threads) if stability else None)


def load(path: FilePath) -> Model:
    """Open a model file from `Model.save`, `tralfm save` or the dashboard."""
    opened = read_model_file(Path(path).expanduser())
    return Model(opened.model, opened.factor_names, opened.stability)
