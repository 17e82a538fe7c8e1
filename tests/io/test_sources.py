"""Where the bundled suites get their files, against a server on 127.0.0.1."""

import hashlib
import socket
import tempfile
import threading
import time
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from support import SHARED, SMALL_VRP, needs_shared, saved

import vrpsd
from vrpsd.io.cases import download, sources
from vrpsd.io.cases.suites import find_case

CASE, NAME, CONTENT = "christiansen2007/A-n32-k5", "A-n32-k5.vrp", SMALL_VRP.encode()


class Replies(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        status, content = self.server.first.pop(0) if self.server.first else self.server.reply
        if status == "silent":
            self.rfile.read(1)  # returns when the client gives up
        if status in ("silent", "closed"):
            return
        self.send_response(200 if status == "stalled" else status)
        if self.server.retry_after:
            self.send_header("Retry-After", self.server.retry_after)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(content)
        if status == "stalled":
            self.rfile.read(1)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), Replies) as server:
        server.asked, server.reply = [], (200, CONTENT)
        server.first, server.retry_after, server.pauses = [], "", []
        clock = SimpleNamespace(sleep=server.pauses.append, time=time.time)
        monkeypatch.setattr("urllib3.util.retry.time", clock)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(sources, "HOST", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setattr(sources, "download_folder", lambda: tmp_path / "cache")
        monkeypatch.setitem(sources.pins()[NAME], "sha256", hashlib.sha256(CONTENT).hexdigest())
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        monkeypatch.delenv("VRPSD_DATA")
        yield server
        server.shutdown()


def test_a_file_is_downloaded_once_from_its_pinned_commit_and_again_if_damaged(server, tmp_path):
    assert [vrpsd.read(CASE).num_customers for _ in range(2)] == [3, 3]
    commit = "f3a082bf8fc301ec7deaa0017d3b2fa92770d204"
    assert server.asked == [f"/PyVRP/VRPLIB/{commit}/data/CVRPLIB/A/{NAME}"]
    saved(tmp_path / "cache", NAME, SMALL_VRP.replace("3 5", "3 6"))
    with pytest.warns(vrpsd.InputWarning, match="checksum"):
        assert vrpsd.read(CASE).mean_demands[2] == pytest.approx(5)


@pytest.mark.parametrize(
    ("reply", "cause", "pauses"),
    [
        ((200, CONTENT[:-20]), "cut off", []),
        (("stalled", b""), "cut off", []),
        (("closed", b""), "no connection", [2, 4]),
        ((503, CONTENT), "answered 503", [2, 4]),
        ((200, CONTENT.replace(b"3 5", b"3 6")), "wrong checksum", []),
        ((404, CONTENT), "answered 404", []),
        ((302, CONTENT.lower()), "a redirect to '/elsewhere'", []),
        ((308, CONTENT), "a redirect to '/elsewhere'", []),
    ],
)
def test_a_bad_reply_is_refused_and_leaves_nothing(
    cli, server, monkeypatch, tmp_path, reply, cause, pauses
):
    monkeypatch.setattr(download, "_TIMEOUT_SECONDS", 0.5)
    server.reply = reply
    code, _, err = cli("solve", CASE)
    assert (code, cause in err, server.pauses) == (2, True, pauses), err
    assert len(server.asked) == (4 if pauses else 1)
    assert not list(tmp_path.glob("cache/*"))


def test_without_a_network_the_message_says_what_to_put_where(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("VRPSD_DATA", str(tmp_path))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setattr(sources, "HOST", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        code, _, err = cli("run", "-m", "suite=christiansen2007")
    words = (NAME, "no connection", "VRPSD_DATA", str(sources.download_folder()), "PyVRP/VRPLIB")
    words += (f"git -C VRPLIB checkout {sources.pins()[NAME]['commit']}", "core.autocrlf=false")
    assert (code, [word for word in words if word not in err.splitlines()[-1]]) == (2, [])
    assert not (tmp_path / "outputs").exists()


def test_the_data_folder_is_searched_at_any_depth_for_the_right_copy(server, monkeypatch, tmp_path):
    monkeypatch.setenv("VRPSD_DATA", str(tmp_path))
    (tmp_path / "a/b").mkdir(parents=True)
    saved(tmp_path, NAME, SMALL_VRP.replace("3 5", "3 6"))
    right = saved(tmp_path / "a/b", NAME, CONTENT)
    with pytest.warns(vrpsd.InputWarning, match="is not used"):
        assert (sources.pinned_file(NAME), server.asked) == (right, [])


@needs_shared
@pytest.mark.parametrize("name", ["E031-09h", "E051-05e", "E076-07s", "E101-08e"])
def test_the_instances_without_a_source_are_made_from_classical_ones(monkeypatch, name):
    monkeypatch.setenv("VRPSD_DATA", str(SHARED / "instances/cvrplib"))
    key = f"hoogendoorn2024/{name}_m2_f090_K9_v2"
    assert vrpsd.read(key).content_hash == find_case(key).instance_hash


@pytest.mark.parametrize("status", [429, 500, 502, 503, 504, "silent", "closed"])
def test_a_passing_fault_is_waited_out(server, monkeypatch, status):
    monkeypatch.setattr(download, "_TIMEOUT_SECONDS", 0.5)
    server.first = [(status, b"")] * 2
    assert (sources.pinned_file(NAME).read_bytes(), server.pauses) == (CONTENT, [2])


@pytest.mark.parametrize(
    ("header", "pause"),
    [("7", 7), ("3600", 60), (timedelta(seconds=30), 30)],
)
def test_the_pause_that_the_server_asks_for_is_kept_up_to_a_minute(server, header, pause):
    if isinstance(header, timedelta):
        header = format_datetime(datetime.now(UTC) + header, usegmt=True)
    server.first, server.retry_after = [(429, b"")], header
    sources.pinned_file(NAME)
    assert server.pauses == [pytest.approx(pause, rel=0.15)]


def test_a_pause_that_makes_no_sense_is_a_refusal(server):
    server.reply, server.retry_after = (429, b""), "soon"
    with pytest.raises(vrpsd.InputError, match="reply is faulty"):
        sources.pinned_file(NAME)


@pytest.fixture
def no_cache(server, monkeypatch, tmp_path):
    """A file stands where the cache's folder would be, which stops even the superuser."""
    saved(tmp_path, "cache", "")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    sources._temporary_folder.cache_clear()
    yield
    sources._temporary_folder.cache_clear()


def test_without_a_cache_a_file_is_downloaded_once_per_run(server, no_cache):
    with pytest.warns(vrpsd.InputWarning, match="cannot be written to"):
        assert [vrpsd.read(CASE).num_customers for _ in range(2)] == [3, 3]
    assert len(server.asked) == 1


@pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
def test_without_a_cache_an_instance_is_still_derived(no_cache, monkeypatch):
    monkeypatch.setitem(sources._DERIVED, "E031-09h.vrp", (NAME, 3))
    instance = vrpsd.read(sources.pinned_file("E031-09h.vrp"), capacity=10)
    assert instance.mean_demands.tolist() == [0, 5, 5]


def test_with_nowhere_to_write_the_message_says_so(no_cache, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "cache"))
    with pytest.raises(vrpsd.InputError, match="set TMPDIR"):
        sources.pinned_file(NAME)
