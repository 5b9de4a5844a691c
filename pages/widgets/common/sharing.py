"""Downloads of the report and the tables. Each is made only when its button is pressed."""

import io
from collections.abc import Callable
from zipfile import ZIP_DEFLATED, ZipFile

import streamlit as st

from pages.widgets.common.panels import file_stem
from pages.widgets.common.store import OpenModel, shows_records
from tralfm_core.workspace import ModelInfo


def share_buttons(info: ModelInfo, opened: OpenModel) -> None:
    """The clusters are those that this visitor last chose on the Vehicles page, or else the suggested.

    The comparison is the one that the visitor last saw on the Changes page, if any.
    """
    factors, own_grouping = opened.factors, st.session_state.get(f"grouping-{info.id}")
    comparison, records = st.session_state.get(f"comparison-{info.id}"), shows_records()

    def made(report_only: bool) -> Callable[[], bytes]:
        def make() -> bytes:
            from tralfm_core.analysis.vehicles.grouping import usual_grouping
            from tralfm_core.export.files import REPORT_FILE, export_writers

            grouping = own_grouping or usual_grouping(opened.model, opened.scene.default_routes)
            writers = export_writers(
                opened.scene,
                factors,
                info.name,
                grouping,
                records=records,
                parquet=True,
                comparison=comparison,
            )
            file = io.BytesIO()
            if report_only:
                writers[REPORT_FILE](file)
                return file.getvalue()
            with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
                for name, write in writers.items():
                    with archive.open(name, "w", force_zip64=name.startswith("trip_mixes")) as member:
                        write(member)  # type: ignore[arg-type]
            return file.getvalue()

        return make

    st.download_button(
        "Report",
        made(report_only=True),
        f"{file_stem(info.name)}.html",
        "text/html",
        help="One file to send round. It opens offline and holds no vehicle ids.",
        on_click="ignore",
        type="primary",
        icon=":material/description:",
    )
    st.download_button(
        "Tables",
        made(report_only=False),
        f"{file_stem(info.name)}.zip",
        "application/zip",
        help="CSV for Excel, Parquet with exact ids for programs, and routes as GeoJSON."
        + " Two of the tables hold vehicle ids." * records,
        on_click="ignore",
        icon=":material/download:",
    )
