"""Tables of sweeps, as people and their programs lay them out."""
import csv
import json
import math
import random
import re
from pathlib import Path

from averaging import Averaging
from lab import PULSE

TABLES = Path(__file__).resolve().parent / "tables"

# Two sweeps in steps of 1 ms, whose mean is -50 at 3 ms, and a flash's monitor.
T = [0, 1, 2, 3, 4, 5]
A = [-61, -61, -57, -51, -55, -59]
B = [-59, -59, -55, -49, -53, -57]
MEAN = [-60, -60, -56, -50, -54, -58]
FLASH = [0, 5, 5, 0, 0, 0]
OTHER = [3, 1, 4, 1, 5, 9]
BOTH = (-50, "mV", 2)


def table(header, *columns, separator=","):
    rows = [separator.join(map(str, row)) for row in zip(*columns)]
    return "\n".join(([header] if header else []) + rows) + "\n"


def each(*labels):
    """A long table's column."""
    return [label for label in labels for _ in T]


class Tables(Averaging):
    def check(self, expected, *files):
        for file in files:
            with self.subTest(file):
                self.assertEqual(self.average(file).at(0.003), expected)

    def advice(self, message, option):
        """The option, with the value that the message gives it."""
        found = re.search(rf"({option}):? ([\w-]+)", message)
        self.assertTrue(found, message)
        return found.groups()


class Headers(Tables):
    def test_units_are_found_as_programs_write_them(self):
        self.check((10, "mV", 1), TABLES / "header-slash.csv")
        self.check(BOTH, TABLES / "savetxt-header.txt")
        self.check(BOTH, *(table(header, T, A, B) for header in [
            '"Time..ms.","Trial..mV.","Trial..mV..1"', "Time (ms),Trial (mV),Trial (mV).1",
            "Time_ms_,Sweep1_mV_,Sweep2_mV_", "TIME [MSEC],SWEEP 1 [MV],SWEEP 2 [MV]", "ms,mV,mV",
            "timeMs,sweep1Mv,sweep2Mv", "# time,a,b\n# ms,mV,mV", "Zeit,U1,U2\nms,mV,mV",
            "Gain,10,10\ntime_ms,first_mV,second_mV", "Время (мс),1 (мВ),2 (мВ)"]))
        self.check(BOTH, *(table(header, T, A, B, separator="  ") for header in [
            "Time (ms)  Sweep 1 (mV)  Sweep 2 (mV)", "Time ms Sweep 1 mV Sweep 2 mV",
            "% time_ms a_mV b_mV", "# cell 3\n# time_ms,a_mV,b_mV"]))

    def test_a_remark_is_no_header(self):
        averaged = self.average(table("# time in ms", T, A, B, separator=" "), "--time-unit", "ms")
        self.assertEqual(averaged.at(0.003), (-50, "", 2))

    def test_numbers_may_head_the_sweeps(self):
        file = TABLES / "intensity-headers.csv"
        self.check((20, "", 3), file)
        self.assertEqual(list(self.average(file, "--each-sweep").rows[3].values()),
                         ["0.003", "10", "20", "30"])
        for text in table("0,1,2", T, A, B), table(",0,1", T, A, B):
            self.assertEqual(self.average(text, "--time-unit", "ms").at(0.003), (-50, "", 2))

    def test_the_unit_of_time_may_be_given(self):
        file = TABLES / "headerless-ms.csv"
        self.assertIn("--time-unit", self.average(file).warnings)
        told = self.average(file, "--time-unit", "ms")
        self.assertEqual((told.at(0.002), told.warnings), ((-100, "", 1), ""))
        ticks = table("Time (ticks),a_mV,b_mV", T, A, B)
        self.assertIn("--time-unit", self.refusal(ticks))
        self.assertEqual(self.average(ticks, "--time-unit", "ms").at(0.003), BOTH)
        self.assertIn("--time-unit takes", self.refusal(file, "--time-unit", "mV"))
        overruled = self.average(table("time_s,a_mV,b_mV", T, A, B), "--time-unit", "ms")
        self.assertEqual(overruled.at(0.003), BOTH)
        self.assertIn("is in s", overruled.warnings)

    def test_a_footer_is_left_out_but_a_damaged_last_row_is_not(self):
        text = table("time_ms,a_mV,b_mV", T, A, B)
        averaged = self.average(text + "Mean,-57.3,-55.3\nExported by Scope\n")
        self.assertEqual(averaged.at(0.003), BOTH)
        self.assertIn(":8: left out", averaged.warnings)
        self.assertIn(':8: "6O"', self.refusal(text + "6O,1,2\n"))


class OtherColumns(Tables):
    def test_row_numbers_are_no_sweep(self):
        self.assertEqual(self.average(TABLES / "sweeps-with-row-numbers.csv").at(0.0015), (-50, "", 2))
        self.check(BOTH, table("Unnamed: 0,time_ms,a_mV,b_mV", T, T, A, B),
                   table('"","time_ms","a_mV","b_mV"', [f'"{t + 7}"' for t in T], T, A, B),
                   table('"time_ms" "a_mV" "b_mV"', [f'"{t + 1}"' for t in T], T, A, B, separator=" "),
                   table("#,time_ms,a_mV,b_mV", T, T, A, B),
                   table("time_ms,a_mV,b_mV,Sample", T, A, B, range(100, 106)))

    def test_row_numbers_without_a_header_are_asked_about(self):
        text = table("", range(1, 7), [t / 1000 for t in T], A, B)
        advice = self.advice(self.refusal(text), "--time-column")
        self.assertEqual(self.average(text, *advice).at(0.003), (-50, "", 2))

    def test_summaries_are_no_sweeps(self):
        self.check(BOTH, TABLES / "sweeps-with-mean.csv",
                   table("time_ms,Average (mV),a_mV,b_mV,SEM,min,max,n", T, MEAN, A, B, [1] * 6, A, B, [2] * 6),
                   table("time_ms,mean1_mV,sd1_mV,mean2_mV,sd2_mV", T, A, OTHER, B, OTHER),
                   table("time_ms,5 min (mV),10 min (mV)", T, A, B))
        self.check((-50, "", 2), table("time_ms,Var1,Var2", T, A, B),
                   table("time_ms,s1,s2,Mean,S.E.M.", T, A, B, MEAN, OTHER),
                   table("Elapsed (ms),0.01,0.1", T, A, B))
        file = TABLES / "sweeps-with-mean.csv"
        self.assertIn("mean_mV, sd_mV", self.average(file).warnings)
        self.assertEqual(self.average(file, "--columns", "sd_mV").at(0.003), (1.414, "mV", 1))

    def test_a_gap_matters_only_in_a_sweep(self):
        self.check(BOTH, table("time_ms,a_mV,b_mV,sd_mV", T, A, B, [1, "", "#DIV/0!", 1, 1, 1]))
        for cells in [f"({-value})" for value in B], [f"{value} mV" for value in B]:
            self.assertIn("is not a number", self.refusal(table("time_ms,a,b", T, A, cells)))

    def test_a_mean_without_a_name_is_pointed_out(self):
        text = table("", [t / 1000 for t in T], A, B, MEAN)
        advice = self.advice(self.average(text).warnings, "--skip")
        self.assertEqual(self.average(text, *advice).at(0.003), (-50, "", 2))

    def test_our_own_average_reads_as_its_mean(self):
        printed = self.photorig("average", TABLES / "savetxt-header.txt").stdout
        self.check((-50, "mV", 1), printed, self.photorig("average", self.path_of(printed)).stdout)

    def test_a_stimulus_is_another_channel(self):
        file = TABLES / "response-and-stimulus-volts.csv"
        averaged = self.average(file)
        self.assertEqual(averaged.at(0.002), (-0.004, "V", 1))
        for channel in self.advice(averaged.warnings, "another")[1], "photodiode":
            self.assertEqual(self.average(file, "--channel", channel).at(0.002), (5, "V", 1))
        self.check(BOTH, table("time_ms,Light (mV),a (mV),b (mV)", T, FLASH, A, B),
                   table("time_ms,flash1_mV,flash2_mV,trigger_mV", T, A, B, OTHER),
                   table("time_ms,repeat1_mV,aux1,repeat2_mV,aux2", T, A, OTHER, B, OTHER),
                   table("time_ms,LED_mV,Vm1_mV,Vm2_mV", T, OTHER, A, B),
                   table("time_ms,Result (mV),Trial (mV),Trial (mV)", T, MEAN, A, B))

    def test_columns_that_may_be_channels_are_asked_about(self):
        for text in [table(f"time_ms,{names}", T, A, B) for names in (
                "OD (mV),OS (mV)", "Ch1 (mV),Ch2 (mV)", "L_mV,R_mV", "RE trial (mV),LE trial (mV)")]:
            with self.subTest(text):
                message = self.refusal(text)
                self.assertEqual(self.average(text, *self.advice(message, "--channel")).at(0.003), (-51, "mV", 1))
                self.assertEqual(self.average(text, *self.advice(message, "--table-columns")).at(0.003), BOTH)
                self.assertEqual(self.average(text, "--list").column("sweeps"), [1, 1])
        for text in table("time_ms,Vm (mV),Field (mV)", T, A, OTHER), table("", T, A, FLASH), \
                table("time_ms,V1,I1,V2,I2", T, A, OTHER, A, OTHER):
            advice = self.advice(self.refusal(text), "--channel")
            self.assertEqual(self.average(text, *advice, "--time-unit", "ms").at(0.003)[0], -51)

    def test_a_sweep_with_a_spike_is_no_stimulus(self):
        quiet = [0.1 * (t % 3) for t in range(30)]
        text = table("time_ms,a,b,c", range(30), quiet, quiet[:10] + [90, 90] + quiet[12:], quiet)
        self.assertEqual(self.average(text, "--spike-threshold", "20").at(0.003), (0, "", 2))

    def test_a_spectrum_is_not_averaged(self):
        self.assertIn("photorig spectrum", self.refusal(table("wl,a,b", range(400, 406), A, B)))

    def test_sweeps_may_have_names_of_their_own(self):
        self.check(BOTH, table("time_ms,before_mV,after_mV", T, A, B))

    def test_columns_are_chosen_by_number_or_name(self):
        options = "--time-column", "2", "--columns", "3,5-5", "--time-unit", "ms"
        self.assertEqual(self.average(table("", OTHER, T, A, FLASH, B), *options).at(0.003), (-50, "", 2))
        text = table("time_ms,OD (mV),x (mV),OS (mV)", T, A, OTHER, B)
        self.assertEqual(self.average(text, "--columns", "OD,os").at(0.003), BOTH)
        self.assertIn("4 (OS (mV))", self.refusal(text, "--columns", "5"))

    def test_sweeps_in_two_units_are_converted(self):
        microvolts = [1000 * value for value in B]
        self.check(BOTH, table("time_ms,sweep1_mV,sweep2_uV", T, A, microvolts))
        text = table("time_ms,a_mV,b_uV", T, A, microvolts)
        advice = self.advice(self.refusal(text), "--table-columns")
        self.assertEqual(self.average(text, *advice).at(0.003), BOTH)

    def test_each_sweep_may_have_its_column_of_time(self):
        self.check(BOTH, table("Time (ms),U (mV),Time (ms),U (mV)", T, A, T, B),
                   table("time_ms,time_s,a_mV,b_mV", T, [t / 1000 for t in T], A, B))
        text = table("Time (ms),U (mV),Time (ms),U (mV)", T, A, [t / 2 for t in T], B)
        self.assertIn("different times", self.refusal(text))
        self.assertEqual(self.average(text, "--time-column", "3", "--columns", "4").at(0.0015), (-49, "mV", 1))

    def test_a_short_sweep_between_blanks_keeps_its_place(self):
        text = table("time_ms a_mV b_mV", T, A[:4] + ["   "] * 2, B, separator="  ")
        self.assertEqual(self.average(text, "--select", "2").at(0.005), (-57, "mV", 1))


class LongTables(Tables):
    def test_sweeps_are_told_by_their_number_or_name(self):
        by_time = [t for t in T for _ in "ab"], [1, 2] * 6, [x for pair in zip(A, B) for x in pair]
        self.check(BOTH, TABLES / "long-table.csv",
                   table("time_ms,trial,response_mV", *by_time),
                   table("Sweep No,time_ms,U (mV)", [1] + [""] * 5 + [2] + [""] * 5, T * 2, A + B),
                   table(",time_ms,variable,value", range(12), T * 2, each("sweep1_mV", "sweep2_mV"), A + B),
                   table("time_ms,name,value", T * 3, each("a_mV", "b_mV", "mean_mV"), A + B + MEAN),
                   table("mouse,eye,trial,time_ms,U_mV", each("m", "m"), each("L", "L"), each("t1", "t2"), T * 2, A + B),
                   table("sweep,sample,time_ms,U_mV", each(1, 2), T * 2, T * 2, A + B),
                   table("sweep,time_ms,U_mV,photodiode_mV", each(0, 1), T * 2, A + B, FLASH * 2),
                   table("sweep,time_ms,U_mV", each(1, 2), T + [t + 1000 for t in T], A + B),
                   table("trial,time_ms,value,unit", each(1, 2), T * 2, A + B, each("mV", "mV")))

    def test_conditions_are_not_mixed_unasked(self):
        text = table("intensity,sweep,time_ms,U_mV", each(1, 1, 10, 10), each(1, 2, 1, 2), T * 4, A + B + A + A)
        message = self.refusal(text)
        self.assertEqual(self.average(text, *self.advice(message, "--channel")).at(0.003), BOTH)
        self.assertEqual(self.average(text, *self.advice(message, "--table-columns")).at(0.003), (-50.5, "mV", 4))

    def test_advice_for_sweeps_without_labels_leads_to_them(self):
        text = table("time_ms,U_mV", T * 2, A + B)
        advice = self.advice(self.refusal(text), "--table-columns")
        self.assertEqual(self.average(text, *advice).at(0.003), BOTH)
        text = table("", each(1, 2), [t / 1000 for t in T] * 2, A + B)
        self.assertIn("--time-column", self.refusal(text))
        self.assertEqual(self.average(text, "--time-column", "2").at(0.003), (-50, "", 2))

    def test_sweeps_with_other_times_are_refused_with_the_line(self):
        text = table("sweep,time_ms,U_mV", each(1, 2), T + [0, 1, 2, 4, 5, 6], A + B)
        self.assertIn(":11: this sweep has the time 4", self.refusal(text))

    def test_sweeps_may_lie_in_rows(self):
        self.check(BOTH, table("", ["time_ms", "a_mV", "b_mV"], *zip(T, A, B)))
        self.assertEqual(self.average(table("", *zip(T, A, B)), "--time-unit", "ms").at(0.003), (-50, "", 2))

    def test_an_exported_table_of_averages_gives_each_condition(self):
        self.record("pulses", [PULSE], "sim:limulus")
        self.export("pulses", "csv")
        file = self.folder / "pulses.csv/averages.csv"
        rows = list(csv.DictReader(file.read_text().splitlines()))
        means = [float(row["mean"]) for row in rows
                 if (row["condition"], row["channel"]) == (rows[0]["condition"], rows[0]["channel"])]
        averaged = self.average(file, *self.advice(self.refusal(file), "--channel"))
        self.assertEqual(averaged.column("mean"), means)
        self.assertEqual(averaged.rows[0]["unit"], rows[0]["unit"])


class Fits(Tables):
    def fit(self, kind, text, *options):
        return json.loads(self.photorig("fit", kind, self.path_of(text), "--json", *options).stdout)

    def test_a_step_response_has_one_exponent_however_its_time_is_written(self):
        ms = range(-100, 5000, 2)
        values = [9 * (t / 1000) ** -0.3 if t > 0 else 0 for t in ms]
        for text, *options in [(table("t/ms,Response..mV.", ms, values),), (table("# time_ms U", ms, values),),
                               (table("", ms, values), "--time-unit", "ms")]:
            self.assertAlmostEqual(self.fit("power-law", text, *options)["k"], 0.3, delta=0.005)

    def test_bumps_are_fitted_to_the_sweeps_alone(self):
        chance = random.Random(1)
        ms = range(-100, 500, 2)

        def sweep():
            starts = [chance.gauss(100, 25) for _ in range(chance.choice([0, 1, 1, 2, 3]))]
            return [round(chance.gauss(0, 0.01) - sum(
                ((t - start) / 20) ** 2 * math.exp((start - t) / 10) for start in starts if t > start), 4) for t in ms]

        sweeps = [sweep() for _ in range(60)]
        header = "time_ms," + ",".join(f"sweep{i}_nA" for i in range(60))
        mean = [sum(row) / 60 for row in zip(*sweeps)]
        self.assertEqual(self.fit("bumps", table(f",{header},mean_nA", range(300), ms, *sweeps, mean)),
                         self.fit("bumps", table(header, ms, *sweeps)))
