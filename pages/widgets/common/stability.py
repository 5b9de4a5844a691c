"""A model's stability comes from refits, which run on after its first map can be seen."""

import streamlit as st

from pages.widgets.common.store import OpenModel, workspace

_REFRESH_S = 2


def is_measuring(opened: OpenModel) -> bool:
    return workspace().jobs.measuring(opened.id) is not None


def watch_stability(opened: OpenModel) -> bool:
    """Whether it is still being measured. If so, the page reruns when that ends."""
    measuring = opened.factors[0].stability is None and is_measuring(opened)
    if measuring:
        _await_refits(opened)
    else:
        st.empty()  # in its place: if the maps below moved up, the browser would build them anew
    return measuring


@st.fragment(run_every=_REFRESH_S)
def _await_refits(opened: OpenModel) -> None:
    # Their job goes on to fit the predictor, which takes longer and is not waited for.
    if opened.factors[0].stability is not None or not is_measuring(opened):
        st.rerun()
