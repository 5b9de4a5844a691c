"""A study's results, as far as they have come."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.widgets.common.frame import page
from pages.widgets.common.jobs import submit
from pages.widgets.common.panels import (
    attempt,
    count_column,
    csv_button,
    decimal_column,
    show_chart,
    show_table,
)
from pages.widgets.common.selection import link_to
from pages.widgets.common.store import workspace
from pages.widgets.common.text import facts, notice, say
from pages.widgets.evaluate.study_form import describe
from pages.widgets.train.training_form import model_name
from tralfm_core.evaluation import (
    METHODS,
    FitResult,
    failures,
    forecast_table,
    methods_table,
    suggest_k,
    summary_table,
)
from tralfm_core.evaluation.forecasts import forecast_text
from tralfm_core.evaluation.methods import MODELS, method_title
from tralfm_core.figures.charts import studies as charts
from tralfm_core.figures.wording import WHAT_PMI_IS
from tralfm_core.model import ModelSettings
from tralfm_core.workspace import DatasetInfo, StudyInfo

_WHAT_PRECISION_IS = (
    "At 1, the share of next locations guessed right. At 5, a true location in second place scores 1/2, "
    "in third 1/3, and so on to fifth."
)
_WHAT_STABILITY_IS = (
    "At 1, a pattern holds just the same trips in a refit. The curve is the mean over a model's patterns."
)
_FILLED_ROUTES = (
    "The default model fills the cells between GPS points, which raises coherence by itself. Only its "
    "unfilled curve compares with the paper's model."
)
_VOCABULARIES = (
    "GTM, RDM and ST-SAGE rank locations and T-BiLDA single steps, where TraLFM ranks routes, so compare the "
    "shapes of those curves more than their heights."
)
_CURVE_HEIGHT = 310


def study_results(info: DatasetInfo, study: StudyInfo, running: bool) -> None:
    """For a fragment, whose errors do not reach the frame."""
    attempt(_results, info, study, running)


def _results(info: DatasetInfo, study: StudyInfo, running: bool) -> None:
    results = workspace().studies.results(study)
    summary, failed = summary_table(results), failures(results)
    _status(info, study, len(results) - len(failed), running)
    if len(failed):
        with st.expander(
            f"Failed fits ({len(failed):,}). The others are not affected.", icon=":material/warning:"
        ):
            show_table(failed[["fit", "error"]], "failed-fits", {"fit": "Fit", "error": "Why"})
    if summary.empty:
        return
    _suggestion(info, study, results, running)
    tabs = st.tabs(
        ["Stability and coherence", "Tuning", "Methods compared"], key="study-tabs", on_change="rerun"
    )
    for tab, show in zip(tabs, (_patterns, _tuning, _methods), strict=True):
        if tab.open:
            with tab:
                show(study, summary, results)
    csv_button(lambda: summary, "study", "Download every setting's results")


def _status(info: DatasetInfo, study: StudyInfo, done: int, running: bool) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        say(f"{done:,} of {len(study.fit_keys):,} fits done · {describe(study.settings)}", quiet=True)
        unfinished = done < len(study.fit_keys) and not running and not workspace().read_only
        if unfinished and st.button("Run the rest"):
            submit(lambda: workspace().jobs.submit_study(info.id, study.settings))


def _suggestion(info: DatasetInfo, study: StudyInfo, results: Sequence[FitResult], running: bool) -> None:
    if suggested := suggest_k(results):
        k, reason, stable = suggested
        settings = ModelSettings(k, study.main.r, study.main.bin_hours)
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            notice(f"Suggested K{' so far' * running}: {k}\n{reason}", "success" if stable else "info")
            if not workspace().read_only and st.button(f"Train with K = {k}", type="primary"):
                submit(
                    lambda: workspace().jobs.submit_training(info.id, model_name(info, k), settings),
                    then=lambda: st.switch_page(page("train"), query_params=link_to()),
                )


def _patterns(study: StudyInfo, summary: pd.DataFrame, results: Sequence[FitResult]) -> None:
    stability, coherence = st.columns(2, gap="large")
    with stability:
        _heading("Do the patterns come back?", _WHAT_STABILITY_IS)
        if summary["stability"].notna().any():
            show_chart(charts.stability_against_k(summary, study.main, _CURVE_HEIGHT), "stability")
            say(
                "Each model is fitted again to halves of its trips. Bands show the spread over the folds.",
                quiet=True,
            )
        else:
            notice("No fit of this study has a stability. A new study with the default model measures it.")
    with coherence:
        with _heading("Do their main routes belong together?", WHAT_PMI_IS):
            normalised = st.toggle(
                "Normalised PMI", help="From −1 to 1. Unlike PMI, it does not flatter rare routes."
            )
        measure = "npmi" if normalised else "pmi"
        show_chart(charts.coherence_against_k(summary, study.main, measure, _CURVE_HEIGHT), "coherence")
        if summary["unfilled_pmi"].notna().any():
            say(_FILLED_ROUTES, quiet=True)
        if not summary.dropna(subset="pmi")["method"].isin(MODELS).all():
            say(_VOCABULARIES, quiet=True)


def _heading(text: str, explanation: str) -> DeltaGenerator:
    """Of one height with or without a control beside it, so that the charts below line up."""
    row = st.container(horizontal=True, vertical_alignment="center", height=28, border=False)
    row.markdown(f"**{text}**", help=explanation)
    return row


def _tuning(study: StudyInfo, summary: pd.DataFrame, results: Sequence[FitResult]) -> None:
    models = [name for name in MODELS if name in summary["method"].to_numpy()] or ["blend"]
    model = models[0]
    if len(models) > 1:
        model = st.segmented_control(
            "Model",
            models,
            default=model,
            format_func=method_title,
            required=True,
            key="tuned-model",
            label_visibility="collapsed",
        )
    own = summary[summary["method"] == model]
    panels = [
        ("Prediction against K", charts.orders_against_k, own, "top1"),
        ("Prediction against K", charts.orders_against_k, own, "top5"),
        ("Runtime against K", charts.methods_against_k, summary, "seconds"),
        ("Prediction against bin size", charts.against_bin_size, own, "top1"),
        ("Prediction against bin size", charts.against_bin_size, own, "top5"),
    ]
    if own["stability"].notna().any():
        panels.append(("Stability against bin size", charts.against_bin_size, own, "stability"))
    if study.settings.partial_models and model == "tralfm":
        panels += [
            ("With and without vehicles and times", charts.terms_chart, own, each) for each in ("top1", "pmi")
        ]
    grid = st.grid(3, min_column_width=330, gap="medium")
    for at, (title, draw, rows, measure) in enumerate(panels):
        with grid.container(gap="xxsmall"):
            st.markdown(f"**{title}**", help=_WHAT_PRECISION_IS if measure.startswith("top") else None)
            show_chart(draw(rows, study.main, measure, 250), f"tuning-{at}")


def _methods(study: StudyInfo, summary: pd.DataFrame, results: Sequence[FitResult]) -> None:
    pictures, names = st.columns(2, gap="medium"), list(dict.fromkeys(summary["method"]))
    reference = st.selectbox(
        "Test each method against",
        names,
        names.index("markov") if "markov" in names else 0,
        method_title,
        help="A paired t-test on the same queries. With p under 0.05, a difference is unlikely to be chance.",
        width=240,
    )
    table = methods_table(results, reference, **study.main._asdict())
    table["label"] = table["method"].map(method_title)
    for picture, measure in zip(pictures, ("top1", "top5"), strict=True):
        with picture:
            show_chart(charts.methods_chart(table, measure, 60 + 34 * len(table)), f"methods-{measure}")
    columns = {"label": st.column_config.TextColumn("Method")}
    for top in (1, 5):
        columns |= {
            f"top{top}": decimal_column(f"Top {top}", 3, _WHAT_PRECISION_IS),
            f"top{top}_low": decimal_column("95% from", 3),
            f"top{top}_high": decimal_column("to", 3),
            f"top{top}_difference": st.column_config.NumberColumn("Difference", format="%+.3f"),
            f"top{top}_p": decimal_column("p", 3),
        }
    columns["queries"] = count_column("Queries")
    show_table(table.sort_values("top1", ascending=False)[list(columns)], "methods", columns)
    if len(forecasts := forecast_table(results)):
        st.markdown("**The blend's forecasts**", help="On the same queries, with their GPS points if any.")
        facts(zip(forecasts["label"], map(forecast_text, forecasts["value"]), strict=True))
    with st.expander("What the methods are"):
        facts((method_title(name), METHODS[name].description) for name in table["method"])
