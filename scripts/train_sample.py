"""Train the sample city's model, and write what a first start needs of it to data/trained.zip.

python -m scripts.train_sample
"""

from tralfm_core.workspace.demo import FIT_FILE, write_fit
from tralfm_core.workspace.samples import DEMO_SAMPLE, DEMO_SETTINGS, read_sample

if __name__ == "__main__":
    write_fit(FIT_FILE, read_sample(DEMO_SAMPLE)[0], DEMO_SETTINGS)
