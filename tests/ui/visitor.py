"""A tab without a browser. It speaks Streamlit's protocol, so thirty of them fit beside the server."""

import json
import time
from contextlib import ExitStack
from urllib.parse import urljoin

import requests
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

_PATIENCE = 600  # seconds


class Visitor:
    def __init__(self, address, query=""):
        self.address, self.query = address, query
        self.widgets = BackMsg().rerun_script.widget_states
        self.elements, self.progress = [], []  # of the last run; every progress text with its time
        stream, closing = address.replace("http", "ws") + "_stcore/stream", ExitStack()
        self.socket = closing.enter_context(connect(stream, max_size=None, max_queue=None, proxy=None))
        self.close = closing.close

    def _receive(self):
        message = ForwardMsg.FromString(self.socket.recv(_PATIENCE))
        if message.HasField("new_session"):
            self.session = message.new_session.initialize.session_id
        if message.HasField("page_info_changed"):
            self.query = message.page_info_changed.query_string
        if message.delta.HasField("new_element"):
            self.elements.append(element := message.delta.new_element)
            if element.HasField("progress"):
                self.progress.append((time.perf_counter(), element.progress.text))
        return message

    def start(self):
        message = BackMsg()
        message.rerun_script.query_string = self.query
        message.rerun_script.widget_states.CopyFrom(self.widgets)
        self.elements = []
        self.socket.send(message.SerializeToString())
        return self

    def finish(self):
        while not (message := self._receive()).HasField("script_finished") or message.script_finished:
            pass
        return self

    def hears(self, words):
        """Waits for a progress bar that says this."""
        self.progress.clear()
        while not any(words in text for _, text in self.progress):
            assert not self._receive().HasField("script_finished"), self.text

    @property
    def text(self):
        return "\n".join(element.text.body + element.alert.body for element in self.elements)

    @property
    def viewer(self):
        """What the last run told the viewer."""
        sent = (element.bidi_component for element in self.elements)
        text = next(json.loads(one.json)["text"] for one in sent if one.id.endswith("-viewer"))
        return json.loads(text)["content"]

    def _state(self, kind, key):
        ids = (getattr(element, kind).id for element in self.elements)
        return self.widgets.widgets.add(id=next(name for name in ids if key in name))

    def slide(self, name, value):
        self._state("slider", f"control_{name}-").double_array_value.data.append(value)
        return self

    def drop(self, *files):
        """Each file is a name and its bytes."""
        held, request = self._state("file_uploader", "drop_a-").file_uploader_state_value, BackMsg()
        request.file_urls_request.session_id = self.session
        request.file_urls_request.file_names.extend(name for name, _ in files)
        self.socket.send(request.SerializeToString())
        while not (reply := self._receive()).HasField("file_urls_response"):
            pass
        with requests.Session() as web:
            web.trust_env = False
            web.headers["X-Xsrftoken"] = web.get(self.address + "_stcore/health").cookies["_streamlit_xsrf"]
            for (name, data), urls in zip(files, reply.file_urls_response.file_urls, strict=True):
                web.put(urljoin(self.address, urls.upload_url), files={name: (name, data)}).raise_for_status()
                held.uploaded_file_info.add(name=name, size=len(data), file_id=urls.file_id, file_urls=urls)
        return self
