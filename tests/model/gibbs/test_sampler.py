import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations, product

import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import chisquare

from tests.builders import ROOT, dataset_of, trip
from tests.model.gibbs.twin import random_dataset, sampler_and_twin
from tralfm_core.model.counting import log_joint, tally
from tralfm_core.model.gibbs.kernel import sample_block

# The kernel overlaps its draws while α is at most S·β, and otherwise takes them one by one.
MODES = {"overlapped": {"alpha": 0.3, "beta": 0.4}, "plain": {"alpha": 2.0, "beta": 0.04}}
TERMS = {
    "all terms": {},
    "no objects": {"use_objects": False},
    "no time": {"use_time": False},
    "neither": {"use_objects": False, "use_time": False},
}
SMALL, LARGER = random_dataset(30), random_dataset(400)


@pytest.fixture(scope="module")
def pool():
    with ThreadPoolExecutor(8) as threads:
        yield threads


def assert_same_draws(pool, mode, **choices):
    sampler, twin = sampler_and_twin(SMALL, seed=5, eta=0.2, gamma=0.1, **MODES[mode], **choices)
    assert twin.overlaps == (mode == "overlapped")
    expected = sampler.assignments.copy()
    for number in (1, 2, 3):
        sampler.sweep(number, pool)
        key = np.random.SeedSequence([5, number]).generate_state(1, np.uint64)[0]
        expected = twin.sweep(expected, sampler.rounds, key)
        assert sampler.assignments.tolist() == expected.tolist()
    assert log_joint(
        *twin.given, sampler.assignments, sampler.sequence_counts, twin.settings
    ) == pytest.approx(twin.log_joint(expected), rel=1e-10)
    return sampler


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("k", [1, 2, 8, 9, 16, 17, 300])
def test_every_draw_is_the_slow_twins_for_any_k(pool, k, mode):
    assert_same_draws(pool, mode, k=k)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("terms", TERMS)
@pytest.mark.parametrize("threads", [1, 2, 8])
def test_every_draw_is_the_slow_twins_for_any_terms_and_threads(pool, threads, terms, mode):
    assert_same_draws(pool, mode, k=11, threads=threads, **TERMS[terms])


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("threads", [1, 2])
def test_the_kernel_for_large_data_draws_the_same(pool, monkeypatch, threads, mode):
    monkeypatch.setattr("tralfm_core.model.gibbs.sampler._DRAWS_WORTH_COMPILING", 0)
    monkeypatch.setattr("tralfm_core.model.gibbs.sampler._CACHED_BYTES", 0)
    sampler = assert_same_draws(pool, mode, k=19, threads=threads)
    assert (sampler.each_vector, sampler.sequence_counts.dtype) == ((0, 0, 0), np.int16)


def test_a_sequence_too_common_for_16_bits_keeps_32(monkeypatch):
    monkeypatch.setattr("tralfm_core.model.gibbs.sampler._CACHED_BYTES", 0)
    sampler = sampler_and_twin(dataset_of("A B " * 33_000), k=2, r=1)[0]
    assert sampler.sequence_counts.dtype == np.int32


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("terms", TERMS)
def test_sampled_frequencies_match_the_enumerated_posterior(terms, mode):
    dataset = dataset_of(trip("A B A B", by="car"), trip("A B C", by="van", at="2024-03-09 12:00"))
    priors = {"alpha": 0.4, "beta": 0.5} if mode == "overlapped" else {"alpha": 1.5, "beta": 0.3}
    sampler, twin = sampler_and_twin(
        dataset, k=2, r=1, bin_hours=24, eta=0.8, gamma=1.2, **priors, **TERMS[terms]
    )
    assert twin.overlaps == (mode == "overlapped")
    posterior = softmax([twin.log_joint(np.array(z)) for z in product((0, 1), repeat=5)])

    keys = np.random.default_rng(0).integers(2**64, size=24_000, dtype=np.uint64)
    states = np.empty((len(keys), 5), int)
    for sweep, key in enumerate(keys):
        sample_block(
            sampler.rounds[0][0],
            sampler.assignments,
            sampler.counts,
            sampler.priors,
            key,
            sampler.each_vector,
        )
        states[sweep] = sampler.assignments
    # Swapping the two labels changes nothing but is slow to happen, so each state is pooled with its mirror.
    thinned = states[::4] ^ states[::4, :1]
    seen = np.bincount(thinned @ [16, 8, 4, 2, 1], minlength=16)
    assert chisquare(seen, 2 * posterior[:16] * seen.sum()).pvalue > 0.001


def test_each_sweep_and_each_seed_draws_afresh(pool):
    """Under flat priors every draw is a fair die, so two sweeps agree on one unit in K."""
    draws = []
    for seed in (0, 1):
        sampler = sampler_and_twin(LARGER, k=4, seed=seed, alpha=1e3, beta=1e3, eta=1e3, gamma=1e3)[0]
        for number in (1, 2, 3):
            sampler.sweep(number, pool)
            draws.append(sampler.assignments.copy())
    agreement = [np.mean(one == other) for one, other in combinations(draws, 2)]
    assert agreement == pytest.approx([1 / 4] * 15, abs=0.05)


def recount(twin, sampler):
    tables = [np.zeros_like(table) for table in sampler.counts]
    for table, rows in zip(tables, (twin.sequence, twin.owner, twin.bin), strict=False):
        np.add.at(table, (rows, sampler.assignments), 1)
    np.add.at(tables[-1], sampler.assignments, 1)
    return tables


@pytest.mark.parametrize("threads", [1, 8])
@pytest.mark.parametrize("k", [1, 2, 16, 17, 300])
def test_counts_match_the_assignments_after_many_sweeps(pool, k, threads):
    sampler, twin = sampler_and_twin(LARGER, k=k, threads=threads)
    for number in range(50):
        sampler.sweep(number, pool)
    assert sampler.assignments.max() < k
    for kept, counted in zip(sampler.counts, recount(twin, sampler), strict=True):
        np.testing.assert_array_equal(kept, counted)


@pytest.mark.parametrize("threads", [1, 2])
def test_counts_stay_exact_where_float32_stops_counting(pool, threads):
    sampler, twin = sampler_and_twin(LARGER, k=3, threads=threads)
    # As if each factor held this many more units, all with the first sequence, object and bin.
    extra = [np.zeros_like(table) for table in sampler.counts]
    for table, more in zip(sampler.counts, extra, strict=True):
        more.reshape(-1)[:3] = 2**25 + 1
        table += more
    before = sampler.assignments.copy()
    for number in range(5):
        sampler.sweep(number, pool)
    assert np.mean(sampler.assignments != before) > 0.1
    for kept, more, counted in zip(sampler.counts, extra, recount(twin, sampler), strict=True):
        np.testing.assert_array_equal(kept - more, counted)


def test_a_tally_counts_past_16_million_in_one_cell():
    units = 2**24 + 3
    assert tally(np.zeros(units, np.int32), np.zeros(units, np.uint16), (1, 2)).tolist() == [[units, 0]]


@pytest.mark.parametrize("threads", [2, 8, 64])
def test_threads_share_out_every_unit_and_never_meet_on_a_sequence_or_object(threads):
    sampler, twin = sampler_and_twin(LARGER, k=2, threads=threads)
    positions = np.concatenate([block.position for blocks in sampler.rounds for block in blocks])
    assert sorted(positions) == list(range(len(twin.sequence)))
    for blocks, values in product(sampler.rounds, (twin.sequence, twin.owner)):
        touched = [value for block in blocks for value in set(values[block.position])]
        assert len(touched) == len(set(touched))


def test_the_threads_timing_does_not_change_the_draws(pool):
    dataset = random_dataset(3000)
    racing, in_turn = (sampler_and_twin(dataset, k=100, threads=8)[0] for _ in range(2))
    with ThreadPoolExecutor(1) as single:
        for number in range(5):
            racing.sweep(number, pool)
            in_turn.sweep(number, single)
    np.testing.assert_array_equal(racing.assignments, in_turn.assignments)


def test_a_new_process_loads_one_kernel_from_disk_for_all_settings():
    sampler_and_twin(SMALL, k=2)[0].compile()
    script = """
from tests.model.gibbs.twin import random_dataset
from tralfm_core.model import ModelSettings
from tralfm_core.model.fit import fit_model
from tralfm_core.model.gibbs.kernel import sample_block
for choices in ({"k": 1}, {"k": 17, "alpha": 1, "beta": 1}, {"k": 300, "threads": 3, "use_objects": False}):
    fit_model(random_dataset(5), ModelSettings(iterations=1, paper=True, **choices))
print(len(sample_block.signatures), sum(sample_block.stats.cache_misses.values()))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True
    )
    assert done.stdout.split() == ["1", "0"]
