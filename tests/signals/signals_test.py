"""What every experiment may do on a rig with many signals."""
import numpy as np

from signal_lab import REST_MV, SignalLab, adapted, array_rig, electrodes, twins
from two_scans import Daemon, Refused

STEP = 'protocol = "pulse"\namplitudes = 0.01\nwidth_ms = 200\nsweep_ms = 200\nadapt_s = 0.3\n'
SINE = ('protocol = "sine"\nmean_levels = 0.02\nmodulation = 0.2\nfrequencies_hz = [5, 20]\n'
        "adapt_s = 0.2\nsettle_s = 0.2\n")


class Signals(SignalLab):
    def assert_step(self, name, before, after):
        """The levels that the cell absorbs."""
        mean_mv = self.averages(name)[0]
        for measured_mv, level in ((mean_mv[:500], before), (mean_mv[-250:], after)):
            expected_mv = adapted(level)[-1]
            self.assertAlmostEqual(measured_mv.mean() - REST_MV, expected_mv, delta=0.02 + 0.01 * expected_mv)

    def test_any_led_is_the_stimulus_on_more_backgrounds_than_change_in_a_sample(self):
        backgrounds = ", ".join(["green = 0.004"] + [f"twin{i} = 0.002" for i in range(8)])
        self.play("on", f'{STEP}led = "twin8"\nrepeats = 2\ninterval_s = 0.5\nbackgrounds = {{ {backgrounds} }}\n',
                  array_rig(tables=twins(9)))
        self.assert_step("on", 0.02, 0.03)

    def test_the_axes_dim_the_light_as_the_cell_sees_it(self):
        cell = "polarisation_sensitivity = 4\npolarisation_angle_deg = 30\nacceptance_angle_deg = 2"
        self.play("turned", STEP + "polariser_deg = 120\nangle_deg = -1\n", array_rig(cell=cell))
        self.assert_step("turned", 0, 0.01 / 4 / 2)

    def test_each_input_is_analysed_in_its_own_unit(self):
        said = self.play("eyes", SINE + "cycles = 40\nspike_threshold = 5\n",
                         array_rig(cell="drift_mv_per_s = 0.01", tables='[inputs.left]\nunit = "uV"\n'))
        self.assertNotIn("warning", said)
        for first, left in zip(self.table("eyes", "bode"), self.table("eyes", "bode_left"), strict=True):
            self.assertIn("uV", left["unit"])
            self.assertAlmostEqual(float(left["gain"]) / float(first["gain"]), 1000, delta=20)
            self.assertAlmostEqual(float(left["phase_deg"]), float(first["phase_deg"]), delta=1)
        self.assertTrue(any(row["text"].startswith("input left: ") for row in self.table("eyes", "quality")))

    def test_a_second_electrode_shares_the_ramps_that_the_first_one_ends(self):
        scan = ('protocol = "spectral-scan"\nwavelengths_nm = [380, 440, 480]\ncriteria = [4, 8]\n'
                "repeats = 3\ninterval_s = 1\n")
        said = self.play("ramps", scan, '[simulation]\npreset = "bee-blue"\n[inputs.left]\nunit = "mV"\n')
        self.assertNotIn("comparator", said)
        for first, left in zip(self.table("ramps", "sensitivity"), self.table("ramps", "sensitivity_left"), strict=True):
            self.assertAlmostEqual(float(left["log_sensitivity"]), float(first["log_sensitivity"]), delta=0.05)
        self.assertEqual({row["source"] for row in self.table("ramps", "spectral_readings_left")}, {"trace"})

    def test_an_input_that_clips_costs_only_its_own_sweeps(self):
        said = self.play("clips", STEP + "repeats = 2\n", array_rig(tables=electrodes(2) + "gain = 2000\noffset = -60"))
        self.assertIn("input e1: it is clipped", said)
        self.assertEqual(sorted(self.averages("clips")), [0, 1, 2])
        self.attempt("first", STEP, status=1, rig=array_rig(
            tables=electrodes(1) + "gain = 30\noffset = -25\n[response]\ngain = 2000\noffset_mv = -60"))
        self.export("first", "csv", out="first")
        self.assertEqual(sorted(self.averages("first")), [2])

    def test_what_the_rig_lacks_or_caps_is_refused_by_name(self):
        rig = array_rig(tables=twins(1) + "max_level = 0.1")
        for keys, where, pattern in (('led = "red"', rig, 'no LED "red". It has green, twin0'),
                                     ("backgrounds = { red = 0.1 }", rig, "backgrounds.red.*no LED"),
                                     ("backgrounds = { twin0 = 0.2 }", rig, "max_level = 0.1"),
                                     ("backgrounds = { green = 0.2 }", rig, "gives the stimulus"),
                                     ("polariser_deg = 10", "sim:bee-green", 'no axis "polariser"')):
            with self.subTest(keys):
                self.assert_refused(STEP + keys, where, pattern)

    def test_current_and_leds_by_hand_go_off_together(self):
        (self.folder / "hand.toml").write_text(array_rig(tables=twins(1)))
        with self.daemon("hand.toml") as socket:
            daemon = Daemon(socket)

            def bench_after(method, **params):
                daemon.call(method, **params)
                while (status := daemon.call("status"))["busy_by_hand"]:
                    pass
                return {name: state["value"] for name, state in status["bench"].items()}

            bench_after("current", current_na=-0.5)
            bench_after("axis", axis="polariser", degrees=45)
            bench = bench_after("light", led="twin0", level=0.25)
            np.testing.assert_allclose([bench[key] for key in ("current_na", "twin0_level", "green_level", "polariser_deg")],
                                       [-0.5, 0.25, 0, 45], atol=0.01)
            with self.assertRaisesRegex(Refused, "max_na"):
                daemon.call("current", current_na=2.5)
            bench = bench_after("stop")
            self.assertEqual((bench["current_na"], bench["twin0_level"]), (0, 0))
