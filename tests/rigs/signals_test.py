"""Simulated rigs with named LEDs, inputs, a current, axes and filters, through the programs."""
import json
import math
import subprocess
import tomllib

import lab

ARRAY = '[simulation]\nbench = "led-array"\n'
# 10 mV for all of the light, without noise.
CELL = """[simulation.cell]
model = "cascade"
stages = 1
tau_ms = 1
sensitivity_mv = 10
rest_mv = 0
lambda_max_nm = 540
"""
GREEN = "[leds.green]\nwavelength_nm = 540\nwidth_nm = 15\n"
GREEN_SHARE = 0.99156 / 1.00095
STEP = 'protocol = "pulse"\namplitudes = {}\nwidth_ms = 30\nbefore_ms = 10\nsweep_ms = 30\nadapt_s = 0\n'
METER = 'power_meter = {driver = "thorlabs-pm100", port = "sim"}\n'


class Rigs(lab.Lab):
    def write(self, name, text):
        (self.folder / name).write_text(text)
        return name

    def run_on(self, rig, experiment, **options):
        for old in self.folder.glob("s.prig*"):
            old.unlink()
        ended = self.photorig("run", self.write("e.toml", experiment), "--rig", self.write("rig.toml", rig),
                              "--out", "s.prig", "--speed", "max", **options)
        self.export("s", "csv", "--force")
        return ended

    def table(self, name):
        return lab.read_csv(self.folder / "s.csv" / f"{name}.csv")

    def plateau(self, channel=0):
        rows = [row for row in self.table("averages")
                if int(row["channel"]) == channel and 0.015 < float(row["time_s"]) < 0.029]
        return sum(float(row["mean"]) for row in rows) / len(rows)

    def doctor(self, rig, *more, **options):
        ended = self.photorig("doctor", "--rig", self.write("rig.toml", rig), "--json", *more, **options)
        return {device["role"]: device for device in json.loads(ended.stdout)["devices"]}


class Experiments(Rigs):
    def test_the_example_rig_runs(self):
        self.run_on((lab.SOURCE / "docs/examples/led-rig.toml").read_text(), lab.PULSE)
        self.assertEqual({row["status"] for row in self.table("sweeps")}, {"ok"})

    def test_every_input_reads_in_its_own_unit(self):
        inputs = '[response]\nunit = "uV"\n[inputs.a]\nunit = "V"\n[inputs.b]\nunit = "pA"\ngain = 0.05\n'
        self.run_on(ARRAY + CELL + GREEN + inputs, STEP.format(1))
        for channel, size in (0, 1000), (2, 0.001), (3, 1000):
            self.assertAlmostEqual(self.plateau(channel) / size, 10 * GREEN_SHARE, delta=0.01)

    def test_a_measured_spectrum_is_read_beside_the_rig_file(self):
        rows = "".join(f"{nm};{2 ** -((nm - 600) / 17.5) ** 2 + 0.003:.6f}\r\n" for nm in range(300, 800))
        (self.folder / "led.csv").write_text("Wavelength (nm);Photons\r\n" + rows.replace(".", ","), "utf-16")
        self.run_on(ARRAY + CELL + '[leds.amber]\nspectrum = "led.csv"\n', STEP.format(1))
        self.assertAlmostEqual(self.plateau(), 10 * 0.37606 / 1.00095, delta=0.01)

    def test_the_cell_follows_stages_and_hands_alike(self):
        eye = "polarisation_sensitivity = 6\npolarisation_angle_deg = 30\nacceptance_angle_deg = 2\n"
        for keys in "", 'driver = "manual"\n', "zero_deg = -40\n":
            axes = f"[axes.polariser]\n{keys}[axes.angle]\n{keys}"
            with self.subTest(keys):
                self.run_on(ARRAY + CELL + eye + GREEN + axes,
                            STEP.format(1) + "polariser_deg = 120\nangle_deg = -1\n", input="\n" * 2)
                self.assertAlmostEqual(self.plateau(), 10 * GREEN_SHARE / 6 / 2, delta=0.005)

    def test_a_dim_level_takes_the_densest_filter_that_passes_it(self):
        filters = '[wedge]\ndriver = "manual"\ndensities = [0, 0.5, 1.3, 3]\n'
        ended = self.run_on(ARRAY + CELL + GREEN + filters, STEP.format(0.1) + "repeats = 3\n", input="\n")
        self.assertEqual(ended.stderr.count("neutral filter of density 0.5"), 1)
        self.assertAlmostEqual(self.plateau(), GREEN_SHARE, delta=0.005)

    def test_a_scan_with_filters_flashes_only_through_those_that_exist(self):
        # A linear cell: 4 × 10 mV × k through the clear glass, with k = 1.037 at 540 nm.
        rig = CELL + '[wedge]\ndriver = "manual"\ndensities = [0, 0.7, 1.6, 3]\n'
        scan = 'protocol = "spectral-scan"\nwavelengths_nm = 540\ncriteria = 4\ninterval_s = 1\n'
        self.run_on(rig, scan, input="\n" * 4)
        self.assertLessEqual(len(self.table("sweeps")), 4)
        [reading] = self.table("spectral_readings")
        self.assertAlmostEqual(float(reading["density"]), math.log10(10 * 1.037), delta=0.01)
        refused = self.photorig("run", self.write("e.toml", scan + 'method = "ramp"\n'), "--rig", "rig.toml",
                                "--out", "r.prig", status=2)
        self.assertIn('wedge.driver = "manual"', refused.stderr)

    def test_a_starved_waveform_is_played_again_and_comes_back_exactly(self):
        codes = [1 + 7919 * row % 65000 for row in range(2000)]
        self.write("w.csv", "time_s,level\n" + "".join(f"{i / 1000},{c / 65535}\n" for i, c in enumerate(codes)))
        rig = "sample_rate_hz = 1000\n" + ARRAY + 'loopback = true\nfaults.script = "1 starve"\n'
        self.run_on(rig + "[response]\ngain = 1\noffset_mv = 2500\n", 'protocol = "waveform"\nfile = "w.csv"\nadapt_s = 0\n')
        self.assertEqual([row["status"] for row in self.table("sweeps")], ["ran_dry", "ok"])
        read = [round(float(row["mean"]) / 5000 * 65536) for row in self.table("averages")
                if row["channel"] == "0" and float(row["time_s"]) >= 0]
        self.assertEqual(read[:len(codes)], codes)

    def test_an_led_may_take_the_currents_usual_output(self):
        self.run_on(ARRAY + CELL + GREEN + "channel = 7\n", STEP.format(1))
        self.assertAlmostEqual(self.plateau(), 10 * GREEN_SHARE, delta=0.005)

    def test_eight_inputs_sample_at_50_khz(self):
        inputs = "".join(f'[inputs.e{i}]\nunit = "mV"\n' for i in range(6))
        self.run_on("sample_rate_hz = 50000\n" + CELL + inputs, STEP.format(1))
        self.assertAlmostEqual(self.plateau(7), 10, delta=0.02)


class Calibration(Rigs):
    LEDS = GREEN + "photons_per_cm2_s = 2e13\n[leds.white]\nwavelength_nm = 500\nwidth_nm = 200\n"

    def calibrate(self, rig, *more):
        (self.folder / "c.toml").unlink(missing_ok=True)
        ended = self.photorig("calibrate", "--rig", self.write("rig.toml", rig), "--out", "c.toml",
                              "--drives", "8", "--speed", "max", *more)
        return tomllib.loads((self.folder / "c.toml").read_text()), ended.stderr

    def test_each_led_gets_its_photons_and_a_straight_drive(self):
        # Counted at its peak, the white LED's photons would come out 3% too many.
        bench = ('[simulation.bench]\nkind = "led-array"\nled_droop = 0.4\n'
                 "thermal_sensor_tau_s = 0.02\nthermal_sensor_noise_w = 0\n")
        rig = METER + bench + CELL + self.LEDS
        file, said = self.calibrate(rig)
        self.assertEqual(file["version"], 2)
        self.assertNotIn("warning", said.lower())
        for name, photons in ("green", 2e13), ("white", 1e14):
            self.assertAlmostEqual(file["leds"][name]["photons_per_cm2_s"][-1] / photons, 1, delta=0.005)
        self.run_on('calibration = "c.toml"\n' + rig, STEP.format(0.5))
        self.assertAlmostEqual(self.plateau() / (10 * 0.2 * 0.5 * GREEN_SHARE), 1, delta=0.01)

    def test_light_that_is_polarised_already_brings_a_warning(self):
        bench = '[simulation.bench]\nkind = "led-array"\nbeam_polarisation = 0.2\n'
        file, said = self.calibrate(METER + bench + self.LEDS, "--leds", "white")
        self.assertEqual(list(file["leds"]), ["white"])
        self.assertRegex(said, r"varies 1\.(49|50|51)-fold with the polariser's angle")

    def test_a_stored_calibration_opens_only_with_the_leds_that_it_measured(self):
        rig = f"calibration = {json.dumps(str(lab.SOURCE / 'tests/data/calibration-2.toml'))}\n" + ARRAY
        self.assertTrue(self.doctor(rig + self.LEDS)["leds.white"]["ok"])
        for leds, cause in (GREEN, "has no [leds.white]"), (self.LEDS + "channel = 4\n", "was 1, but is 4"):
            refused = self.photorig("doctor", "--rig", self.write("rig.toml", rig + leds), status=2)
            self.assertIn(cause, refused.stderr)


class Doctor(Rigs):
    def test_it_leaves_even_a_lit_safe_level_dark(self):
        rig = ARRAY + 'faults.folder = "bench"\n' + CELL + GREEN + 'safe_level = 0.5\n[inputs.a]\nunit = "uV"\n'
        found = self.doctor(rig)
        self.assertEqual(list(found), ["board", "shutter", "leds.green", "inputs.a", "current",
                                       "axes.polariser", "axes.angle"])
        self.assertEqual([role for role in found if found[role]["moved"]], ["axes.polariser"])
        self.assertEqual({row["source"] for row in lab.read_csv(self.folder / "bench/light.csv")}, {"0"})

    def test_it_names_a_railed_input_a_jammed_stage_and_a_board_that_lacks_a_signal(self):
        rig = ARRAY + 'faults.script = "0 jam axes.polariser"\n[inputs.a]\nunit = "mV"\ngain = 1000\n'
        found = self.doctor(rig, status=1)
        self.assertEqual([role for role in found if not found[role]["ok"]], ["inputs.a", "axes.polariser"])
        found = self.doctor(ARRAY + "wire_protocol = 1\n", status=1)
        self.assertIn("[current] needs a board of wire protocol 2", found["board"]["detail"])


class Loopback(Rigs):
    def test_a_sound_wire_passes_on_each_board_and_path(self):
        inputs = '[inputs.a]\nunit = "V"\n'
        for rig, more in [("[simulation]\n", []), ('[simulation]\nboard = "mega2560"\n', []),
                          (ARRAY, ["--output", "led640"]), (ARRAY, ["--output", "current", "--input", "a"])]:
            with self.subTest(rig=rig, more=more):
                text = rig + "loopback = true\n" + (inputs if "a" in more else "")
                self.assertRegex(self.doctor(text, "--loopback", *more)["loopback"]["detail"], r"^gain (1\.00|0\.99)")

    def test_each_mistake_is_named_and_no_other(self):
        mistakes = {"slipped_bits = 1": "SPI mode", "slipped_bits = -1": "SPI mode or range",
                    "loopback_gain = 2": "range", "loopback_gain = 0.95": "gain", "loopback_gain = 0": "no signal",
                    "loopback_offset_mv = -150": "offset", "loopback_noise_mv = 20": "noise",
                    "loopback_delay_ms = 1": "delay", "loopback_crosstalk = 0.002": "crosstalk"}
        for mistake, name in mistakes.items():
            with self.subTest(mistake):
                rig = f"[simulation]\nloopback = true\nfaults.{mistake}\n"
                detail = self.doctor(rig, "--loopback", status=1)["loopback"]["detail"]
                self.assertEqual([line.split(":")[0] for line in detail.splitlines() if ":" in line], [name])

    def test_a_real_board_is_driven_only_with_consent_and_within_its_cap(self):
        self.write("sim.toml", '[simulation]\nloopback = true\nfaults.folder = "wired"\n')
        command = [lab.BUILD / "bin/photorig-sim", "--rig", "sim.toml", "--clock", "lockstep", "--attached"]
        with subprocess.Popen(command, cwd=self.folder, text=True, stdin=subprocess.PIPE,
                              stdout=subprocess.PIPE) as bench:
            for line in bench.stdout:
                if line == "# ready\n":
                    break
            rig = 'board = {port = "wired/board", boot_wait_ms = 0}\nresponse.gain = 1\nlight.max_level = 0.5\n'
            for answer in "", "\n", "no\n":
                refused = self.photorig("doctor", "--rig", self.write("real.toml", rig), "--loopback",
                                        input=answer, status=2)
                self.assertIn("output 0 (light) to input 0 (response)", refused.stderr)
            self.assertLessEqual({row["source"] for row in lab.read_csv(self.folder / "wired/light.csv")}, {"0"})
            found = self.doctor(rig + "monitor.volts_per_level = 4\n", "--loopback", input="yes\n")
            self.assertTrue(found["loopback"]["ok"])
        brightest = max(float(row["source"]) for row in lab.read_csv(self.folder / "wired/light.csv"))
        self.assertTrue(0.4 < brightest <= 0.5, brightest)
