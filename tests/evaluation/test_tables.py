import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tralfm_core.evaluation import FitResult, FitSpec, Fold, failures, methods_table, summary_table
from tralfm_core.evaluation.comparison import mean_interval, paired_p_value


def result(method, ranks, fold=0, k=None, npmi=None, **settings):
    spec = FitSpec(method, Fold(fold), k, **settings)
    return FitResult(spec, np.array(ranks, np.uint8), pmi=npmi, npmi=npmi)


def failed(method, fold=0, k=None):
    return FitResult(FitSpec(method, Fold(fold), k), error="It broke.")


@pytest.mark.parametrize("table", [summary_table, methods_table, failures])
def test_a_table_has_the_same_columns_with_no_results_as_with_some(table):
    some, none = table([result("markov", [1, 2]), failed("gtm", k=5)]), table([])
    assert (len(some), len(none)) == (1, 0)
    assert some.dtypes.to_dict() == none.dtypes.to_dict()


def test_the_summary_pools_queries_and_gives_the_spread_over_folds():
    results = [result("gtm", [1, 1, 2], 0, 5, npmi=0.2), result("gtm", [0], 1, 5, npmi=0.6)]
    [row] = summary_table([*results, results[0], failed("gtm", 2, 5)]).itertuples()
    assert (row.queries, row.folds, row.top1, row.top5) == (4, 2, 2 / 4, 2.5 / 4)
    assert row.top1_spread == pytest.approx((2 / 3) / math.sqrt(2))
    assert (row.npmi, row.npmi_spread) == pytest.approx((0.4, 0.4 / math.sqrt(2)))


def test_a_failed_fit_is_listed_in_words():
    [row] = failures([result("markov", [1]), failed("t-bilda", 2, 10)]).itertuples()
    assert (row.fit, row.error) == ("T-BiLDA, K = 10, fold 3", "It broke.")


def test_the_paired_test_gives_the_known_p_for_students_sleep_data():
    # Cushny and Peebles's extra hours of sleep: t = 4.0621 with 9 degrees of freedom.
    differences = np.array([1.2, 2.4, 1.3, 1.3, 0.0, 1.0, 1.8, 0.8, 4.6, 1.4])
    assert paired_p_value(differences) == pytest.approx(0.002833, abs=1e-6)


def test_the_table_of_methods_agrees_with_scipy():
    ranks = np.random.default_rng(0).choice([0, 1, 1, 2, 5], (2, 60))
    results = [
        result(name, own[30 * fold : 30 * fold + 30], fold)
        for name, own in zip(("nlpmm", "markov"), ranks, strict=True)
        for fold in (0, 1)
    ]
    table = methods_table([results[index] for index in (1, 2, 0, 3)]).set_index("method")
    for top, worth in {"top1": [0, 1, 0, 0, 0, 0], "top5": [0, 1, 1 / 2, 0, 0, 1 / 5]}.items():
        own, reference = np.array(worth)[ranks]
        row = table.loc["nlpmm"]
        assert row[top] == pytest.approx(own.mean())
        assert row[f"{top}_difference"] == pytest.approx(own.mean() - reference.mean())
        assert row[f"{top}_p"] == pytest.approx(stats.ttest_rel(own, reference).pvalue)
        interval = stats.ttest_1samp(own, 0).confidence_interval()
        assert (row[f"{top}_low"], row[f"{top}_high"]) == pytest.approx(tuple(interval))
        assert np.isnan(table.loc["markov", f"{top}_p"])


def test_a_few_scores_that_are_all_alike_give_no_false_certainty():
    for hits in (0, 3):
        exact = stats.binomtest(hits, 3).proportion_ci()
        assert mean_interval(np.full(3, hits / 3)) == pytest.approx(tuple(exact))
    assert paired_p_value(np.ones(3)) == pytest.approx(stats.binomtest(3, 3).pvalue)
    assert paired_p_value(np.zeros(3)) == 1


def test_methods_are_compared_only_on_the_folds_that_all_have_finished():
    results = [result("markov", [0, 0], 0), result("markov", [1, 1], 1), result("nlpmm", [1, 0], 1)]
    table = methods_table([*results, failed("nlpmm", 0), failed("prefixtp", 0)])
    assert table[["method", "top1", "queries"]].values.tolist() == [["nlpmm", 0.5, 2], ["markov", 1.0, 2]]


def test_a_method_is_shown_at_the_chosen_setting_and_never_at_its_best():
    results = [
        result("tralfm", [1, 1], k=5),
        result("tralfm", [1, 0], k=10),
        result("tralfm", [1, 1], k=10, use_time=False),
    ]
    [row] = methods_table(results, k=10).itertuples()
    assert (row.k, row.top1) == (10, 0.5)
    assert np.isnan(row.top1_p)


def test_the_summary_counts_solid_and_unsure_factors_where_they_were_measured():
    first, second = (result("default", [1], fold, 3) for fold in (0, 1))
    measured = [replace(first, stabilities=(0.9, 0.85, 0.65)), replace(second, stabilities=(1, 0.7, 0.7))]
    old, new = summary_table([*measured, result("tralfm", [1], k=3)]).itertuples()
    assert (new.stability, new.solid_factors, new.unsure_factors) == pytest.approx((0.8, 1.5, 0.5))
    assert np.isnan([old.stability, old.solid_factors, old.unsure_factors]).all()
