"""A visitor without a browser: it speaks Streamlit's protocol, so what it times is the server alone."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import date, timedelta
from http.client import HTTPConnection
from typing import Any

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState
from websockets.sync.client import ClientConnection

from pages.widgets.common.waiting import SIGN_CLASS

_MOST_MOVES = 8  # of one control


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    sign_seconds: float | None = None  # until the page showed that it was at work, if it did

    @property
    def answer_seconds(self) -> float:
        return self.sign_seconds or self.seconds


@dataclass(frozen=True)
class Control:
    kind: str
    proto: Any
    fragment: str
    tabs: list[str]

    @property
    def name(self) -> str:
        """Its label, or else its key."""
        return getattr(self.proto, "label", "") or self.proto.id.split("-", 2)[2]


class Visitor:
    def __init__(self, connection: ClientConnection) -> None:
        self._connection = connection
        self._page = self._page_hash = self._query = ""
        self.ticking = ""  # the fragment that reruns by itself
        self._drawn: dict[tuple[int, ...], Control] = {}

    @property
    def controls(self) -> dict[str, Control]:
        return {each.name: each for each in self._drawn.values() if not getattr(each.proto, "disabled", 0)}

    def visit(self, page: str, query: str = "") -> Run:
        self._page, self._page_hash, self._query = page, "", query
        return self.rerun()

    def use(self, name: str) -> Iterator[Run]:
        """Moves the control through some of its values, for as long as it stays on the page."""
        for turn in range(_MOST_MOVES):
            control = self.controls.get(name)
            if control is None or (value := _value(control, turn, self._rows)) is None:
                return
            yield self.rerun(control.fragment, WidgetState(id=control.proto.id, **value))

    def rerun(self, fragment: str = "", *changes: WidgetState) -> Run:
        request = BackMsg()
        state = request.rerun_script
        state.page_name, state.query_string, state.fragment_id = self._page, self._query, fragment
        state.page_script_hash = self._page_hash
        state.widget_states.widgets.extend(changes)
        began, size, sign = time.perf_counter(), 0, None
        self._connection.send(request.SerializeToString())
        while True:
            frame = self._connection.recv(timeout=300, decode=False)
            message, size = ForwardMsg.FromString(frame), size + len(frame)
            self._note(message)
            if sign is None and f'class="{SIGN_CLASS}"' in message.delta.new_element.html.body:
                sign = time.perf_counter() - began
            ended = message.HasField("script_finished")
            if ended and message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN:
                return Run(time.perf_counter() - began, size / 1e6, sign)

    def _rows(self, data: list | str) -> list:
        """A map layer's, which it holds or else gives the address of."""
        if isinstance(data, list):
            return data
        with closing(HTTPConnection(*self._connection.remote_address)) as server:
            server.request("GET", f"/{data}")
            return json.load(server.getresponse())

    def _note(self, message: ForwardMsg) -> None:
        delta, path = message.delta, tuple(message.metadata.delta_path)
        if message.HasField("new_session") and not message.metadata.run.fragment_ids:
            self._drawn, self.ticking = {}, ""
        elif message.HasField("navigation"):
            self._page_hash = message.navigation.page_script_hash
        elif message.HasField("page_info_changed"):
            self._query = message.page_info_changed.query_string
        elif message.HasField("auto_rerun"):
            self.ticking = message.auto_rerun.fragment_id
        elif delta.add_block.tab_container.id:
            self._drawn[path] = Control("tabs", delta.add_block.tab_container, delta.fragment_id, [])
        elif delta.add_block.HasField("tab") and path[:-1] in self._drawn:
            self._drawn[path[:-1]].tabs.append(delta.add_block.tab.label)
        elif kind := delta.new_element.WhichOneof("type"):
            element = getattr(delta.new_element, kind)
            if kind == "exception":
                raise RuntimeError(f"{self._page}: {element.message}")
            if getattr(element, "id", ""):
                self._drawn[path] = Control(kind, element, delta.fragment_id, [])


def _value(control: Control, turn: int, rows: Callable[[Any], list]) -> dict[str, Any] | None:
    """What the browser would send at this turn. None once all is tried, and for what has no value."""
    proto = control.proto

    def among(options: Any) -> Any:
        """Evenly spread, ending at the first, which is often where the control began."""
        count = min(len(options), _MOST_MOVES)
        return options[(len(options) - 1) * (count - 1 - turn) // max(count - 1, 1)] if turn < count else None

    match control.kind:
        case "button":
            return {"trigger_value": True} if turn < 4 else None
        case "checkbox":
            return {"bool_value": turn == 0} if turn < 2 else None
        case "selectbox" | "tabs":
            return (text := among(control.tabs or proto.options)) and {"string_value": text}
        case "time_input":
            return (text := among(["07:30", "17:15"])) and {"string_value": text}
        case "number_input":
            return {"double_value": proto.default + turn + 1} if turn < 3 else None
        case "slider" if not proto.options:
            number = among(range(int(proto.min), int(proto.max) + 1))
            return None if number is None else {"double_array_value": {"data": [number]}}
        case "slider" | "button_group":
            text = among([getattr(each, "content", each) for each in proto.options])
            return text and {"string_array_value": {"data": [text]}}
        case "date_input" if turn < 2:
            first, last = map(date.fromisoformat, proto.value or proto.default)
            return {"string_array_value": {"data": [str(first), str(max(last - timedelta(1), first))]}}
        case "deck_gl_json_chart":
            # The likeliest next location, or else the first that can be clicked.
            layers = [each for each in json.loads(proto.json)["layers"] if each.get("pickable")]
            layer = next(each for each in reversed(layers) if each["data"])
            picked = {"indices": {layer["id"]: [0]}, "objects": {layer["id"]: rows(layer["data"])[-1:]}}
            return {"string_value": json.dumps({"selection": picked})}
        case "plotly_chart" if proto.selection_mode:
            code = among(json.loads(proto.spec)["data"][0]["customdata"])
            selection = json.dumps({"selection": {"points": [{"customdata": code}]}})
            return None if code is None else {"string_value": selection}
    return None
