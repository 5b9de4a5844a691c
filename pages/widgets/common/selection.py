"""The chosen dataset, model and factor. They live in the address; the session takes them between pages."""

from collections.abc import Mapping
from typing import TypeVar

import streamlit as st

from pages.widgets.common.store import workspace
from tralfm_core.workspace import ModelInfo

T = TypeVar("T")
_SHARED = ("dataset", "model", "factor")


def chosen(name: str) -> str:
    """Empty where nothing is chosen."""
    return st.query_params.get(name) or st.session_state.get(f"chosen-{name}", "")


def choose(**values: object) -> None:
    """An empty value unchooses."""
    for name, value in values.items():
        text = st.session_state[f"chosen-{name}"] = str(value or "")
        write_address(name, text)


def carry_over() -> None:
    """A change of page empties the address."""
    choose(**{name: chosen(name) for name in _SHARED})


def link_to(**changes: object) -> dict[str, str]:
    values = {name: chosen(name) for name in _SHARED} | changes
    return {name: str(value) for name, value in values.items() if value}


def linked(name: str, texts: Mapping[str, T], key: str, usual: T | None = None) -> None:
    """Call before the widget with this key. Its value starts from the address, and is written back to it."""
    value = st.session_state.setdefault(key, texts.get(st.query_params.get(name, ""), usual))
    write_address(name, next((text for text, each in texts.items() if each == value != usual), ""))


def write_address(name: str, text: str) -> None:
    if not text:
        st.query_params.pop(name, None)
    elif st.query_params.get(name) != text:
        st.query_params[name] = text


def choose_model(info: ModelInfo) -> None:
    if info.id != chosen("model"):
        choose(factor="")
    choose(model=info.id)
    if workspace().datasets.exists(info.dataset_id):
        choose(dataset=info.dataset_id)


def choose_dataset(dataset_id: str) -> None:
    """With its newest model, unless one of its models is chosen already."""
    choose(dataset=dataset_id)
    own = [info for info in workspace().models.list() if info.dataset_id == dataset_id]
    if own and chosen("model") not in [info.id for info in own]:
        choose_model(own[0])
