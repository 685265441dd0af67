"""The review server on a port of loopback, and a client that asks as its page does."""

import base64
import http.client
import io
import json
import re
import socket
import threading
from contextlib import closing, contextmanager
from urllib.parse import urlencode

import pandas as pd
import uvicorn

from retail_assets.project import Project
from retail_assets.web.app import application


class RefusedError(Exception):
    def __init__(self, status, text):
        super().__init__(f"{status} {text}")


class Tab:
    """One browser tab: it holds the token, and the rows and state that it last read."""

    def __init__(self, port):
        self.port, self.url = port, f"http://127.0.0.1:{port}"
        self.token = re.search(r'data-token="(.*?)"', self.request("/")[1].decode())[1]

    def request(self, path, body=None, **headers):
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=300)) as connection:
            connection.request("GET" if body is None else "POST", path, body and json.dumps(body), headers)
            response = connection.getresponse()
            return response, response.read()

    def get(self, api, **form):
        return self._answer(*self.request(f"/api/{api}?{urlencode(form)}"))

    def post(self, api, **form):
        body = {"version": self.state["version"], **form}
        return self._answer(*self.request(f"/api/{api}", body, **{"X-Review-Token": self.token, "Origin": self.url}))

    def look(self, **form):
        page = self.get("prices", **form)
        self.state, self.rows = page["state"], page["rows"]
        return self.rows

    def row(self, like):
        return next(row for row in self.look(show="all") if (row["store"], row["sku"]) == (like["store"], like["sku"]))

    def decide(self, action, *rows, **form):
        seen = [[row[name] for name in ("store", "sku", "price", "number")] for row in rows]
        number = self.post("decide", action=action, rows=seen, **form)["number"]
        self.look()
        return number

    def download(self, format="plain", **form):
        self.look()
        return base64.b64decode(self.post("export", format=format, **form)["content"])

    @staticmethod
    def _answer(response, body):
        if response.status != 200:
            raise RefusedError(response.status, json.loads(body)["error"])
        return json.loads(body)


@contextmanager
def reviewing(folder):
    """Serves a project from a thread of this process, and yields a tab that is open on it."""
    with socket.create_server(("127.0.0.1", 0)) as listening:
        port = listening.getsockname()[1]
        config = uvicorn.Config(application(Project(folder), port), log_config=None, lifespan="off", ws="none")
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=[[listening]], daemon=True)
        thread.start()
        try:
            yield Tab(port)
        finally:
            server.should_exit = True
            thread.join()


def prices_in(content):
    """The prices of a plain export or a `prices.csv`, by store and sku."""
    rows = pd.read_csv(io.BytesIO(content), dtype={"store": str, "sku": str}, keep_default_na=False)
    return {(row.store, row.sku): row.price for row in rows.itertuples()}


def key(row):
    return row["store"], row["sku"]
