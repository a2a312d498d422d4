"""A daemon on a simulated bench, with what the bench itself saw."""
import contextlib
import csv
import time
import unittest

from programs import PATIENCE_S, Programs
from talks import Client

BAD_PARAMS, BAD_INPUT, NOT_NOW = -32602, -32001, -32002


class LiveBench(unittest.TestCase):
    def start(self, rig, speed="5"):
        self.programs = self.enterContext(Programs())
        self.programs.write({"rig.toml": f'sample_rate_hz = 2000\n{rig}\n[simulation.faults]\nfolder = "bench"\n'})
        _, (path,) = self.enterContext(
            self.programs.started("photorigd", "--rig", "rig.toml", "--speed", speed, ready="ready"))
        self.client = self.enterContext(contextlib.closing(Client(path, self.programs.folder)))
        self.call("open", session="FOLDER/s.prig", cell="A")

    def call(self, method, **params):
        answer = self.client.call(method, params)
        self.assertNotIn("error", answer)
        return answer["result"]

    def assert_refused(self, code, cause, method, **params):
        error = self.client.call(method, params)["error"]
        self.assertEqual(error["code"], code, error)
        self.assertIn(cause, error["message"])

    def status_when(self, so):
        given_up = time.monotonic() + PATIENCE_S
        while not so(status := self.call("status")):
            self.assertLess(time.monotonic(), given_up, status)
            time.sleep(0.005)
        return status

    def let_pass(self, seconds):
        """Of the rig's time."""
        until_s = self.call("status")["elapsed_s"] + seconds
        return self.status_when(lambda status: status["elapsed_s"] > until_s)

    def inject(self, fault):
        (self.programs.folder / "bench/inject").write_text(f"0 {fault}\n")

    def table(self, path):
        with open(self.programs.folder / path, encoding="utf-8") as lines:
            return list(csv.DictReader(lines))

    def exported(self, name):
        if not (self.programs.folder / "out").exists():
            self.call("close")
            self.programs.photorig("export", "s.prig", "--format", "csv", "--out", "out")
        return self.table(f"out/{name}.csv")
