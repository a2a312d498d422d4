"""Each pin fails when its promise is broken, and holds when something is only added."""
import contextlib
import copy
import json
import sqlite3
import unittest

import commands
import line
import promises
import sessions
import talks
from programs import Programs, pinned


def pin_of(part, name):
    return next((release, pin) for release, each, pin in pinned(part)
                if (release.name, each) == ("release-691e6d0", name))


class Tampering(unittest.TestCase):
    def assert_departs(self, departures, words):
        self.assertIn(words, "\n".join(departures))

    def assert_holds(self, departures):
        self.assertEqual(list(departures), [])


class Sessions(Tampering):
    def test_one_code_that_is_off_by_one_shows_in_the_tables_and_in_a_rerun(self):
        release, pin = pin_of("sessions", "calibrated")
        with Programs() as programs:
            programs.unpack(release, "calibrated")
            with contextlib.closing(sqlite3.connect(programs.folder / "calibrated.prig")) as session, session:
                sample, = session.execute("SELECT max(first_sample) FROM sweeps").fetchone()
                first, block = session.execute(
                    "SELECT max(first_sample), codes FROM samples WHERE first_sample <= ?", (sample,)).fetchone()
                codes = bytearray(block)
                codes[4 * (sample - first)] ^= 1
                session.execute("UPDATE samples SET codes = ? WHERE first_sample = ?", (codes, first))
            self.assert_departs(sessions.of_tables(programs, "calibrated", pin), "averages.csv")
            self.assert_departs(sessions.of_rerun(programs, "calibrated", pin), "samples.sha256")

    def test_a_killed_session_is_pinned_with_what_only_its_log_holds(self):
        release, pin = pin_of("sessions", "killed")
        with Programs() as programs:
            programs.unpack(release, "killed")
            (programs.folder / "killed.prig-wal").unlink()
            info = json.loads(programs.photorig("info", "killed.prig", "--json", status=None).stdout)
            self.assert_departs(promises.of_value(pin["info"], info, "info"), "notes")


class Tables(Tampering):
    BODE = "frequency_hz,gain,gain_se,phase_deg\n4,100,0.5,-20\n"

    def departures(self, text, corrected=False):
        return promises.of_export({"bode.csv": self.BODE}, {"bode.csv": text, "new.csv": "a\n1\n"},
                                  promises.Leeway(corrected=corrected))

    def test_a_column_may_be_added_only_at_the_end(self):
        self.assert_holds(self.departures("frequency_hz,gain,gain_se,phase_deg,cell\n4,100,0.5,-20,A\n"))
        self.assert_departs(self.departures("cell,frequency_hz,gain,gain_se,phase_deg\nA,4,100,0.5,-20\n"), "columns")

    def test_no_row_or_table_may_go(self):
        self.assert_departs(self.departures(self.BODE.splitlines()[0]), "had 1 items")
        self.assert_departs(promises.of_export({"bode.csv": self.BODE}, {}, promises.Leeway()), "missing")

    def test_an_error_may_widen_but_not_vanish(self):
        self.assert_holds(self.departures(self.BODE.replace("0.5", "2")))
        for error in "", "0", "-0.5":
            self.assert_departs(self.departures(self.BODE.replace("0.5", error)), "gain_se")

    def test_only_a_correction_moves_an_estimate_and_only_a_little(self):
        self.assert_departs(self.departures(self.BODE.replace("100", "100.0001")), "gain")
        self.assert_holds(self.departures(self.BODE.replace("100", "101"), corrected=True))
        self.assert_departs(self.departures(self.BODE.replace("100", "110"), corrected=True), "gain")
        self.assert_departs(self.departures(self.BODE.replace("4,", "4.01,"), corrected=True), "frequency_hz")

    def test_no_correction_moves_a_ramps_reading(self):
        was = "log_sensitivity,log_bound,source\n-1,,curve\n-2,,trace\n"

        def departures(old, new):
            return promises.of_export({"spectral_readings.csv": was}, {"spectral_readings.csv": was.replace(old, new)},
                                      promises.Leeway(corrected=True))

        self.assert_holds(departures("-1", "-1.01"))
        self.assert_departs(departures("-1", "-1.2"), "log_sensitivity")
        self.assert_departs(departures("-2", "-2.01"), "log_sensitivity")

    def test_a_fit_moves_only_with_its_error_and_within_it(self):
        was = json.loads(pin_of("commands", "fit pigment scans.prig --json")[1]["output"])

        def moved(by_nm, se_nm):
            return promises.of_fit(was, {**was, "lambda_max_nm": was["lambda_max_nm"] + by_nm,
                                         "lambda_max_se_nm": se_nm, "cell": "A"}, "fit")

        self.assert_holds(moved(0.5, 0.4))
        self.assert_departs(moved(0.05, was["lambda_max_se_nm"]), "lambda_max_nm")
        self.assert_departs(moved(2, 0.4), "lambda_max_nm")


class Wire(Tampering):
    def test_a_slightly_brighter_pulse_shows_in_the_bytes(self):
        _, pin = pin_of("wire", "pulse, at two rates")
        pin["files"]["experiment-2.toml"] = pin["files"]["experiment-2.toml"].replace("0.05", "0.0501")
        with Programs() as programs:
            self.assert_departs(line.of_case(programs, pin), "from the host")

    def test_only_darkness_may_follow_a_session(self):
        sent = pin_of("wire", "ramps")[1]["sent"]
        homing = next(frame for frame in sent if line.unstuffed(bytes.fromhex(frame))[0] == line.ENQUEUE)
        self.assert_holds(line.of_frames(sent, sent + [homing, sent[-1]]))
        self.assert_departs(line.of_frames(sent, sent + sent[-2:]), "after the session")
        self.assert_departs(line.of_frames(sent, sent[:-1]), "from the host")


class Daemon(Tampering):
    def setUp(self):
        _, self.pin = pin_of("talks", "an open session with two cells")
        self.said = copy.deepcopy(self.pin)
        self.status, = (reply["result"] for step, reply in zip(self.said["steps"], self.said["replies"])
                        if step.get("call") == "status")
        self.told = self.said["notifications"]

    def departures(self):
        return talks.of_talk(self.pin, self.said, corrected=False)

    def event(self, kind):
        return {**self.told[0], "params": {**self.told[0]["params"], "kind": kind}}

    def test_keys_warnings_and_kinds_of_event_may_be_added(self):
        self.status["light_at_cell"] = False
        self.told[2:2] = [self.event("warning"), self.event("new_kind")]
        self.assert_holds(self.departures())

    def test_a_device_may_make_more_moves_but_no_fewer(self):
        _, self.pin = pin_of("talks", "orders by hand")
        self.said = copy.deepcopy(self.pin)
        self.told = self.said["notifications"]
        move = list(map(talks.kind_of, self.told)).index("device")
        self.told.insert(move, copy.deepcopy(self.told[move]))
        self.told[move]["params"].update(text="wedge_density", value=3.0)
        self.assert_holds(self.departures())
        del self.told[move + 1]
        self.assert_departs(self.departures(), "order")

    def test_a_key_keeps_its_name_type_and_value(self):
        del self.status["queue"]
        self.status["process"] = "12"
        self.status["session"]["samples"] += 1
        for words in "queue is missing", "process", "session.samples":
            self.assert_departs(self.departures(), words)

    def test_an_error_keeps_its_code(self):
        next(reply for reply in self.said["replies"] if reply and "error" in reply)["error"]["code"] = -32000
        self.assert_departs(self.departures(), "code")

    def test_a_result_may_not_follow_its_experiments_end(self):
        end = list(map(talks.kind_of, self.told)).index("experiment_finished")
        self.told.insert(end, self.told.pop(end - 1))
        self.assert_departs(self.departures(), "order")

    def test_a_released_kind_of_event_may_not_come_unasked(self):
        self.told.insert(2, self.event("paused"))
        self.assert_departs(self.departures(), "order")


class Flags(Tampering):
    def test_a_flag_may_be_added_but_not_dropped_changed_or_demanded(self):
        _, was = pin_of("usage", "photorig export")

        def with_flags(**flags):
            changed = {**was["flags"], **{f"--{name}": flag for name, flag in flags.items()}}
            return commands.of_usage(was, {**was, "flags": {name: flag for name, flag in changed.items() if flag}}, "")

        self.assert_holds(with_flags(raw={"takes_value": False, "required": False}))
        self.assert_departs(with_flags(sweeps=None), "--sweeps is missing")
        self.assert_departs(with_flags(sweeps={"takes_value": True, "required": False}), "--sweeps")
        self.assert_departs(with_flags(cell={"takes_value": True, "required": True}), "--cell is now required")
