"""The repeating test stimulus, against the cell's equations and the bench's own log."""
import json
import statistics

from scipy.special import gammainc

from live_bench import BAD_INPUT, BAD_PARAMS, NOT_NOW, LiveBench

STAGES, TAU_S, SENSITIVITY_MV = 4, 0.01, 400
# A linear cascade, which absorbs all of the green LED.
ARRAY = f"""
[simulation]
preset = "bee-green"
bench = "led-array"
[simulation.cell]
model = "cascade"
stages = {STAGES}
feedback_stage = {STAGES}
feedback_mv = 1e6
tau_ms = {1000 * TAU_S}
sensitivity_mv = {SENSITIVITY_MV}
noise_mv = 0.1
input_resistance_mohm = 30
[leds.green]
wavelength_nm = 544
width_nm = 4
[leds.uv]
wavelength_nm = 360
width_nm = 15
"""
CLASSIC = '[simulation]\npreset = "bee-blue"\n'
SERIAL_SHUTTER = 'shutter = {driver = "thorlabs-sc10", port = "sim"}\n'
PULSES = 'protocol = "pulse"\namplitudes = [0.05]\nwidth_ms = 20\nsweep_ms = 200\nadapt_s = 0\n'


def peak_mv(level, width_s):
    """Of the difference of two steps, each a gamma distribution's integral."""
    def step(time_s):
        return gammainc(STAGES, max(time_s, 0) / TAU_S)

    return SENSITIVITY_MV * level * max(step(ms / 1000) - step(ms / 1000 - width_s) for ms in range(500))


class Hunts(LiveBench):
    def after_cycles(self, count):
        wanted = self.call("status")["hunt"]["cycles"] + count
        return self.status_when(lambda status: status["hunt"]["cycles"] >= wanted)

    def flashes(self, column="source"):
        """When the bench saw it come on."""
        rows = [row for row in self.table("bench/light.csv") if row["event"] is not None]
        return [float(row["time_s"]) for before, row in zip([{column: 0}] + rows, rows)
                if float(row[column]) > 0 and float(before[column]) == 0]

    def assert_stays_dark(self, column="source"):
        self.assertIsNone(self.status_when(lambda status: status["dark"])["hunt"])
        self.let_pass(0.2)
        so_far = self.flashes(column)
        self.let_pass(1.2)
        self.assertEqual(self.flashes(column), so_far)
        self.assertEqual(float(self.table("bench/light.csv")[-1][column]), 0)


class Readings(Hunts):
    def test_they_follow_ohms_law_and_the_cascade_and_the_board_keeps_the_interval(self):
        self.start(ARRAY, speed="3")
        self.call("hunt")
        hunt = self.after_cycles(3)["hunt"]
        self.assertAlmostEqual(hunt["resting"], -60, delta=0.1)
        self.assertAlmostEqual(hunt["resistance_mohm"], 30, delta=0.5)
        self.assertAlmostEqual(hunt["peak"], peak_mv(0.01, 0.05), delta=0.1)
        self.assertEqual((hunt["led"], hunt["current_na"]), ("green", -0.25))
        first, second, third = self.flashes()[:3]
        self.assertAlmostEqual(second - first, 1, delta=0.1)
        self.assertAlmostEqual(third - second, 1, delta=0.1)

        self.call("hunt", level=0.04, width_ms=20, current_na=0.1)
        self.call("current", current_na=-0.5)
        hunt = self.after_cycles(2)["hunt"]
        self.assertAlmostEqual(hunt["resting"], -60 - 0.5 * 30, delta=0.2)
        self.assertAlmostEqual(hunt["resistance_mohm"], 30, delta=1)
        self.assertAlmostEqual(hunt["peak"], peak_mv(0.04, 0.02), delta=0.1)

    def test_spikes_do_not_pass_for_the_peak(self):
        self.start(ARRAY.replace("noise_mv", "spike_rate_hz = 4\nspike_mv = 20\nnoise_mv"), speed="10")
        self.call("hunt")
        peaks = [self.after_cycles(1)["hunt"]["peak"] or 0 for _ in range(9)]
        self.assertAlmostEqual(statistics.median(peaks), peak_mv(0.01, 0.05), delta=0.2)

    def test_the_bath_has_no_peak_a_railed_amplifier_no_numbers_and_a_cell_is_as_old_as_the_entry(self):
        self.start(ARRAY)
        self.call("light", level=0.01)
        self.call("hunt", interval_s=0.5)
        self.after_cycles(1)
        self.inject("lose-cell")
        self.status_when(lambda status: status["cell_lost"])
        for _ in range(4):
            status = self.after_cycles(1)
            self.assertAlmostEqual(status["hunt"]["resting"], 0, delta=0.2)
            self.assertIsNone(status["hunt"]["peak"])
        self.inject("mend")
        entered = self.status_when(lambda status: not status["cell_lost"])
        self.assertLess(entered["cell_age_s"], entered["elapsed_s"] - status["elapsed_s"])
        self.inject("clip")
        self.status_when(lambda status: status["response"]["clipping"])
        hunt = self.after_cycles(2)["hunt"]
        self.assertEqual([hunt[key] for key in ("resting", "peak", "resistance_mohm")], [None] * 3)

    def test_the_lamp_flashes_through_either_kind_of_shutter_once_its_wavelength_is_known(self):
        for shutter in "", SERIAL_SHUTTER:
            with self.subTest(shutter=shutter):
                self.start(shutter + CLASSIC)
                self.assert_refused(BAD_INPUT, "wavelength is not known", "hunt", source="lamp")
                self.call("wavelength", wavelength_nm=440)
                self.call("wedge", density=1.5)
                self.call("hunt", source="lamp", width_ms=100)
                hunt = self.after_cycles(2)["hunt"]
                self.assertGreater(hunt["peak"], 3)
                self.assertIsNone(hunt["resistance_mohm"])
                self.assertGreaterEqual(len(self.flashes("shutter_open")), 2)
                self.assertEqual(self.flashes(), [])
                self.call("stop")
                self.assert_stays_dark("shutter_open")
                self.doCleanups()

    def test_the_command_shows_its_cycles_and_takes_a_number_that_begins_with_a_point(self):
        self.start(ARRAY)
        lines = self.programs.photorig("hunt", "--cycles", "2", "--current-na", "-.3").stdout.splitlines()
        self.assertEqual(len(lines), 2)
        self.assertRegex(lines[1], r"resting -(60\.|59\.9).* mV, peak \+.* mV, resistance (29|30)\.\d MΩ")
        self.assert_stays_dark()
        status = json.loads(self.programs.photorig("current", "-.3", "--json").stdout)
        self.assertAlmostEqual(status["bench"]["current_na"]["value"], -0.3, delta=0.001)


class Endings(Hunts):
    def hunt(self):
        self.call("hunt", interval_s=0.25, width_ms=20)
        self.assertFalse(self.after_cycles(2)["dark"])

    def test_stop_pause_and_off_each_end_it_and_the_session_has_every_start_and_end(self):
        self.start(ARRAY)
        for method, params in ("stop", {}), ("pause", {}), ("hunt", {"on": False}):
            self.hunt()
            self.call(method, **params)
            self.assert_stays_dark()
        events = self.exported("events")
        self.assertEqual([row["text"] for row in events if row["kind"] == "manual"],
                         ["hunt every 0.25 s: -0.25 nA for 50 ms, green at 0.01 for 20 ms", "hunt off"] * 3)
        self.assertEqual([row for row in events if row["kind"] in ("warning", "fault")], [])

    def test_it_does_not_come_back_with_a_board_that_was_unplugged(self):
        self.start(ARRAY)
        self.hunt()
        self.inject("unplug board")
        self.assertIsNone(self.status_when(lambda status: status["fault"])["hunt"])
        self.assert_refused(NOT_NOW, "not connected", "hunt")
        self.inject("mend")
        self.status_when(lambda status: not status["fault"])
        self.assert_stays_dark()

    def test_an_experiment_ends_it_and_so_does_going_on_with_one(self):
        self.start(ARRAY)
        self.hunt()
        self.call("queue", experiments=[{"text": PULSES + "repeats = 100000\n"}])
        status = self.status_when(lambda status: status["experiment"] and status["experiment"]["sweeps"])
        self.assertIsNone(status["hunt"])
        self.assert_refused(NOT_NOW, "Pause it first", "hunt")
        sweeps = self.call("pause")["experiment"]["sweeps"]
        self.hunt()
        self.call("resume")
        self.assertIsNone(self.status_when(lambda status: status["experiment"]["sweeps"] > sweeps + 2)["hunt"])
        self.call("stop")
        self.assert_stays_dark()
        # A pulse of current in any sweep would show as -7.5 mV.
        self.assertGreater(min(float(row["mean"]) for row in self.exported("averages")), -60.3)

    def test_a_background_outlasts_it_and_a_stop_does_not_claim_darkness_for_a_lit_safe_level(self):
        self.start(ARRAY + "safe_level = 0.002\n")
        self.call("light", level=0.02)
        self.hunt()
        self.programs.photorig("hunt", "--off")
        self.assertAlmostEqual(self.let_pass(1)["bench"]["green_level"]["value"], 0.02, delta=1e-4)
        said = self.programs.photorig("stop").stdout
        self.assertIn("uv at 0.002", said)
        self.assertNotIn("The light is off", said)
        self.assertFalse(self.call("status")["dark"])

    def test_what_the_rig_cannot_give_is_refused_before_any_light(self):
        self.start(ARRAY)
        for code, cause, params in [
                (BAD_INPUT, "max_na", {"current_na": -1000}), (BAD_INPUT, "level", {"level": 2}),
                (BAD_INPUT, "uv", {"led": "blue"}), (BAD_INPUT, "interval_s", {"interval_s": 0}),
                (BAD_INPUT, "interval_s", {"width_ms": 900}), (BAD_INPUT, "width_ms", {"width_ms": -1}),
                (BAD_INPUT, "current_ms", {"current_ms": 0}), (BAD_PARAMS, "number", {"level": "1"}),
                (BAD_INPUT, "neither", {"level": 0, "current_na": 0})]:
            with self.subTest(params=params):
                self.assert_refused(code, cause, "hunt", **params)
        self.assert_stays_dark()
        self.assertEqual(self.flashes(), [])
