"""A dashboard session with no browser. It sends what a tab would, and draws nothing."""

import asyncio
import time
from dataclasses import dataclass, field
from typing import Any, Self

import requests
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ClientState_pb2 import ClientState
from streamlit.proto.Common_pb2 import FileURLsRequest
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState
from websockets.asyncio.client import ClientConnection, connect

from benchmarks.server import Server


@dataclass
class Tab:
    server: Server
    http: requests.Session
    socket: ClientConnection
    session: str = ""
    page: str = ""
    query: str = ""
    received: list[bytes] = field(default_factory=list)
    widgets: dict[str, str] = field(default_factory=dict)  # each label's id
    verdict: str = ""  # the evidence, under the headline
    verdict_at: float = float("nan")
    answered: asyncio.Event = field(default_factory=asyncio.Event)

    @classmethod
    async def open(cls, server: Server) -> Self:
        http = requests.Session()
        http.trust_env = False  # no proxy
        http.headers["Connection"] = "close"  # the server may drop an idle one just as it is used again
        for path in ("", "_stcore/health"):  # these set the cookies
            await asyncio.to_thread(http.get, f"{server.address}/{path}")
        socket = await connect(
            f"{server.address.replace('http', 'ws')}/_stcore/stream",
            additional_headers={"Cookie": "; ".join(f"{item.name}={item.value}" for item in http.cookies)},
            proxy=None,
            max_size=None,
            open_timeout=None,
            ping_interval=None,
        )
        return cls(server, http, socket)

    async def close(self) -> None:
        await self.socket.close()
        self.http.close()

    async def go(self, page: str, query: str | None = None) -> None:
        self.page, self.query = page, self.query if query is None else query
        await self._run()

    async def choose(self, label: str, choice: str | list[str]) -> None:
        value: dict[str, Any] = (
            {"string_value": choice} if isinstance(choice, str) else {"string_array_value": {"data": choice}}
        )
        await self._run(WidgetState(id=self.widgets[label], **value))

    async def upload(self, name: str, content: bytes) -> None:
        request = FileURLsRequest(request_id="1", file_names=[name], session_id=self.session)
        await self.socket.send(BackMsg(file_urls_request=request).SerializeToString())
        urls = (await self._until("file_urls_response")).file_urls_response.file_urls[0]
        response = await asyncio.to_thread(
            self.http.put,
            self.server.address + urls.upload_url,
            files={"file": (name, content)},
            headers={"X-Xsrftoken": str(self.http.cookies["_streamlit_xsrf"])},
        )
        response.raise_for_status()
        state = WidgetState(id=self.widgets["file_uploader"])
        state.file_uploader_state_value.uploaded_file_info.add(
            name=name, size=len(content), file_id=urls.file_id, file_urls=urls
        )
        await self._run(state)

    async def _run(self, *changed: WidgetState) -> None:
        message = BackMsg(rerun_script=ClientState(page_name=self.page, query_string=self.query))
        message.rerun_script.widget_states.widgets.extend(changed)
        await self.socket.send(message.SerializeToString())
        while (await self._until("script_finished")).script_finished == ForwardMsg.FINISHED_EARLY_FOR_RERUN:
            pass

    async def _until(self, kind: str) -> ForwardMsg:
        box = None
        while True:
            self.received.append(raw := await self.socket.recv(decode=False))
            message = ForwardMsg.FromString(raw)
            if message.HasField(kind):
                return message
            self.session = message.new_session.initialize.session_id or self.session
            if message.HasField("page_info_changed"):
                self.query = message.page_info_changed.query_string
            place = list(message.metadata.delta_path)
            if message.delta.add_block.id.endswith("-verdict"):
                box = place
            if name := message.delta.new_element.WhichOneof("type"):
                self._see(name, getattr(message.delta.new_element, name), in_verdict=place[:-1] == box)

    def _see(self, name: str, element: Any, in_verdict: bool) -> None:
        if hasattr(element, "id") and hasattr(element, "label"):
            self.widgets[name] = self.widgets[element.label] = element.id
        if in_verdict and name == "markdown":
            if not self.verdict:
                self.verdict_at = time.perf_counter()
            self.verdict = element.body
            self.answered.set()
