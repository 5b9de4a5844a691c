"""The baselines with topics: GTM, RDM, ST-SAGE and T-BiLDA."""

from itertools import product

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import gammaln

from tests.builders import dataset_of, trip
from tests.evaluation.baselines.asking import ask
from tralfm_core.dataset import starts_of
from tralfm_core.evaluation.baselines import t_bilda
from tralfm_core.evaluation.baselines.lda import fit_gtm, fit_rdm
from tralfm_core.evaluation.baselines.st_sage import fit_deviations, fit_st_sage, sparse_ratios
from tralfm_core.evaluation.baselines.t_bilda import fit_t_bilda, time_densities
from tralfm_core.evaluation.baselines.topics import build_corpus, infer_topic_mixes, refit_alpha
from tralfm_core.model import ModelSettings
from tralfm_core.progress import silent

TWO = ModelSettings(k=2, paper=True)
MORNING, EVENING = "2024-03-04 08:00", "2024-03-04 20:00"
WEST, EAST = "W1 W2 W3 hub W4", "E1 E2 E3 hub E4"


def best(fit, trips, *paths):
    answers = ask(trips, paths, lambda train, candidates: fit(train, TWO, silent).scores(candidates))
    return [max(answer, key=answer.get) for answer in answers]


def topics_of(fit, trips, top):
    """Each topic's `top` locations."""
    dataset = dataset_of(*trips)
    topics = fit(dataset, TWO, silent)
    ids = dataset.locations.ids[topics.corpus.vocabulary]
    return {frozenset(ids[np.argsort(-column)[:top]]) for column in topics.item_weights.T}


def sets(*paths):
    return {frozenset(path.split()) for path in paths}


def test_gtm_groups_locations_that_share_trips_and_rdm_those_that_share_vehicles():
    # Trips join A with B and C with D. Vehicles join A with B and E with F, or C with D and G with H.
    routes = {"ann": ["A B A B A B", "E F E F E F"], "bob": ["C D C D C D", "G H G H G H"]}
    trips = [trip(path, f"{by}{car}") for by in routes for car in range(5) for path in routes[by] * 4]
    assert topics_of(fit_rdm, trips, 4) == sets("A B E F", "C D G H")
    one_vehicle = [WEST] * 40 + [EAST] * 40
    assert topics_of(fit_gtm, one_vehicle, 5) == sets(WEST, EAST)


def test_gtm_reads_the_path_in_any_order_and_ignores_the_vehicle():
    trips = [trip(WEST, "ann")] * 40 + [trip(EAST, "bob")] * 40
    asked = [trip("W3 W1 hub", "bob"), trip("E1 E2 E3 hub", "ann")]
    assert best(fit_gtm, trips, *asked) == ["W4", "E4"]


def test_rdm_follows_the_vehicle_and_reads_the_path_of_a_stranger():
    trips = [trip(path, f"{path[0]}{car}") for path in (WEST, EAST) for car in range(8)] * 5
    asked = [trip("E3 hub", "W0"), trip("W3 hub", "E0"), trip("W3 hub", "new"), trip("E3 hub", "new")]
    assert best(fit_rdm, trips, *asked) == ["W4", "E4", "W4", "E4"]


def test_the_fitted_prior_finds_the_one_that_the_mixes_were_drawn_from():
    rng = np.random.default_rng(0)
    counts = rng.multinomial(30, rng.dirichlet(np.full(5, 0.3), 1500))
    assignments = np.repeat(np.tile(np.arange(5), len(counts)), counts.ravel())
    alpha = 10.0
    for sweep in range(1, 101):
        alpha = refit_alpha(alpha, sweep, assignments, starts_of(counts.sum(axis=1)), 5)
    assert alpha == pytest.approx(0.3, rel=0.05)


def test_a_paths_mix_counts_its_tokens_and_skips_unknown_ones():
    tokens = np.array([[0.2, 0], [0.1, 0], [0, 0.4], [0, 0], [0, 0.3]])
    mixes = infer_topic_mixes(np.ones((3, 2)), np.array([0, 4, 4, 5]), lambda run: tokens[run])
    assert mixes == pytest.approx(np.array([[3 / 5, 2 / 5], [1 / 2, 1 / 2], [1 / 3, 2 / 3]]))


@pytest.mark.parametrize(("seen", "expected"), [(10.0, 4.0), (4.2, 4.0), (0.0, 4.0), (0.0, 0.3)])
def test_st_sages_closed_form_is_the_optimum_that_a_search_finds(seen, expected):
    found = optimize.minimize_scalar(
        lambda d: expected * np.exp(d) - seen * d + 0.5 * abs(d), bounds=(-9, 9), options={"xatol": 1e-8}
    )
    assert np.log(sparse_ratios(np.array(seen), np.array(expected), 0.5)) == pytest.approx(found.x, abs=1e-6)


def deviations(trips):
    dataset = dataset_of(*trips)
    corpus = build_corpus(dataset.trajectories.locations, dataset.trajectories.starts)
    return fit_deviations(dataset, corpus, TWO, silent)


def test_st_sage_follows_the_vehicle_whatever_the_path():
    trips = [
        trip(path, by, at) for path, by in ((WEST, "ann"), (EAST, "bob")) for at in (MORNING, EVENING)
    ] * 20
    assert topics_of(fit_st_sage, trips, 5) == sets(WEST, EAST)
    assert best(fit_st_sage, trips, trip("E3 hub", "ann"), trip("W3 hub", "bob")) == ["W4", "E4"]


def test_st_sage_follows_the_time_and_gives_vehicles_that_are_alike_no_deviation():
    trips = [
        trip(path, by, at) for path, at in ((WEST, MORNING), (EAST, EVENING)) for by in ("ann", "bob")
    ] * 20
    assert best(fit_st_sage, trips, trip("E3 hub", "new", MORNING), trip("W3 hub", "new", EVENING)) == [
        "W4",
        "E4",
    ]
    assert (deviations(trips).object_ratios == 1).all()


def test_t_bilda_tells_the_two_directions_of_a_road_apart():
    # The two kinds of trip hold the same locations, so only a model of transitions can.
    trips = ["A B C D hub on", "D C B A hub back"] * 40
    assert best(fit_t_bilda, trips, "A B C hub", "C B A hub") == ["on", "back"]


def test_t_bilda_follows_the_time_of_day_across_midnight():
    nights = [trip("A hub bar B", at=f"2024-03-04 {time}") for time in ("23:00", "23:30", "00:30", "01:00")]
    days = [trip("A hub work C", at=f"2024-03-04 {hour}:00") for hour in (10, 11, 12, 13, 14)]
    asked = [trip("A hub", at=f"2024-03-09 {time}") for time in ("00:00", "22:10", "12:30")]
    assert best(fit_t_bilda, (nights + days) * 20, *asked) == ["bar", "bar", "work"]


@pytest.mark.parametrize("fit", [fit_t_bilda, fit_st_sage])
def test_the_next_step_is_timed_by_the_paths_last_record(fit):
    trips = [trip("A hub work C", at=MORNING), trip("B hub bar D", at=EVENING)] * 40
    # No step of these paths was seen in training, so only the time of the last record can tell.
    asked = [trip("D hub", at=start, step_s=12 * 3600) for start in (MORNING, EVENING)]
    assert best(fit, trips, *asked, trip("hub", at=MORNING), trip("hub", at=EVENING)) == [
        "bar",
        "work",
        "work",
        "bar",
    ]


def test_t_bilda_weighs_the_times_of_the_steps_made():
    trips = [trip("A hub work C", at=MORNING), trip("A hub bar D", at=EVENING)] * 40
    asked = [trip("A hub", at=start, step_s=370 * 60) for start in (MORNING, EVENING)]  # just past midway
    assert best(fit_t_bilda, trips, *asked) == ["work", "bar"]


def test_t_bildas_time_density_recovers_a_von_mises_distribution():
    angles = (np.arange(1440) + 0.5) * 2 * np.pi / 1440
    density = stats.vonmises(kappa=3, loc=0.2).pdf(angles) * 2 * np.pi
    counts = np.stack([density * 1000, np.zeros(1440)], axis=1).round().astype(np.int32)
    found = time_densities(counts)
    assert found[:, 0] == pytest.approx(density, abs=0.2)
    assert found[:, 1] == pytest.approx(1)


def test_t_bildas_sweep_samples_the_exact_posterior():
    starts, alpha, beta = np.array([0, 3, 4]), 0.7, 0.4
    items, minutes = np.array([0, 1, 0, 1], np.int32), np.array([0, 0, 1, 1], np.int32)
    densities = np.array([[1.5, 0.5], [0.8, 1.2]], np.float32)

    def table(rows, topics):
        counts = np.zeros((2, 2), np.int32)
        np.add.at(counts, (rows, topics), 1)
        return counts

    def joint(topics):
        by_item, by_trip = table(items, topics), table([0, 0, 0, 1], topics)
        log = gammaln(by_trip + alpha).sum() + gammaln(by_item + beta).sum()
        return np.exp(log - gammaln(by_item.sum(axis=0) + 2 * beta).sum()) * densities[minutes, topics].prod()

    exact = np.array([joint(np.array(state)) for state in product((0, 1), repeat=4)])
    topics, seen = np.zeros(4, np.uint16), np.zeros(16)
    counts, by_minute = table(items, topics), table(minutes, topics)
    for draws in np.random.default_rng(0).random((30_000, 4), np.float32):
        t_bilda._sweep(starts, items, minutes, draws, topics, counts, by_minute, densities, alpha, beta)
        seen[topics @ [8, 4, 2, 1]] += 1
    assert seen / seen.sum() == pytest.approx(exact / exact.sum(), abs=0.01)
