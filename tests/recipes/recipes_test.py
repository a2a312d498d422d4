"""Recipes, skipping, and new cells."""
import json
import subprocess

from lab import BUILD, PULSE, SOURCE, Lab, read_csv
from two_scans import Daemon, Refused

ARRAY = '[simulation]\npreset = "bee-green"\nbench = "led-array"\n'
# It asks for each wavelength and waits, which holds an experiment still.
BY_HAND = '[simulation]\npreset = "bee-blue"\n[wavelength_selector]\ndriver = "manual"\n'
SCAN = 'protocol = "spectral-scan"\ncriteria = 10\ninterval_s = 1\n'
ASKING = SCAN + "wavelengths_nm = [440, 460, 480]\n"
ENDLESS = PULSE.replace("repeats = 4", "repeats = 20000")


def recipe(*steps, name="day"):
    return f'name = "{name}"\n' + "".join(f"\n[[experiments]]\n{step}" for step in steps)


class RecipeLab(Lab):
    def write(self, name, text):
        (self.folder / name).parent.mkdir(exist_ok=True)
        (self.folder / name).write_text(text)
        return name

    def run_recipe(self, name, text, rig, *more, status=0):
        if not rig.startswith("sim:"):
            rig = self.write(f"{name}-rig.toml", rig)
        return self.photorig("run", self.write(f"lists/{name}.toml", text), "--rig", rig, "--out", f"{name}.prig",
                             "--speed", "max", *more, status=status)


class Files(RecipeLab):
    def test_each_step_is_stored_whole_and_needs_no_recipe_later(self):
        self.write("lists/flash.toml", "# mine\n" + PULSE)
        self.write("lists/steps.csv", "time_s,level\n0,0.1\n0.05,0.2\n0.1,0.1\n")
        self.write("lists/inner.toml", recipe('file = "flash.toml"\n', name="inner"))
        rig = ARRAY + "[leds.green]\nwavelength_nm = 530\nwidth_nm = 30\n[leds.uv]\nwavelength_nm = 360\nwidth_nm = 15\n"
        text = recipe(PULSE + "[experiments.backgrounds]\nuv = 0.05\n", 'file = "flash.toml"\n',
                      'protocol = "waveform"\nfile = "steps.csv"\nadapt_s = 0.1\n', 'file = "inner.toml"\n')
        ran = json.loads(self.run_recipe("whole", text, rig, "--json").stdout)
        self.assertEqual([(each["protocol"], each["state"]) for each in ran["experiments"]],
                         [(protocol, "done") for protocol in ("pulse", "pulse", "waveform", "pulse")])
        self.assertEqual(ran["experiments"][0]["name"], "day: pulse")
        for name in "whole.toml", "flash.toml", "steps.csv", "inner.toml":
            (self.folder / "lists" / name).unlink()
        self.export("whole", "csv", out="whole")
        self.assertEqual({row["experiment"] for row in read_csv(self.folder / "whole/averages.csv")}, set("1234"))
        stored = (self.folder / "whole.prig").read_bytes()
        self.assertIn((PULSE + "backgrounds.uv = 0.05\n").encode(), stored)
        self.assertIn(("# mine\n" + PULSE).encode(), stored)

    def test_a_step_that_the_rig_cannot_run_gives_way_to_its_alternative(self):
        text = recipe(SCAN, "instead = true\n" + PULSE, PULSE + 'led = "red"\noptional = true\n')
        on_array = self.run_recipe("array", text, ARRAY, "--json")
        self.assertEqual([each["protocol"] for each in json.loads(on_array.stdout)["experiments"]], ["pulse"])
        self.assertRegex(on_array.stderr, r"left out spectral-scan of day: it needs \w+\.driver.*In its place runs pulse")
        self.assertRegex(on_array.stderr, "left out pulse of day: led: .*red")
        self.assertEqual(len(self.sql("array", "SELECT text FROM events WHERE kind = 'left_out'")), 2)

        wheel = ('[simulation]\npreset = "bee-blue"\n[wavelength_selector]\ndriver = "thorlabs-fw102c"\nport = "sim"\n'
                 "wavelengths_nm = [500, 380, 0, 420, 460, 540]\nk = [1, 1, 1, 1, 1, 1]\n")
        [scan] = json.loads(self.run_recipe("wheel", text, wheel, "--json").stdout)["experiments"]
        self.assertEqual([row["wavelength_nm"] for row in scan["tables"]["spectral"]], [380, 420, 460, 500, 540])

    def test_a_bad_recipe_is_refused_at_its_own_line_before_there_is_a_session(self):
        self.write("lists/slip.toml", PULSE + "colour = 3\n")
        for text, pattern in (
                (recipe(PULSE, "# why\n\n" + PULSE.replace("width_ms", "widht_ms")), r"bad.toml:19: unknown key widht_ms"),
                (recipe(PULSE, PULSE + 'led = "red"\n'), r"bad.toml:22: led: "),
                (recipe(PULSE, "instead = true\n" + PULSE + "colour = 1\n"), r"bad.toml:23: unknown key colour"),
                (recipe('protocol = "plse"\n'), r'bad.toml:4: .*Did you mean "pulse"'),
                (recipe(PULSE, ""), r"bad.toml:13: protocol is missing"),
                (recipe('file = "gone.toml"\n'), r"bad.toml:4: file: .*gone.toml"),
                (recipe('file = "slip.toml"\n'), r"bad.toml:3: .*slip.toml:9: unknown key colour"),
                (recipe('file = "slip.toml"\nrepeats = 2\n'), r"bad.toml:3: .*no keys of its own"),
                (recipe('file = "bad.toml"\n'), r"bad.toml:4: .*name itself"),
                (recipe("instead = true\n" + PULSE), r"bad.toml:4: instead needs an experiment before it"),
                (recipe(PULSE).replace("name", "nmae"), r"bad.toml:1: unknown key nmae"),
                ("[experiments]\n" + PULSE, r"bad.toml:1: .*\[\[experiments\]\]"),
                ("experiments = []\n", r"bad.toml:1: .*at least one"),
                (recipe(SCAN), r"nothing is left to run on this rig:\s+spectral-scan of day")):
            with self.subTest(pattern):
                self.assertRegex(self.run_recipe("bad", text, ARRAY, status=2).stderr, pattern)
                self.assertFalse((self.folder / "bad.prig").exists())
        self.assertIn("comes with characterise", self.photorig("run", "characterize", status=2).stderr)


class Characterise(RecipeLab):
    def characterise(self, name, rig):
        ran = self.photorig("run", "characterise", "--rig", rig, "--out", f"{name}.prig", "--speed", "max")
        [card] = json.loads(self.photorig("card", f"{name}.prig", "--json").stdout)["cells"]
        for entry in card["entries"]:
            for headline in entry["headlines"]:
                self.assertIn(headline, " ".join(ran.stdout.split("== Cell ")[1].split()))
        return card, {key: value for entry in card["entries"] for key, value in entry.items()}

    def test_the_example_cell_is_measured_whole(self):
        card, found = self.characterise("whole", SOURCE / "docs/examples/led-rig.toml")
        self.assertEqual([entry["protocol"] for entry in card["entries"]],
                         ["electrode", "intensity-series", "led-scan", "polarisation", "angular"])
        for key, truth, tolerance in (("input_resistance_mohm", 30, 3), ("lambda_max_nm", 544, 3), ("ps", 6, 0.6),
                                      ("phi_max_deg", 30, 2), ("acceptance_angle_deg", 2, 0.1)):
            self.assertAlmostEqual(found[key], truth, delta=tolerance, msg=key)
        self.assertEqual(card["notes"], [])

    def test_a_classic_rig_scans_with_its_lamp_and_is_told_what_it_lacks(self):
        card, found = self.characterise("classic", "sim:bee-blue+typical")
        self.assertEqual([entry["protocol"] for entry in card["entries"]], ["intensity-series", "find-peak"])
        self.assertAlmostEqual(found["lambda_max_nm"], 436, delta=3)
        self.assertRegex("\n".join(card["notes"]),
                         r"electrode .*current.*\n.*led-scan .*find-peak\n.*axes.polariser.*\n.*axes.angle")


class Live(RecipeLab):
    def start(self, rig, request="open", **params):
        self.name = self.id().split(".")[-1][:40]
        self.socket = self.enterContext(self.daemon(self.write("rig.toml", rig), speed="20"))
        self.client = Daemon(self.socket)
        self.client.call("subscribe", topics=["events", "results"])
        return self.client.call(request, session=str(self.folder / f"{self.name}.prig"), **params)

    def queue(self, *texts):
        return self.client.call("queue", experiments=[{"text": text} for text in texts])

    def until(self, kind):
        return next(params for method, params in self.client.notifications() if kind in (method, params.get("kind")))

    def states(self):
        return [(each["state"], each["cell"]) for each in self.client.call("status")["session"]["experiments"]]

    def test_check_and_queue_count_what_is_not_left_out(self):
        self.start(ARRAY)
        text = recipe(SCAN, PULSE, PULSE, PULSE)
        checked = self.client.call("check", experiments=[{"text": text}])
        self.assertEqual((len(checked["experiments"]), len(checked["left_out"])), (3, 1))
        self.assertEqual([self.queue(*texts)["first_experiment"] for texts in ([ENDLESS], [text, PULSE], [text])],
                         [1, 2, 6])
        with self.assertRaisesRegex(Refused, "cannot be replaced by a recipe"):
            self.client.call("replace", experiment=2, text=text)

    def test_a_skipped_experiment_keeps_its_sweeps_and_its_command_ends_well(self):
        self.start(ARRAY)
        self.assertIn("no experiment is under way", self.photorig("skip", "--socket", self.socket, status=1).stderr)
        command = [BUILD / "bin/photorig", "run", self.write("two.toml", recipe(ENDLESS, PULSE)), "--socket", self.socket]
        with subprocess.Popen(command + ["--json"], cwd=self.folder, env=self.environment, text=True,
                              stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
            self.until("result")
            self.photorig("skip", "--socket", self.socket)
            printed, said = run.communicate()
        self.assertEqual(run.returncode, 0, said)
        first, second = json.loads(printed)["experiments"]
        self.assertEqual((first["state"], second["state"], second["sweeps"]), ("stopped", "done", 8))
        self.assertGreater(first["sweeps"], 0)
        self.assertEqual(self.until("skipped")["experiment"], 1)

    def test_skip_at_a_prompt_goes_on_and_skip_in_a_pause_gives_no_light(self):
        self.start(BY_HAND)
        self.queue(ASKING, ENDLESS, PULSE)
        self.until("prompt")
        self.assertIsNone(self.client.call("skip")["prompt"])
        self.assertEqual(self.until("result")["experiment"], 2)
        self.client.call("pause")
        status = self.client.call("skip")
        self.assertEqual((status["state"], status["dark"], status["experiment"]), ("paused", True, None))
        self.assertEqual([state for state, _ in self.states()], ["stopped", "stopped", "queued"])
        self.client.call("resume")
        self.assertEqual([self.until("experiment_finished")["text"] for _ in range(2)], ["stopped", "done"])

    def test_one_request_ends_the_old_cell_and_a_bad_one_changes_nothing(self):
        self.start(ARRAY, "run", cell="A", experiments=[{"text": recipe(ENDLESS, PULSE)}])
        self.until("result")
        good, bad = [{"text": recipe(SCAN, ENDLESS)}], [{"text": recipe(PULSE + 'led = "red"\n')}]
        for params, cause in ((dict(experiments=bad, end_experiment=True), "led: "), (dict(experiments=good), "two cells")):
            with self.assertRaisesRegex(Refused, cause):
                self.client.call("new_cell", cell="B", **params)
            self.assertEqual(self.client.call("status")["state"], "running")
            self.assertEqual(self.states(), [("running", "A"), ("queued", "A")])
        self.client.call("new_cell", cell="B", experiments=good, end_experiment=True)
        self.until("left_out")
        self.assertEqual(self.until("result")["cell"], "B")
        self.assertEqual(self.states(), [("stopped", "A"), ("cancelled", "A"), ("running", "B")])

    def test_scripts_declare_and_rename_cells(self):
        self.start(ARRAY, cell="A")
        at = "--socket", self.socket
        self.assertIn('"cell 2"', self.photorig("new-cell", *at).stdout)
        self.photorig("rename-cell", "R7", *at)
        self.photorig("run", self.write("one.toml", PULSE), *at)
        ran = self.photorig("new-cell", "R7", "--run", self.write("two.toml", recipe(SCAN, PULSE, PULSE)), *at)
        self.assertIn("left out spectral-scan", ran.stderr)
        self.assertEqual(self.states(), [("done", "R7"), ("done", "R7 (2)"), ("done", "R7 (2)")])
