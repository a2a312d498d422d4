"""A lab with an LED array, and a cell whose every response can be worked out."""
import numpy as np
from scipy.integrate import odeint

from lab import Lab, read_csv

STAGES, TAU_S, FEEDBACK_MV, SENSITIVITY_MV, REST_MV = 6, 0.003, 100, 800, -60


def array_rig(simulation="", cell="", tables=""):
    """The cell absorbs all of the first LED, which is a line at its pigment's peak."""
    return f"""[simulation]
preset = "bee-green"
bench = "led-array"
{simulation}
[simulation.cell]
model = "cascade"
stages = {STAGES}
feedback_stage = {STAGES}
tau_ms = {1000 * TAU_S}
feedback_mv = {FEEDBACK_MV}
sensitivity_mv = {SENSITIVITY_MV}
noise_mv = 0.05
{cell}
[leds.green]
wavelength_nm = 544
width_nm = 4
{tables}
"""


def twins(count):
    return "".join(f"[leds.twin{i}]\nwavelength_nm = 544\nwidth_nm = 4\n" for i in range(count))


def electrodes(count):
    return "".join(f'[inputs.e{i}]\nunit = "mV"\n' for i in range(count))


def slopes(stages, _, level):
    return (np.r_[SENSITIVITY_MV * level, stages[:-1]] - stages * (1 + stages[-1] / FEEDBACK_MV)) / TAU_S


def adapted(level):
    return odeint(slopes, np.zeros(STAGES), [0, 1], args=(level,), mxstep=10**5)[-1]


def cascade_mv(levels, samples_each, rate_hz):
    """At the start of each sample, after adapting to the first level."""
    stages, course = adapted(levels[0]), []
    for level in levels:
        path = odeint(slopes, stages, np.arange(samples_each + 1) / rate_hz, args=(level,))
        course.extend(path[:-1, -1])
        stages = path[-1]
    return REST_MV + np.array(course)


class SignalLab(Lab):
    def write_waveform(self, name, step_s, values, header="time_s,level"):
        rows = "".join(f"{i * step_s:.7f},{value:.7f}\n" for i, value in enumerate(values))
        (self.folder / name).write_text(f"{header}\n{rows}")
        return f'protocol = "waveform"\nfile = "{name}"\n'

    def attempt(self, name, experiment, rig, status=0):
        (self.folder / f"{name}.toml").write_text(experiment)
        if not rig.startswith("sim:"):
            (self.folder / f"{name}-rig.toml").write_text(rig)
            rig = f"{name}-rig.toml"
        return self.photorig("run", f"{name}.toml", "--rig", rig, "--out", f"{name}.prig", "--speed", "max",
                             status=status)

    def play(self, name, experiment, rig):
        """Runs and exports, and gives what was said meanwhile."""
        said = self.attempt(name, experiment, rig).stderr
        self.export(name, "csv", out=name)
        return said

    def assert_refused(self, experiment, rig, pattern):
        self.assertRegex(self.attempt("refused", experiment, rig, status=2).stderr, pattern)
        self.assertFalse((self.folder / "refused.prig").exists())

    def table(self, name, table):
        return read_csv(self.folder / name / f"{table}.csv")

    def averages(self, name, column="mean", experiment="1"):
        by_channel = {}
        for row in self.table(name, "averages"):
            if row["experiment"] == experiment:
                by_channel.setdefault(int(row["channel"]), []).append(float(row[column] or "nan"))
        return {channel: np.array(values) for channel, values in by_channel.items()}
