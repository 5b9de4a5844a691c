"""Scripts rely on these keys. One may be added, but none renamed or removed."""

from tralfm_core.ingest.import_log import Reason

SETTINGS = "k r bin_hours iterations seed threads use_objects use_time alpha beta eta gamma holdout_percent"
SETTINGS += " weekend holidays paper"


def test_the_reasons_that_key_dropped():
    assert {reason.value for reason in Reason} == {
        "heading of a block",
        "more cells than columns",
        "missing time",
        "unreadable time",
        "missing or unknown vehicle",
        "missing or unknown location",
        "unreadable polyline",
        "missing or unreadable coordinates",
        "zero or impossible coordinates",
        "unreadable occupancy",
        "exact duplicate",
        "GPS jump",
        "not occupied",
        "merged repeat of a location",
        "trip of under three locations",
    }


def test_the_keys_of_a_model(tralfm):
    trained = tralfm("train town --name habits -k 2 --iterations 30 --alpha 0.5 --paper --json").json
    assert " ".join(trained) == f"name units sequences sampling_seconds log_likelihood pmi {SETTINGS}"
    (listed,) = tralfm("list --json").json["models"]
    about = "name created shape trajectories objects locations pseudonymised simulated dataset pmi"
    assert " ".join(listed) == f"{about} {SETTINGS}"


def test_the_keys_of_a_factor(tralfm):
    card = "trips_per_day typical_km typical_minutes hours origin destination main_route"
    keys = f"number name share pmi stability confidence {card} sequences time_bins objects"
    assert " ".join(tralfm("factors habits --json").json["factors"][0]) == keys


def test_the_keys_of_a_study(tralfm):
    study = tralfm("evaluate town --methods markov --folds 2 --json").json
    names = ["top1", "top5", "pmi", "npmi", "seconds"]
    names += ["stability", "solid_factors", "unsure_factors", "unfilled_pmi", "unfilled_npmi"]
    measures = [name + end for name in names for end in ("", "_spread")]
    setting = ["method", "k", "r", "bin_hours"]
    assert set(study["results"][0]) == {*setting, *measures, "use_objects", "use_time", "queries", "folds"}
    assert list(study) == ["results", "comparison", "suggested_k", "failures", "forecasts"]
    scores = [top + end for top in ("top1", "top5") for end in ("", "_low", "_high", "_difference", "_p")]
    assert set(study["comparison"][0]) == {*setting, *scores, "label", "queries", "folds"}
