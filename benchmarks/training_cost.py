"""From a CSV file to a stored model, which is all that the first map waits for.

    python -m benchmarks.training_cost [--passages FILE [--locations FILE]] [-k 40] [--against CHECKOUT]

Without a file it simulates passages of the paper's size. It splits the time into steps. Given another copy of
the project, such as an earlier release, it instead times `tralfm import` and `train --factors-only` in turns
with that one's `import` and `train`. The sample is trained first, so that compiling is not timed.
"""

import argparse
import statistics
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from benchmarks.corpora import add_passage_options, passage_files
from benchmarks.scale import CHECKOUT, import_and_train, show
from tralfm_core.assets import SAMPLE_FOLDER
from tralfm_core.ingest import ImportOptions
from tralfm_core.model import ModelSettings
from tralfm_core.workspace import Workspace
from tralfm_core.workspace.importing import import_files, import_sample
from tralfm_core.workspace.training import train_model


class Stopwatch:
    """A progress callback that adds up the seconds from each report to the next, by stage."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self._stage, self._since = "", time.perf_counter()

    def __call__(self, stage: str, share: float) -> None:
        now = time.perf_counter()
        self.seconds[self._stage or stage] += now - self._since
        self._stage, self._since = stage, now


def split_into_steps(records: Path, locations: Path | None, settings: ModelSettings) -> None:
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(folder)
        sample = import_sample(workspace, "cameras", "Warm-up")
        train_model(workspace, sample.id, "Warm-up", ModelSettings(k=2, iterations=1))

        stopwatch = Stopwatch()
        stopwatch("Import", 0)
        dataset = import_files(workspace, [records], "Passages", ImportOptions(), locations=locations)
        model = train_model(workspace, dataset.id, "Passages", settings, progress=stopwatch)
        stopwatch("", 1)

    print(f"{records.name}: {model.units:,} units, K = {settings.k}, threads = {model.settings.threads}")
    for name, seconds in (stopwatch.seconds | {"In all": sum(stopwatch.seconds.values())}).items():
        print(f"  {name:<36}{seconds:6.2f} s")


def compare(records: Path, locations: Path | None, training: list[str], against: Path, turns: int) -> None:
    def words(records: Path, locations: Path | None) -> list[str]:
        return [str(records.resolve()), *(["--locations", str(locations.resolve())] if locations else [])]

    checkouts = (CHECKOUT, [*training, "--factors-only"]), (against, training)
    for checkout, own in checkouts:
        import_and_train(
            checkout, words(SAMPLE_FOLDER / "passages.csv.gz", SAMPLE_FOLDER / "cameras.csv"), own
        )
    ratios = []
    for _ in range(turns):
        seconds = []
        for checkout, own in checkouts:
            show(checkout, costs := import_and_train(checkout, words(records, locations), own))
            seconds.append(costs["both"].seconds)
        ratios.append(seconds[0] / seconds[1])
    print(f"The model is stored in {statistics.median(ratios):.2f} of the other's time, median of {turns}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add_passage_options(parser)
    parser.add_argument("-k", type=int, default=40)
    parser.add_argument("--threads", type=int, help="by default, as many as training would choose")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--turns", type=int, default=3, help="with --against")
    given = parser.parse_args()
    with passage_files(given) as (records, locations):
        if given.against:
            threads = ["--threads", str(given.threads)] if given.threads else []
            compare(records, locations, ["-k", str(given.k), *threads], given.against, given.turns)
        else:
            split_into_steps(records, locations, ModelSettings(k=given.k, threads=given.threads))


if __name__ == "__main__":
    main()
