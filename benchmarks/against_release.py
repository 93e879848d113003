"""Whole commands, side by side with commit 2979c95: python benchmarks/against_release.py [PART...]

Run it in a clone, on an idle machine. The two take turns, and the median of their times counts.
"""

import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

ROOT, RELEASE = Path(__file__).resolve().parents[1], "2979c95"
RESPIRO = [sys.executable, "-m", "respiro"]
TURNS = 15
"""On a shared host, the ratio from five turns can be off by a tenth."""


def seconds(tree, arguments):
    with tempfile.TemporaryDirectory() as folder:
        environment, start = os.environ | {"PYTHONPATH": str(tree)}, time.perf_counter()
        subprocess.run([*RESPIRO, *arguments], cwd=folder, env=environment, check=True, capture_output=True)
        return time.perf_counter() - start


def side_by_side(label, release, arguments, repeats):
    turns = [[seconds(tree, arguments) for tree in (release, ROOT)] for _ in range(repeats)]
    then, now = map(statistics.median, zip(*turns, strict=True))
    print(f"{label}: {then:.2f} s at {RELEASE}, {now:.2f} s here, ratio {now / then:.2f}", flush=True)


def one_fit(release):
    for run, cod in (("run2", "1178"), ("run5", "502"), ("do_log", "502")):
        side_by_side(run, release, ["fit", release / f"sample_data/{run}.csv", "--cod", cod], TURNS)


def campaign(release):
    side_by_side("the sample campaign, 9 runs", release, ["fit", release / "sample_data/campaign.csv"], TURNS)
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"sample{number}.csv") for number in range(32)]
        for number, file in enumerate(files):
            file.write_bytes((release / f"sample_data/run{number % 8 + 1}.csv").read_bytes())
        side_by_side("32 files", release, ["fit", *files, "--cod", "1500"], 1)


def page(release):
    """From pressing Fit to the answer, and to the whole report. The first fit after the start comes first."""
    opener = build_opener(ProxyHandler({}))
    with subprocess.Popen([*RESPIRO, "app", "--no-browser"], stdout=subprocess.PIPE, text=True) as server:
        base, token = server.stdout.readline().strip().split("?")

        def call(method, path, body=None, query=""):
            request = Request(f"{base}{path}?{token}{query}", body, {"Content-Type": "application/json"})
            request.method = method
            with opener.open(request) as response:
                return json.load(response)

        def steps(order):
            start, news = time.perf_counter(), {"state": "running", "version": -1}
            job = call("POST", "jobs", json.dumps(order).encode())["job"]
            while news["state"] == "running":
                news = call("GET", f"jobs/{job}", query=f"&after={news['version']}")
                yield time.perf_counter() - start, news
            assert news["state"] == "done", news

        try:
            for name in ("run2.csv", "run5.csv", "run1.csv", "run7.csv"):
                call("PUT", "files", (release / "sample_data" / name).read_bytes(), f"&name={name}")
                list(steps({"task": "preview", "file": name}))
                fit = list(steps({"task": "fit", "tests": [{"file": name, "options": {"cod": 1178}}]}))
                answer = next(elapsed for elapsed, news in fit if "answer" in news)
                print(f"page, {name}: the answer after {answer:.2f} s, the report after {fit[-1][0]:.2f} s")
        finally:
            server.terminate()


if __name__ == "__main__":
    parts = {"fit": one_fit, "campaign": campaign, "page": page}
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as stored:
            stored.extractall(scratch, filter="data")
        for tree in (scratch, ROOT):  # as an installed package is
            subprocess.run([sys.executable, "-m", "compileall", "-q", Path(tree, "respiro")], check=True)
        for part in sys.argv[1:] or parts:
            parts[part](Path(scratch))
