"""A rig of many signals, through the daemon's socket and the command line."""
import contextlib
import json
import statistics
import unittest

from programs import Programs
from talks import Client

RIG = """
sample_rate_hz = 20000
simulation = {preset = "bee-green", bench = "led-array", cell = {input_resistance_mohm = 30}}
leds.green = {wavelength_nm = 530, width_nm = 30}
leds.uv = {wavelength_nm = 360, width_nm = 15}
inputs.left = {unit = "mV"}
inputs.right = {unit = "uV"}
"""
BAD_PARAMS, BAD_INPUT = -32602, -32001


class Signals(unittest.TestCase):
    def setUp(self):
        self.programs = self.enterContext(Programs())
        self.programs.write({"rig.toml": RIG})
        _, (path,) = self.enterContext(
            self.programs.started("photorigd", "--rig", "rig.toml", "--speed", "1", ready="ready"))
        self.client = self.enterContext(contextlib.closing(Client(path, self.programs.folder)))

    def status(self):
        return self.client.call("status", {})["result"]

    def command(self, *words):
        """The states of the bench after it."""
        status = json.loads(self.programs.photorig(*words, "--json").stdout)
        return {name: state["value"] for name, state in status["bench"].items()}

    def trace(self, blocks):
        self.client.notifications.clear()
        self.client.call("subscribe", {"topics": ["trace"]})
        self.client.take({"await": "trace", "count": blocks}, 0)
        self.client.call("unsubscribe", {})
        return [each["params"] for each in self.client.notifications]

    def test_status_and_trace_name_every_signal(self):
        status = self.status()
        inputs = [("response", "mV"), ("monitor", "V"), ("left", "mV"), ("right", "uV")]
        self.assertEqual([(each["name"], each["unit"]) for each in status["inputs"]], inputs)
        self.assertEqual([(each["name"], round(each["wavelength_nm"])) for each in status["leds"]],
                         [("green", 530), ("uv", 360)])
        self.assertEqual({each["name"] for each in status["axes"]}, {"polariser", "angle"})
        self.assertGreater(status["current"]["max_na"], 0)
        blocks = self.trace(5)[:5]
        for block, following in zip(blocks, blocks[1:]):
            self.assertEqual([(each["name"], each["unit"]) for each in block["channels"]], inputs)
            self.assertEqual({len(each["values"]) for each in block["channels"]},
                             {following["first_sample"] - block["first_sample"]})

    def test_a_current_moves_the_potential_by_ohms_law(self):
        def potential_mv():
            return statistics.mean(self.trace(20)[-1]["channels"][0]["values"])

        resting_mv = potential_mv()
        self.assertAlmostEqual(self.command("current", "-0.5")["current_na"], -0.5, delta=0.001)
        self.assertAlmostEqual(potential_mv() - resting_mv, -0.5 * 30, delta=1.5)

    def test_each_order_leaves_the_others_and_stop_ends_all(self):
        self.command("light", "0.25", "--led", "uv")
        self.command("current", "0.2")
        self.command("light", "0.5", "--flash-ms", "10")
        bench = self.command("axis", "angle", "-10")
        for name, value in {"uv_level": 0.25, "green_level": 0, "current_na": 0.2, "angle_deg": -10}.items():
            self.assertAlmostEqual(bench[name], value, delta=0.005, msg=name)
        self.assertFalse(self.status()["dark"])
        self.assertIn("uv (on, at 0.25)", self.programs.photorig("status").stdout)
        bench = self.command("stop")
        self.assertEqual((bench["uv_level"], bench["current_na"]), (0, 0))

    def test_a_bad_order_names_its_cause_and_moves_nothing(self):
        for method, params, code, cause in [
                ("current", {"current_na": -1000}, BAD_INPUT, "max_na"),
                ("current", {"current_na": "1"}, BAD_PARAMS, "number"),
                ("axis", {"axis": "polarizer", "degrees": 1}, BAD_INPUT, "polariser"),
                ("axis", {"axis": "angle", "degrees": 1e9}, BAD_INPUT, "angle"),
                ("axis", {"degrees": 1}, BAD_PARAMS, "axis"),
                ("light", {"level": 0.1, "led": "blue"}, BAD_INPUT, "uv"),
                ("light", {"level": 0.1, "led": ""}, BAD_PARAMS, "led"),
                ("flash", {"source": "lamp", "width_ms": 50, "led": "uv"}, BAD_PARAMS, "lamp")]:
            with self.subTest(method=method, params=params):
                error = self.client.call(method, params)["error"]
                self.assertEqual(error["code"], code)
                self.assertIn(cause, error["message"])
        self.assertIn("number", self.programs.photorig("current", "0,5", status=2).stderr)
        self.assertTrue(self.status()["dark"])
