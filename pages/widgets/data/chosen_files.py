"""The files in the upload boxes. They are on disk only during a preview and during their import."""

from dataclasses import dataclass

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from pages.widgets.common.store import workspace
from pages.widgets.data.street_choices import WHAT_STREETS_DO
from tralfm_core.errors import TralfmError
from tralfm_core.ingest import MAX_UPLOAD_MB, ImportOptions, Preview
from tralfm_core.workspace import Job, Upload


@dataclass(frozen=True)
class ChosenFiles:
    records: list[UploadedFile]
    locations: UploadedFile | None
    places: UploadedFile | None
    streets: UploadedFile | None

    @property
    def stamp(self) -> tuple[str, ...]:
        return tuple(
            file.file_id for file in [*self.records, self.locations, self.places, self.streets] if file
        )

    def preview(self, options: ImportOptions) -> Preview:
        from tralfm_core.ingest import preview

        kept = {
            key: seen for key, seen in st.session_state.get("previews", {}).items() if key[0] == self.stamp
        }
        if (self.stamp, options) not in kept:
            with st.spinner("Looking at the files"):
                upload = self._stage()
                try:
                    kept[self.stamp, options] = preview(upload.files, options, locations=upload.locations)
                finally:
                    workspace().uploads.discard(upload.id)
        st.session_state["previews"] = kept
        return kept[self.stamp, options]

    def submit(self, name: str, options: ImportOptions, pseudonymise: bool) -> Job:
        upload = self._stage(with_streets=True)
        try:
            job = workspace().jobs.submit_import(upload.id, name, options, pseudonymise)
        except TralfmError:
            workspace().uploads.discard(upload.id)
            raise
        st.session_state.setdefault("imports", {})[job.id] = self.stamp
        return job

    def being_imported(self) -> bool:
        return any(job.active and imports_chosen_files(job) for job in workspace().jobs.list())

    def _stage(self, with_streets: bool = False) -> Upload:
        """A preview has no use for the streets, which can be a country's."""
        streets = (self.streets.name, self.streets) if self.streets and with_streets else None
        table = (self.locations.name, self.locations) if self.locations else None
        places = (self.places.name, self.places) if self.places else None
        return workspace().uploads.stage([(file.name, file) for file in self.records], table, places, streets)


def choose_files() -> ChosenFiles | None:
    round_number = st.session_state.get("upload-round", 0)
    records, table = st.columns([3, 2], gap="medium")
    files = records.file_uploader(
        "Camera records or GPS traces",
        accept_multiple_files=True,
        key=f"files-{round_number}",
        help=f"Up to {MAX_UPLOAD_MB:,} MB a file. Several files of one layout become one dataset.",
    )
    locations = table.file_uploader(
        "Location table (optional)",
        key=f"locations-{round_number}",
        help="For camera records: each location's id, longitude and latitude, and perhaps its name.",
    )
    with st.expander("Your own place names and streets (optional)", icon=":material/pin_drop:"):
        places_box, streets_box = st.columns(2, gap="medium")
    places = places_box.file_uploader(
        "Places",
        key=f"places-{round_number}",
        help="Zones as GeoJSON polygons, or named points such as a table of stops. Patterns and routes are "
        "named after these first, and otherwise after districts, towns and airports.",
    )
    streets = streets_box.file_uploader("Streets", key=f"streets-{round_number}", help=WHAT_STREETS_DO)
    chosen = ChosenFiles(files, locations, places, streets) if files else None
    st.session_state["files-stamp"] = chosen.stamp if chosen else ()
    return chosen


def has_chosen_files() -> bool:
    return bool(st.session_state.get("files-stamp"))


def imports_chosen_files(job: Job) -> bool:
    return bool(st.session_state.get("imports", {}).get(job.id) == st.session_state.get("files-stamp", ()))


def empty_boxes() -> None:
    st.session_state["upload-round"] = st.session_state.get("upload-round", 0) + 1
    st.session_state["files-stamp"], st.session_state["previews"] = (), {}
