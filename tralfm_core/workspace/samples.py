"""The simulated data that comes with TraLFM."""

from dataclasses import dataclass, replace

from tralfm_core.assets import SAMPLE_FOLDER, SAMPLE_TIMEZONE
from tralfm_core.dataset import Dataset
from tralfm_core.errors import TralfmError
from tralfm_core.ingest import ImportOptions, ImportReport
from tralfm_core.model import ModelSettings
from tralfm_core.progress import Progress, silent


@dataclass(frozen=True)
class Sample:
    name: str  # of the dataset, unless the user gives another
    description: str
    filename: str
    locations_filename: str | None = None


SAMPLES = {
    "cameras": Sample(
        "Sample city cameras",
        "Simulated passage records: which vehicle passed which camera, and when.",
        "passages.csv.gz",
        "cameras.csv",
    ),
    "taxis": Sample("Sample city taxis", "Simulated taxi trips in the Porto layout.", "taxi_trips.csv.gz"),
    "closure": Sample(
        "Sample city, bridge closed",
        "The same cameras in the week after, with a bridge closed. For the Changes page.",
        "passages_closure.csv.gz",
        "cameras.csv",
    ),
}
SECOND_PERIOD = "closure"

# What an empty workspace starts with.
DEMO_SAMPLE = "cameras"
DEMO_MODEL_NAME = "Sample city patterns"
DEMO_SETTINGS = ModelSettings(k=12, threads=1, holdout_percent=5)  # one thread: no matter how many cores


def find_sample(key: str) -> Sample:
    if key not in SAMPLES:
        raise TralfmError(f'There is no sample "{key}". Choose {" or ".join(SAMPLES)}.')
    return SAMPLES[key]


def read_sample(key: str, progress: Progress = silent) -> tuple[Dataset, ImportReport]:
    from tralfm_core.ingest import read_dataset
    from tralfm_core.places.naming import named_dataset

    sample = find_sample(key)
    dataset, report = read_dataset(
        [SAMPLE_FOLDER / sample.filename],
        ImportOptions(timezone=SAMPLE_TIMEZONE),
        locations=SAMPLE_FOLDER / sample.locations_filename if sample.locations_filename else None,
        progress=progress,
    )
    return replace(named_dataset(dataset), simulated=True), report
