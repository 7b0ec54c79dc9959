"""A server on the loopback address that answers as the `gwosc` client expects, and can misbehave.

It is also the proxy for every address, so that a request to another stops here and is recorded.
"""

import hashlib
import json
import math
import re
import threading
from collections import Counter, defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import h5py
import numpy as np

from py5vec.model import intervals

O4A = {"name": "O4a", "gps_start": 1368195220, "gps_end": 1389456018, "detectors": ["H1", "L1"]}
_NAME = re.compile(r".-(..)_GWOSC_(O4a_(\d+)KHZ_R1)-(\d+)-(\d+)\.hdf5")


def publish(folder, detector, start, samples, rate, khz=4):
    """A file in the layout of O4a's. Its true `rate` may be lower than its name says."""
    seconds = len(samples) // rate
    name = f"{detector[0]}-{detector}_GWOSC_O4a_{khz}KHZ_R1-{start}-{seconds}.hdf5"
    folder.mkdir(parents=True, exist_ok=True)
    with h5py.File(folder / name, "w") as file:
        file["meta/Detector"] = detector
        file.create_dataset("strain/Strain", data=samples, chunks=True, fletcher32=True)
        file["strain/Strain"].attrs.update(Xstart=start, Xspacing=1 / rate)
        file["quality/simple/DQShortnames"] = np.array([b"DATA", b"CBC_CAT1", b"CW_CAT1"])
        file["quality/simple/DQmask"] = np.full(seconds, 7)
        file["quality/injections/InjShortnames"] = np.array([b"NO_CW_HW_INJ"])
        file["quality/injections/Injmask"] = np.zeros(seconds, int)
    return folder / name


class OpenDataServer(ThreadingHTTPServer):
    """Serves the files that `publish` has put in `folder`.

    `faults` has, by the last word of a path, what to do to the next requests for it: answer with a
    status, "hang up", "drop" or "stall" half way, "corrupt" it, send "a page" of HTML, or None for
    nothing. `sent` counts each file's bytes, and `strays` lists the requests for other hosts.
    """

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.folder, self.url = folder, f"http://127.0.0.1:{self.server_port}"
        self.faults, self.requests, self.strays = defaultdict(list), [], []
        self.sent, self.page_size, self.retry_after = Counter(), 3, 0
        self.has_checksums, self.honours_range, self.good_times = True, True, None
        self.stalled, self.closing = threading.Event(), threading.Event()
        self.before_sending = lambda name: None

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    @property
    def variables(self):
        """The environment in which this is the only server that can be asked."""
        proxies = dict.fromkeys(("http_proxy", "https_proxy", "all_proxy"), self.url)
        proxies["no_proxy"] = ""
        return {"GWOSC_SERVER_URL": self.url} | proxies | {k.upper(): v for k, v in proxies.items()}

    @property
    def copies(self):
        """How many times over each file has been sent."""
        return {name: n / (self.folder / name).stat().st_size for name, n in self.sent.items()}

    def files(self):
        """Each one's path, detector, release, kHz, start and end."""
        for path in sorted(self.folder.glob("*.hdf5")):
            detector, release, *numbers = _NAME.fullmatch(path.name).groups()
            khz, start, seconds = map(int, numbers)
            yield path, detector, release, khz, start, start + seconds

    def results(self, path, query):
        """All the pages of a question to the API, or None if there is no such question."""
        if path == "/api/v2/runs":
            return [O4A | {"name": "S6", "gps_start": 931035615, "gps_end": 971622015}, O4A]
        asked = np.array([[float(query.get("start", 0)), float(query.get("stop", 2e9))]])
        if found := re.fullmatch(r"/api/v2/timelines/(..)_DATA/segments", path):
            spans = [one[-2:] for one in self.files() if one[1] == found[1]]
            good = intervals.intersect(intervals.merge(self.good_times or spans), asked)
            return [{"start": int(start), "stop": int(end)} for start, end in good]
        if re.fullmatch(r"/api/v2/runs/\w+/strain-files", path):
            return [
                {"gps_start": start, "hdf5_url": f"{self.url}/archive/data/{release}/0/{file.name}"}
                for file, detector, release, khz, start, end in self.files()
                if (detector, str(khz)) == (query["detector"], query["sample-rate"])
                and start < asked[0, 1]
                and end > asked[0, 0]
            ]
        return None

    def page(self, path, query):
        if (results := self.results(path, query)) is None:
            return None
        number, pages = int(query.get("page", 1)), max(1, math.ceil(len(results) / self.page_size))
        following = f"{self.url}{path}?{urlencode(query | {'page': number + 1})}"
        own = results[(number - 1) * self.page_size : number * self.page_size]
        page = {"results": own, "num_pages": pages, "next": following if number < pages else None}
        return json.dumps(page).encode()

    def checksums(self, wanted):
        lines = [
            f"{hashlib.md5(path.read_bytes()).hexdigest()}  {detector}/0/{path.name}\n"
            for path, detector, release, *_ in self.files()
            if release == wanted
        ]
        return "".join(lines).encode() if self.has_checksums else None


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_CONNECT(self):
        self.server.strays.append(self.path)
        self.send_error(403)

    def do_GET(self):
        if not self.path.startswith(("/", f"{self.server.url}/")):
            return self.do_CONNECT()
        server, url = self.server, urlsplit(self.path)
        server.requests.append(self.path)
        word = url.path.rpartition("/")[2]
        fault = server.faults[word].pop(0) if server.faults[word] else None
        if fault == "hang up":
            return None
        if isinstance(fault, int):
            return self._begin(fault, 0, {"Retry-After": server.retry_after})
        if fault == "a page":
            body = b"<html>Please sign in to this network.</html>"
        elif url.path.startswith("/archive/data/"):
            return self._send_file(word, fault)
        elif url.path.startswith("/archive/md5/"):
            body = server.checksums(url.path.split("/")[3])
        else:
            body = server.page(url.path, dict(parse_qsl(url.query)))
        if body is None:
            return self.send_error(404)
        self._begin(200, len(body))
        return self.wfile.write(body[: len(body) // 2] if fault == "drop" else body)

    def _begin(self, status, length, headers=()):
        self.send_response(status)
        for name, value in {"Content-Length": length, **dict(headers)}.items():
            self.send_header(name, str(value))
        self.end_headers()

    def _send_file(self, name, fault):
        server = self.server
        server.before_sending(name)
        body = bytearray((server.folder / name).read_bytes())
        size, asked = len(body), re.fullmatch(r"bytes=(\d+)-", self.headers.get("Range", ""))
        if fault == "corrupt":
            body[size // 2] ^= 1
        first = int(asked[1]) if asked and server.honours_range else 0
        if first >= size:
            return self._begin(416, 0)
        if first:
            self._begin(206, size - first, {"Content-Range": f"bytes {first}-{size - 1}/{size}"})
        else:
            self._begin(200, size)
        body = body[first : (first + size) // 2 if fault in ("drop", "stall") else size]
        server.sent[name] += len(body)
        try:
            self.wfile.write(body)
        except ConnectionError:  # the client's disk is full
            return None
        if fault == "stall":
            server.stalled.set()
            server.closing.wait()
        return None
