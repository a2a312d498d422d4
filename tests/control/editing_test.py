"""Experiments that have not begun."""
from live_bench import BAD_INPUT, LiveBench

CLASSIC = '[simulation]\npreset = "bee-blue"\n'


def pulses(amplitudes, keys="repeats = 1"):
    return f'protocol = "pulse"\namplitudes = {amplitudes}\nwidth_ms = 20\nsweep_ms = 200\nadapt_s = 0\n{keys}\n'


class Waiting(LiveBench):
    def onsets_s(self, text, course):
        stimulus = self.call("check", experiments=[{"text": text}])["experiments"][0]["stimulus"]
        values = stimulus[course]
        onsets = [time_s for time_s, before, now in zip(stimulus["time_s"], [0] + values, values) if now > before]
        return stimulus["conditions"], [round(later - early, 3) for early, later in zip(onsets, onsets[1:])]

    def test_a_preview_has_every_condition_at_the_interval(self):
        self.start(CLASSIC)
        nine = [each / 10 for each in range(1, 10)]
        self.assertEqual(self.onsets_s(pulses(nine, "interval_s = 1.5"), "level"), (9, [1.5] * 8))
        self.assertEqual(self.onsets_s(pulses([0.1], "interval_s = 4\nrepeats = 5"), "level"), (1, [4]))
        scan = 'protocol = "spectral-scan"\nwavelengths_nm = [400, 440, 480]\ncriteria = [5]\ninterval_s = 7\n'
        self.assertEqual(self.onsets_s(scan, "shutter_open"), (3, [7, 7]))

    def test_an_edit_keeps_number_and_place_and_the_session_has_only_what_was_played(self):
        self.start(CLASSIC, speed="20")
        self.call("queue", experiments=[{"text": pulses([0.1], "repeats = 100000")},
                                        {"text": pulses([0.1, 0.2, 0.3])}, {"text": pulses([0.5])}])
        self.status_when(lambda status: status["experiment"])
        self.assert_refused(BAD_INPUT, "not waiting", "replace", experiment=1, text=pulses([0.1]), keep_number=True)
        self.assert_refused(BAD_INPUT, "amplitudes", "replace", experiment=2, text=pulses([7]), keep_number=True)
        status = self.call("replace", experiment=2, text=pulses([0.4], "repeats = 2"), keep_number=True)
        self.assertEqual([each["experiment"] for each in status["queue"]], [2, 3])
        self.call("new_cell", cell="B", end_experiment=True)
        self.call("resume")
        self.status_when(lambda status: status["state"] == "idle")
        self.assertEqual([(row["experiment"], row["state"], row["cell"]) for row in self.exported("experiments")],
                         [("1", "stopped", "A"), ("2", "done", "B"), ("3", "done", "B")])
        self.assertEqual([(row["experiment"], float(row["amplitude"])) for row in self.exported("conditions")],
                         [("1", 0.1), ("2", 0.4), ("3", 0.5)])
        self.assertEqual([row["experiment"] for row in self.exported("sweeps")][-3:], ["2", "2", "3"])
