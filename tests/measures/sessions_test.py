"""The measures of sessions, and the ERG of the simulated retina."""
import shutil

import numpy as np
from scipy.stats import gamma

from lab import read_csv
from measure_lab import SHAPE, MeasureLab
from two_scans import Daemon, Refused

# Six equal stages without feedback answer a pulse with a difference of two gamma distributions.
LINEAR = """sample_rate_hz = 2000
[simulation]
bench = "led-array"
[simulation.cell]
model = "cascade"
stages = 6
tau_ms = 2
sensitivity_mv = 500
lambda_max_nm = 544
noise_mv = 0.1
[leds.green]
wavelength_nm = 544
width_nm = 2
[inputs.left]
unit = "mV"
"""
FLASHES = 'protocol = "pulse"\namplitudes = [0.1, 0]\nwidth_ms = 2\nsweep_ms = 80\nadapt_s = 0\nrepeats = 8\n'
ERG = """protocol = "pulse"
amplitudes = [0.001, 0.1]
width_ms = 1
before_ms = 50
sweep_ms = 200
interval_s = 3
adapt_s = 0
repeats = 4
sample_rate_hz = 2000
"""


def next_event(daemon, kind):
    return next(told for method, told in daemon.notifications() if method == "event" and told["kind"] == kind)


class SessionLab(MeasureLab):
    def exported(self, name, table):
        shutil.rmtree(self.folder / "out", ignore_errors=True)
        self.export(name, "csv", out="out")
        return read_csv(self.folder / "out" / f"{table}.csv")

    def average(self, name, condition):
        """Times in ms, and the response from its baseline."""
        time_ms, mean = np.array([(1000 * float(row["time_s"]), float(row["mean"]))
                                  for row in self.exported(name, "averages")
                                  if (row["condition"], row["channel"]) == (str(condition), "0")]).T
        return time_ms, mean - mean[time_ms < 0].mean()

    def begin(self, socket, name, experiment):
        daemon = Daemon(socket)
        daemon.call("subscribe", topics=["events"])
        daemon.call("open", session=str(self.folder / f"{name}.prig"), cell="A")
        daemon.call("queue", experiments=[{"text": experiment}])
        next_event(daemon, "experiment_finished")
        return daemon

    @staticmethod
    def from_daemon(daemon):
        return daemon.call("results")["tables"]["measures"]


class Measures(SessionLab):
    def test_every_input_of_a_linear_cell_has_the_closed_form_everywhere(self):
        (self.folder / "rig.toml").write_text(LINEAR)
        with self.daemon("rig.toml") as socket:
            daemon = self.begin(socket, "linear", FLASHES)
            live = self.from_daemon(daemon)
            daemon.call("close")
            next_event(daemon, "session_closed")
        rows = self.rows("linear.prig")
        self.assertIn("experiment 1, input left, condition 2: no response", self.said)
        self.assertEqual({row["cell"] for row in rows}, {"A"})
        self.assertEqual(self.exported("linear", "measures"), rows)
        np.testing.assert_allclose([np.nan if row["value"] is None else row["value"] for row in live],
                                   [float(row["value"] or "nan") for row in rows], rtol=1e-5)

        time_ms = np.arange(0, 80, 0.001)
        response = 50 * (gamma.cdf(time_ms, 6, scale=2) - gamma.cdf(time_ms - 2, 6, scale=2))
        peak = response.max()
        truths = dict(peak=peak, time_to_peak=time_ms[response.argmax()], area=100,
                      latency=time_ms[response > peak / 10][0], half_width=np.ptp(time_ms[response > peak / 2]))
        for channel in (0, 2):
            values = self.values("linear.prig", channel=channel, condition=1)
            for name, truth in truths.items():
                self.assertAlmostEqual(values[name] / truth, 1, delta=0.02, msg=name)
            self.assert_empty(self.values("linear.prig", channel=channel, condition=2), SHAPE)
        self.assertEqual({row["channel"] for row in self.rows("linear.prig", "--input", "left")}, {"2"})
        self.assert_refused("for recordings", "measure", "linear.prig", "--select", "1")
        self.assert_refused("no cell", "measure", "linear.prig", "--cell", "B")

    def test_pick_up_is_no_response_of_a_blind_cell(self):
        self.record("blind", [FLASHES.replace("[0.1, 0]", "1").replace("width_ms = 2", "width_ms = 10")],
                    "sample_rate_hz = 2000\n[simulation.cell]\nsensitivity_mv = 0\nartefact_mv = 1\n")
        self.assert_empty(self.values("blind.prig"), SHAPE)

    def test_an_intensity_series_is_measured_and_steps_of_current_are_not(self):
        self.record("array", ['protocol = "electrode"\nprecision = 0.1\n', 'protocol = "intensity-series"\nrepeats = 3\n'],
                    LINEAR.replace("tau_ms = 2", "tau_ms = 2\nfeedback_mv = 60"))
        rows = self.rows("array.prig", "--input", "response")
        self.assertEqual({row["experiment"] for row in rows}, {"2"})
        self.assertGreater(sum(row["measure"] == "peak" and row["value"] != "" for row in rows), 4)

    def test_ensembles_are_measured_and_sinusoids_are_not(self):
        self.record("bumps", ['protocol = "flash-ensemble"\nlevels = 0.04\nsets = 1\nsample_rate_hz = 200\n'],
                    "sim:limulus-ventral")
        peaks = [row for row in self.rows("bumps.prig") if row["measure"] == "peak" and row["value"]]
        self.assertEqual([(float(row["value"]) < 0, row["unit"]) for row in peaks], [(True, "nA")])
        self.record("sine", ['protocol = "sine"\nmean_levels = 0.1\nmodulation = 0.2\nfrequencies_hz = 20\n'])
        self.assert_refused("no averaged response to a flash", "measure", "sine.prig")


class Markers(SessionLab):
    def test_a_move_in_an_open_or_closed_session_changes_that_wave_alone(self):
        def wave(rows, name, condition=2):
            return next(row for row in rows if (row["measure"], int(row["condition"])) == (name, condition))

        with self.daemon("sim:mouse-erg+typical") as socket:
            daemon = self.begin(socket, "eye", ERG)
            found = self.from_daemon(daemon)
            daemon.call("move_marker", experiment=1, condition=2, marker="b", time_ms=80)
            told = next_event(daemon, "marker_moved")
            self.assertEqual((told["text"], told["value"]), ("b-wave of condition 2 on response", 80))
            moved = self.from_daemon(daemon)
            self.assertEqual((wave(moved, "b_time")["value"], wave(moved, "b_time")["note"]), (80, "its marker was moved"))
            self.assertEqual(wave(moved, "b_wave", 1), wave(found, "b_wave", 1))
            for pattern, wrong in (("no marker", dict(marker="c")), ("condition 9", dict(condition=9)),
                                   ("no experiment 4", dict(experiment=4)), ("within the sweep", dict(time_ms=900)),
                                   ("no input", dict(input="left"))):
                with self.assertRaisesRegex(Refused, pattern):
                    daemon.call("move_marker", **{**dict(experiment=1, condition=2, marker="a", time_ms=9), **wrong})
            self.photorig("move-marker", "eye.prig", "a", "--experiment", "1", "--condition", "2", "--to-ms", "10")
            self.assertEqual(wave(self.from_daemon(daemon), "a_time")["value"], 10)
            daemon.call("close")
            next_event(daemon, "session_closed")

        time_ms, response = self.average("eye", 2)
        a, b = np.interp([10, 80], time_ms, response)
        values = self.values("eye.prig", "--erg", condition=2)
        np.testing.assert_allclose([values[name] for name in ("a_wave", "a_time", "b_wave", "b_time")],
                                   [a, 10, b - a, 80], rtol=1e-5)
        self.assertEqual(self.exported("eye", "measures"), self.rows("eye.prig", "--erg"))

        for marker in "ab":
            self.photorig("move-marker", "eye.prig", marker, "--experiment", "1", "--condition", "2", "--back")
        self.assertAlmostEqual(self.values("eye.prig", "--erg", condition=2)["b_wave"], wave(found, "b_wave")["value"], 2)
        self.assertEqual([row["value"] for row in self.exported("eye", "events") if row["kind"] == "marker_moved"],
                         ["80", "10", "", ""])
        self.assert_refused("either --to-ms or --back", "move-marker", "eye.prig", "a", "--experiment", "1", "--condition", "2")


class Retina(SessionLab):
    RODS = """[simulation]
preset = "mouse-erg"
adc_bits = 16
bench = "led-array"
[leds.green]
wavelength_nm = 498
width_nm = 2
[simulation.cell]
noise_mv = 0
b_wave_uv = 0
oscillation_uv = 0
"""

    def test_the_a_wave_rises_as_lamb_and_pugh_say(self):
        lasting = "".join(f"{stage}_tau_ms = 1e9\n" for stage in ("rhodopsin", "effector", "turnover"))
        # 1000 isomerisations, whose middle takes effect 3 ms after the onset.
        self.record("rise", ['protocol = "pulse"\namplitudes = 1\nwidth_ms = 0.1\nsweep_ms = 30\nadapt_s = 0\n'
                             "sample_rate_hz = 10000\n"], self.RODS + lasting + "latency_ms = 2.95\n")
        np.testing.assert_allclose(np.interp([8, 13, 23], *self.average("rise", 1)) / -400,
                                   [0.09516, 0.32968, 0.79810], atol=0.002)

    def test_each_doubling_of_a_bright_flash_adds_139_ms_in_saturation(self):
        self.record("long", ['protocol = "pulse"\namplitudes = [0.1, 0.2, 1]\nwidth_ms = 1\nsweep_ms = 4000\n'
                             "adapt_s = 0\nsample_rate_hz = 1000\n"], self.RODS + "isomerisations_per_s = 1e8\n")
        widths = [self.values("long.prig", condition=number)["half_width"] for number in (1, 2, 3)]
        np.testing.assert_allclose(np.subtract(widths[1:], widths[0]), [138.63, 460.52], rtol=0.02)

    def test_oscillatory_potentials_are_not_bridged_as_spikes(self):
        rig = '[simulation]\npreset = "mouse-erg"\ncell.oscillation_uv = {}\n'
        sizes = []
        for size in (0, 150, 300):
            self.record(f"op{size}", [ERG], rig.format(size))
            sizes.append(self.values(f"op{size}.prig", "--erg", condition=2)["op_rms"])
        self.assertLess(sizes[0] or 0, sizes[1] / 4)
        self.assertAlmostEqual(sizes[2] / sizes[1], 2, delta=0.2)
        self.assertEqual(self.values("op300.prig", "--erg"), self.values("op300.prig", "--erg", "--raw"))
