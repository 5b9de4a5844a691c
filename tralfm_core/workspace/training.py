"""From a stored dataset to a stored model. Jobs and the command line both call these."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from tralfm_core.errors import TralfmError
from tralfm_core.model import FactorModel, ModelSettings
from tralfm_core.model.settings import DEFAULT_ALPHA
from tralfm_core.progress import Progress, portion, silent
from tralfm_core.workspace.memory import require_training_memory
from tralfm_core.workspace.storage.checkpoints import CheckpointFile
from tralfm_core.workspace.storage.models import ModelInfo
from tralfm_core.workspace.storage.names import checked_name
from tralfm_core.workspace.storage.root import Storage
from tralfm_core.workspace.storage.studies import scheduler_address

Trace = tuple[tuple[int, float], ...]
QUICK_FIT_S = 10  # the refits take up to twice as long as the fit, on two cores


def stored_result(
    workspace: Storage, dataset_id: str, name: str, settings: ModelSettings, item_id: str = ""
) -> ModelInfo | None:
    """The model of this name, if no training is needed for it. `settings` are resolved."""
    name = checked_name(name)
    twins = workspace.models.trained_with(dataset_id, settings)
    for twin in sorted(twins, key=lambda info: info.name != name):
        try:
            workspace.models.verify(twin.id)
        except TralfmError:
            if twin.name == name:
                raise
            continue
        return twin if twin.name == name else workspace.models.copy(twin.id, name, item_id)
    # A script from before there were two models must still find what it trained then.
    alphas = {settings.alpha, 50 / (settings.k or 1) if settings.alpha == DEFAULT_ALPHA else None}
    for alpha in alphas:
        for older in workspace.models.trained_with(dataset_id, replace(settings, paper=True, alpha=alpha)):
            if older.name == name and not older.engine:
                workspace.models.verify(older.id)
                return older
    workspace.models.require_unused(name)
    return None


def complete_model(
    workspace: Storage, model_id: str, progress: Progress = silent, scheduler: str | None = None
) -> None:
    """Add what a stored model lacks of its stability and its predictor. The first map waits for neither."""
    with workspace.folder.writing():
        model = workspace.models.load(model_id).model
        _add_stability(workspace, model_id, model, portion(progress, 0, 0.5), scheduler_address(scheduler))
        workspace.models.blend(model_id, model, portion(progress, 0.5, 1))


def refit_if_quick(workspace: Storage, info: ModelInfo, progress: Progress) -> None:
    """Where it takes only seconds, the first page can then open with its findings."""
    if info.sampling_seconds < QUICK_FIT_S and not scheduler_address(None):
        with suppress(TralfmError), workspace.folder.writing():  # `complete_model` will try again, and tell
            _add_stability(workspace, info.id, workspace.models.load(info.id).model, progress, None)


def _add_stability(
    workspace: Storage, model_id: str, model: FactorModel, progress: Progress, scheduler: str | None
) -> None:
    from tralfm_core.evaluation.running.refits import run_refits

    if workspace.models.stability(model_id) is None:
        try:
            stability = run_refits(model, scheduler=scheduler, progress=progress)
        except TralfmError as error:
            raise TralfmError(f"The model is stored, but its stability is not measured. {error}") from error
        workspace.models.set_stability(model_id, stability)


def train_model(
    workspace: Storage,
    dataset_id: str,
    name: str,
    settings: ModelSettings,
    *,
    progress: Progress = silent,
    on_trace: Callable[[Trace], None] | None = None,
    item_id: str = "",
) -> ModelInfo:
    """Train and store a model, going on from a checkpoint if a broken run left one."""
    progress("Loading the dataset", 0.0)
    source, dataset = workspace.datasets.get(dataset_id), workspace.datasets.load(dataset_id)
    settings = settings.resolved(dataset)
    if stored := stored_result(workspace, dataset_id, name, settings, item_id):
        return stored
    require_training_memory(dataset, settings)

    from tralfm_core.model.fit import Checkpoint, fit_model

    checkpoints = CheckpointFile(workspace.datasets.path(dataset_id), settings)

    def watch(state: Checkpoint) -> None:
        try:
            checkpoints.save_if_due(state)
        except FileNotFoundError:
            workspace.datasets.path(dataset_id)  # says that the dataset was deleted
        if on_trace:
            on_trace(state.trace)

    with workspace.folder.writing():
        sampling = portion(progress, 0, 0.95)
        model = fit_model(dataset, settings, progress=sampling, watch=watch, resume=checkpoints.load())
        del dataset
        progress("Saving the model", 0.95)
        info = workspace.models.save(name, model, source=source, item_id=item_id)
        checkpoints.remove()
    return info
