"""What the Changes page shows of a comparison."""

import numpy as np
import streamlit as st

from pages.widgets.common.map_panel import map_footer, show_map
from pages.widgets.common.panels import count_column, decimal_column, show_chart, show_table
from pages.widgets.common.store import OpenModel
from pages.widgets.common.text import notice, say
from pages.widgets.common.window import taller
from tralfm_core.analysis.change.comparison import ALL, UNEXPLAINED, Comparison
from tralfm_core.analysis.change.sentences import (
    WHAT_SIGNIFICANT_IS,
    findings,
    map_caption,
    method_text,
    rate_text,
    timing_text,
    unusual_day_texts,
)
from tralfm_core.analysis.change.tables import changes_table, column_labels, days_table, roads_table
from tralfm_core.analysis.factors.glance import glance_of
from tralfm_core.figures.cards import piece
from tralfm_core.figures.charts.changes import changes_chart, days_chart, hours_chart
from tralfm_core.figures.maps.changes import UNEXPLAINED_COLOUR, RoadMap
from tralfm_core.figures.theme import GREEN, factor_colour
from tralfm_core.figures.wording import volume_text

_MAPS = ("Roads that gained and lost", "Unexplained trips")
_MOST_FINDINGS, _LISTED_DAYS = 4, 4
_RATE_COLUMNS = {
    "before": decimal_column("Before", 1, "A day"),
    "after": decimal_column("After", 1, "A day"),
    "ratio": decimal_column("Ratio", 2, "After over before"),
    "low": decimal_column("From", 2, "The interval for the ratio"),
    "high": decimal_column("To", 2, "The interval for the ratio"),
    "significant": st.column_config.CheckboxColumn("Changed", help=WHAT_SIGNIFICANT_IS),
}
_WHY_CARDS_DIFFER = (
    "To compare fairly, this page sorts each trip afresh by route and hour alone, and sets the unexplained "
    "aside. So its counts differ from the cards'."
)
_NAME_COLUMNS = {"number": count_column("No."), "name": "Pattern"}


def headline(opened: OpenModel, comparison: Comparison) -> None:
    with st.container(gap="xsmall"):
        found = findings(comparison, opened.factors)[:_MOST_FINDINGS]
        for at, (column, finding) in enumerate(
            zip(st.columns(max(len(found), 2), gap="xsmall"), found, strict=False)
        ):
            box = column.container(border=True, key=f"finding-{at}", gap=None, height="stretch")
            box.html(piece("finding", finding, finding.factor and factor_colour(finding.factor.number)))
        for caveat in comparison.caveats:
            notice(caveat, "warning")


def roads_and_patterns(opened: OpenModel, comparison: Comparison) -> None:
    picture, side = st.columns(2, gap="medium")
    with picture, st.container(gap="xxsmall"):
        chosen = st.segmented_control(
            "Map", _MAPS, default=_MAPS[0], required=True, label_visibility="collapsed"
        )
        unexplained = chosen == _MAPS[1]
        show_map(_road_map(opened, comparison, unexplained).deck, (570, 340), "changes-map", opened.scene)
        map_footer(opened.scene, map_caption(comparison, unexplained))
    with side, st.container(gap="xxsmall"):
        show_chart(changes_chart(comparison, column_labels(opened.factors), taller(360)), "changes")
        say(f"{method_text(comparison)} Grey changes are within what days vary.", quiet=True)
    opened.prepare(("unexplained", comparison), [lambda: _road_map(opened, comparison, True)])


def _road_map(opened: OpenModel, comparison: Comparison, unexplained: bool) -> RoadMap:
    def make() -> RoadMap:
        roads = comparison.unexplained_roads if unexplained else comparison.roads
        return RoadMap(opened.scene, roads, unexplained)

    return opened.once(("road-map", comparison, unexplained), make)


def over_time(opened: OpenModel, comparison: Comparison) -> None:
    factors = opened.factors
    labels = column_labels(factors)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.header("Day by day, and hour by hour", anchor=False)
        columns = [ALL, *range(len(factors)), UNEXPLAINED]
        column = st.selectbox(
            "Pattern",
            columns,
            format_func=labels.__getitem__,
            key=f"changes-of-{opened.id}",
            label_visibility="collapsed",
            width=480,
        )
    colour = {ALL: GREEN, UNEXPLAINED: UNEXPLAINED_COLOUR}.get(column) or factor_colour(column + 1)
    series = comparison.day_by_day
    texts = unusual_day_texts(series, factors, column)
    days, hours = st.columns([3, 2], gap="medium")
    with days, st.container(gap="xsmall"):
        show_chart(days_chart(comparison, column, colour, texts, 280), "days")
        sentences = list(texts.values())
        for sentence in sentences[:_LISTED_DAYS]:
            say(sentence)
        if more := sentences[_LISTED_DAYS:]:
            with st.expander(f"{len(more)} more"):
                for sentence in more:
                    say(sentence)
        if not sentences:
            say(
                "No day stands out."
                if np.isfinite(series.usual).any()
                else "There are too few days to tell which stand out."
            )
        card = _against_card(opened, comparison, column) if column >= 0 else ""
        st.caption(f"A day that the data covers only in part, or not at all, is left as a gap. {card}")
    with hours, st.container(gap="xsmall"):
        show_chart(hours_chart(comparison, column, colour, 280), "hours")
        say(timing_text(comparison, column))


def _against_card(opened: OpenModel, comparison: Comparison, column: int) -> str:
    glance, trips = glance_of(opened.model, column), comparison.trips
    before, after = rate_text(trips.before[column]), rate_text(trips.after[column])
    card = volume_text(glance.figures) if glance else "none"
    return (
        f"This pattern has {before} trips a day before and {after} after, and its card counts {card} in all "
        f"the training data. {_WHY_CARDS_DIFFER}"
    )


def change_tables(opened: OpenModel, comparison: Comparison) -> None:
    patterns, roads, days = st.tabs(["Patterns", "Roads", "Days"], key="change-tables", on_change="rerun")
    if patterns.open:
        timing = {
            "start_shift_minutes": decimal_column("Start, min later", 0, "The shift of the average start"),
            "start_significant": st.column_config.CheckboxColumn("Shifted", help=WHAT_SIGNIFICANT_IS),
            "minutes_before": decimal_column("Min before", 1, "The typical travel time"),
            "minutes_after": decimal_column("Min after", 1, "The typical travel time"),
            "minutes_significant": st.column_config.CheckboxColumn("Time changed", help=WHAT_SIGNIFICANT_IS),
        }
        with patterns:
            table = changes_table(comparison, opened.factors)
            show_table(table, "changes", _NAME_COLUMNS | _RATE_COLUMNS | timing)
    elif roads.open:
        names = {"route": "Road", "location_1": None, "location_2": None}
        with roads:
            show_table(roads_table(comparison.roads), "road_changes", names | _RATE_COLUMNS)
    else:
        counts = {
            "trips": count_column("Trips"),
            "usual": decimal_column("Usual", 0, "The median of like days"),
        }
        table = days_table(comparison.day_by_day, opened.factors)
        with days:
            show_table(table, "days", _NAME_COLUMNS | counts | {"date": "Date", "stands_out": "Stands out"})
    st.caption(f"{WHAT_SIGNIFICANT_IS} {_WHY_CARDS_DIFFER}")
