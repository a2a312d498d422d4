"""`photorig card`, and the card at the end of a recipe."""
import json

from lab import PULSE, Lab
from two_scans import Daemon

SCAN = 'protocol = "spectral-scan"\nwavelengths_nm = [360, 400, 440, 480, 520]\ncriteria = 10\ninterval_s = 1\n'
# Its sweeps end before the response does.
HASTY = PULSE.replace("sweep_ms = 50", "sweep_ms = 32")


class Cards(Lab):
    def cards(self, name, *flags):
        return json.loads(self.photorig("card", f"{name}.prig", "--json", *flags).stdout)["cells"]

    def test_each_cell_has_its_own_card_with_the_latest_of_what_was_repeated(self):
        widths = [PULSE.replace("width_ms = 20", f"width_ms = {width}") for width in range(2, 9)]
        with self.daemon("sim:bee-blue") as socket:
            client = Daemon(socket)
            client.call("subscribe", topics=["events"])
            client.call("open", session=str(self.folder / "day.prig"), cell="A")
            for request, texts in ("queue", [SCAN, HASTY + 'fit = "lead"\n', SCAN]), ("new_cell", [SCAN, *widths]):
                client.call(request, experiments=[{"text": text} for text in texts])
                for _ in texts:
                    next(told for _, told in client.notifications() if told.get("kind") == "experiment_finished")
            first, second = self.cards("day")
        self.assertEqual([[entry["experiment"] for entry in card["entries"]] for card in (first, second)],
                         [[3, 2], [4, 7, 8, 9, 10, 11]])
        self.assertEqual((first["notes"], second["notes"]),
                         (["Not on this card: experiment 1"], ["Not on this card: experiments 5, 6"]))
        scan, pulses = first["entries"]
        fit = json.loads(self.photorig("fit", "pigment", "day.prig", "--experiment", "3", "--json").stdout)
        self.assertEqual([scan[key] for key in ("lambda_max_nm", "lambda_max_se_nm")],
                         [fit[key] for key in ("lambda_max_nm", "lambda_max_se_nm")])
        self.assertEqual(pulses["headlines"], [])
        self.assertRegex(pulses["notes"][0], "No lead fit: .+")
        self.assertTrue(any(warning.startswith("cut_short: ") for warning in pulses["warnings"]), pulses["warnings"])
        said = " ".join(self.photorig("card", "day.prig", "--cell", "A").stdout.split())
        for warning in pulses["warnings"]:
            self.assertIn("WARNING: " + warning, said)
        self.assertRegex(said, r"λmax 43\d\.\d+ ± [\d.]+ nm")
        self.assertIn('The session has "A", "cell 2"', self.photorig("card", "day.prig", "--cell", "B", status=2).stderr)
