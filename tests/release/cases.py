"""What pin.py asks of a release. The pins carry their own cases, so a change here is for the next release.

The cells are quiet and the responses whole, so that no result is one of those that are wrong and
may be corrected. No experiment stops early, since that follows from its errors.
"""
import cmath
import math

from programs import DATA, SOURCE


def rig(preset, *more, top="sample_rate_hz = 1000"):
    return "\n".join([top, "[simulation]", f'preset = "{preset}"', *more, ""])


def experiment(protocol, **keys):
    return "".join(f"{key} = {value!r}\n" for key, value in {"protocol": protocol, **keys}.items())


def case(rig_text, *experiments, files=None, **more):
    numbered = {f"experiment-{number}.toml": text for number, text in enumerate(experiments, 1)}
    return {"files": {"rig.toml": rig_text, **numbered, **(files or {})}, "host_keys": {}, **more}


BEE = rig("bee-blue", "seed = 7")
QUIET = ("adc_bits = 16", "[simulation.cell]", "noise_mv = 0.02", "gain_noise_log = 0", "bump_area_mv_ms = 0")
QUIET_BEE = rig("bee-green", "seed = 3", *QUIET)
WAVELENGTHS_NM = [360, 400, 440, 480, 520]

RAMPS = experiment("spectral-scan", wavelengths_nm=WAVELENGTHS_NM + [620], criteria=[5, 10], interval_s=1, repeats=2,
                   fit="pigment")
SHORT_SCAN = experiment("spectral-scan", wavelengths_nm=WAVELENGTHS_NM[:4], criteria=10, interval_s=1, fit="pigment")
REFERENCED = experiment("spectral-scan", wavelengths_nm=[380, 460, 500], criteria=10, interval_s=1, reference_nm=440,
                        reference_every=2)
FLASHES = experiment("spectral-scan", wavelengths_nm=[400, 480], criteria=[5, 10], method="flashes", flash_ms=100,
                     interval_s=0.6)
FLASH_SCAN = experiment("flash-scan", wavelengths_nm=WAVELENGTHS_NM, intensities=8, flash_ms=100, interval_s=0.6)
# So high a precision is never reached, and the ramps are always as many.
FIND_PEAK = experiment("find-peak", wavelengths_nm=WAVELENGTHS_NM, criteria=10, interval_s=1, target_se_nm=0.05,
                       max_ramps=5)
SINE = experiment("sine", mean_levels=[0.02, 0.1], modulation=0.1, frequencies_hz=[4, 9, 17], cycles=12, adapt_s=0.5,
                  settle_s=0.3)
PULSES = experiment("pulse", mean_levels=0.1, amplitudes=[0.03, -0.03], width_ms=5, before_ms=30, sweep_ms=140,
                    repeats=6, adapt_s=0.5, frequencies_hz=[4, 9, 17], sample_rate_hz=2000)
DARK_FLASHES = experiment("pulse", amplitudes=[0.004, 0.016, 0.06, 0.25, 1], width_ms=4, before_ms=20, sweep_ms=130,
                          interval_s=0.31, repeats=4, adapt_s=0.2, fit="intensity")
MULTISINE = experiment("multisine", mean_levels=0.1, modulation=0.15, frequencies_hz=[2.7, 6.3, 11.7], cycles=6,
                       adapt_s=0.5, settle_s=0.5)
ENSEMBLE = experiment("flash-ensemble", levels=[0.04, 0.1264], flashes_per_run=10, sets=2, interval_s=2,
                      sample_rate_hz=200)
FEW_FLASHES = experiment("pulse", amplitudes=[0.05, 0.2], width_ms=5, before_ms=20, sweep_ms=110, repeats=3, adapt_s=0.2)
SHORT_SINE = experiment("sine", mean_levels=0.1, modulation=0.1, frequencies_hz=[7, 13], cycles=12, adapt_s=0.5,
                        settle_s=0.3)
SPECTRUM = "wavelength_nm,sensitivity\n300,0.2\n360,0.4\n440,1\n500,0.3\n600,0.01\n700,0.001\n"

# Recorded by `photorig run`.
SESSIONS = {
    "scans": case(BEE, RAMPS, REFERENCED, FLASHES, FLASH_SCAN),
    # Its later ramps follow from an estimate, which may be bettered.
    "find-peak": case(BEE, FIND_PEAK, first_sweep_only=True),
    "dynamics": case(QUIET_BEE, SINE, PULSES, DARK_FLASHES, MULTISINE),
    "bumps": case(rig("limulus-ventral"), ENSEMBLE),
    "calibrated": case(
        rig("bee-blue", "[simulation.cell]", 'sensitivity_file = "spectrum.csv"',
            top='sample_rate_hz = 1000\ncalibration = "calibration.toml"'),
        experiment("spectral-scan", wavelengths_nm=[360, 440, 500], criteria=10, interval_s=1), FEW_FLASHES,
        files={"calibration.toml": (DATA / "calibration-1.toml").read_text(), "spectrum.csv": SPECTRUM}),
}


def relayed(rig_text, *experiments, host_keys=None, **more):
    return {**case(rig_text, *experiments, **more), "host_keys": {"sample_rate_hz": 1000, **(host_keys or {})}}


WIRE = {
    "ramps": relayed(BEE, SHORT_SCAN.replace("fit = 'pigment'\n", ""), host_keys={"sample_rate_hz": 5000}),
    "ramps on a background": relayed(
        rig("bee-uv"), REFERENCED + "background_level = 0.05\nadapt_s = 0.5\n",
        host_keys={"light.through_wedge": "false"}),
    "ramps to a falling response": relayed(
        rig("limulus-ventral"), experiment("spectral-scan", wavelengths_nm=[500], criteria=-5, ramp_ms=2000)),
    "a scan by flashes": relayed(BEE, FLASHES),
    "flash-scan": relayed(BEE, FLASH_SCAN),
    "find-peak": relayed(BEE, FIND_PEAK, first_sweep_only=True),
    "sine": relayed(rig("limulus-adapting"), SINE),
    "multisine": relayed(rig("limulus"), MULTISINE),
    "pulse, at two rates": relayed(rig("bee-green"), PULSES, FEW_FLASHES),
    "flash-ensemble": relayed(rig("limulus-ventral"), ENSEMBLE.replace("flashes_per_run = 10", "flashes_per_run = 2")),
    "triggered pulses and their blanks, with caps, on a glow tube and an untidy cell": relayed(
        rig("bee-blue", 'light = "glow-tube"', "[simulation.bench]", "trigger_period_s = 0.25", "[simulation.cell]",
            "hum_mv = 0.2", "drift_mv_per_s = 0.01", "drift_log_per_s = 0.001", "spike_rate_hz = 1", "artefact_mv = 1",
            "[light]", "through_shutter = true"),
        FEW_FLASHES + "trigger_wait_s = 1\nartefact_sweeps = 2\n",
        host_keys={"light.max_level": 0.9, "shutter.max_open_s": 20, "light.through_shutter": "true"}),
}


def call(method, *, at_rest=False, varies=(), **params):
    return {"call": method, "params": params, "at_rest": at_rest, "varies": list(varies)}


def until(kind, count=1):
    return {"await": kind, "count": count}


def listed(*texts):
    return [{"text": text, "name": f"{text.split(chr(39))[1]}.toml"} for text in texts]


def talk(rig_text, *steps, varies=()):
    return {"files": {"rig.toml": rig_text}, "steps": list(steps), "varies": list(varies),
            "arguments": ["--rig", "rig.toml", "--clock", "lockstep", "--speed", "max"]}


def by_hand(method, **params):
    return [call(method, **params), {"await_hand": True}]


ABOUT = {"experimenter": "Ünal", "species": "Apis mellifera", "preparation": "intact eye"}
SUBSCRIBE = call("subscribe", topics=["events", "results"])
# The engine may or may not have taken up the experiment, or the session, when it answers.
STARTING = ("state",)
# It asks for each wavelength and waits, which holds an experiment still.
FILTERS_BY_HAND = rig("bee-blue", "[wavelength_selector]", 'driver = "manual"')
ONE_RAMP = experiment("spectral-scan", wavelengths_nm=440, criteria=10, interval_s=1)
EXAMPLES = [text for text in (file.read_text() for file in sorted((SOURCE / "docs/examples").glob("*.toml")))
            if "\nprotocol = " in "\n" + text]

TWO_CELLS = talk(
    BEE, SUBSCRIBE, call("open", session="FOLDER/two-cells.prig", cell="Zelle α", **ABOUT),
    call("note", text='=first, "quoted"\nand 5 µm deep'),
    call("queue", experiments=listed(SHORT_SCAN, FEW_FLASHES)), until("experiment_finished", 2),
    call("reject", sweeps=[6, 7]), call("restore", sweeps=[7]),
    *by_hand("flash", level=0.2, width_ms=10),
    call("new_cell"), call("describe", cell="B"), call("note", text="second cell"),
    call("queue", experiments=listed(SHORT_SCAN, FEW_FLASHES, SHORT_SINE)), call("cancel", experiment=5),
    until("experiment_finished", 4), call("close"))
# In real time, so that the kill cuts the second experiment short.
KILLED = {**talk(
    BEE, SUBSCRIBE, call("open", session="FOLDER/killed.prig", cell="A", **ABOUT),
    call("queue", experiments=listed(ONE_RAMP, FEW_FLASHES.replace("repeats = 3", "repeats = 1000"), SHORT_SINE)),
    until("result", 8), call("reject", sweeps=[3]), call("note", text="the last words")),
    "arguments": ["--rig", "rig.toml", "--clock", "lockstep"]}

TALKS = {
    "a session from run": talk(
        QUIET_BEE, call("status", at_rest=True, varies=["bench", "busy_by_hand"]), call("subscribe"),
        call("run", experiments=listed(FEW_FLASHES, SHORT_SINE, SHORT_SCAN.replace("360, 400", "520, 560")),
             session="FOLDER/run.prig", cell="A", varies=STARTING, **ABOUT),
        until("session_closed"), until("fit"), call("unsubscribe", topics=["trace"]),
        call("results", at_rest=True), call("results", experiment=1, max_points=20, at_rest=True),
        call("results", experiment=2, at_rest=True), call("status"), call("unsubscribe"), call("shutdown")),
    "an open session with two cells": talk(
        BEE, SUBSCRIBE, call("open", session="FOLDER/open.prig", cell="A"), call("describe", **ABOUT),
        call("note", text="Größe: 5 µm"), call("queue", experiments=listed(FEW_FLASHES), varies=STARTING),
        until("experiment_finished"), call("status", at_rest=True, varies=["bench", "busy_by_hand"]),
        call("reject", sweeps=[2, 3]), call("restore", sweeps=[3]), call("results", at_rest=True),
        call("reject", sweeps=[99]), call("open", session="FOLDER/second.prig"),
        call("new_cell"), call("describe", cell="B"), call("new_cell", cell="C"),
        call("stop"), call("close"), until("session_closed")),
    "the queue": talk(
        FILTERS_BY_HAND, SUBSCRIBE, call("open", session="FOLDER/queue.prig"),
        call("queue", experiments=listed(ONE_RAMP, FEW_FLASHES, SHORT_SINE, MULTISINE), varies=STARTING),
        until("prompt"), call("status", at_rest=True), call("new_cell"), call("light", level=0.1),
        call("reorder", experiments=[4, 3]), call("cancel", experiment=4), call("cancel", experiment=1),
        call("replace", experiment=2, text=ONE_RAMP.replace("440", "480"), name="other.toml"),
        call("cancel", experiment=3), call("pause"), call("resume", varies=["prompt"]), until("prompt", 2),
        call("confirm", varies=["experiment", "session", "queue", "prompt"]), until("prompt", 3),
        call("queue", experiments=listed(FEW_FLASHES)), call("stop"), call("close"), until("session_closed"),
        varies=["tables"]),
    "orders by hand": talk(
        BEE, SUBSCRIBE, call("open", session="FOLDER/hand.prig"), *by_hand("wavelength", wavelength_nm=440),
        *by_hand("wedge", density=1.5), *by_hand("shutter", open=True), call("status", at_rest=True, varies=[
            "elapsed_s", "samples", "resting", "drift_per_min"]),
        *by_hand("shutter", open=False), *by_hand("light", level=0.01), *by_hand("light", level=0),
        *by_hand("flash", level=0.01, width_ms=10), call("criterion", value=8),
        call("check", experiments=listed(ONE_RAMP.replace("criteria = 10\n", ""))),
        call("close"), until("session_closed")),
    "a sweep that is left out": talk(
        rig("bee-blue", "[simulation.bench]", "amplifier_limit_mv = 50"), SUBSCRIBE,
        call("run", experiments=listed(FEW_FLASHES), session="FOLDER/clipped.prig", varies=STARTING),
        until("session_closed")),
    "a board that is unplugged": talk(
        rig("bee-blue", "[simulation.faults]", 'folder = "bench"', 'script = "0.5 unplug board 0.1"'),
        call("subscribe", topics=["events"]),
        call("run", experiments=listed(FEW_FLASHES.replace("adapt_s = 0.2", "adapt_s = 2")), session="FOLDER/cut.prig",
             varies=STARTING),
        until("reconnected"), call("status"), call("resume", varies=["state", "session", "experiment"]),
        until("session_closed"), varies=["tables", "lost_samples"]),
    "the manual's examples": talk(
        rig("bee-blue", top=""), call("check", experiments=[{"text": text} for text in EXAMPLES], at_rest=True)),
    "refusals": talk(
        BEE, {"line": "{"}, {"line": "[]"}, {"line": '{"id": 1, "method": "status"}'},
        {"line": '[{"jsonrpc": "2.0", "method": "status"}, {"jsonrpc": "2.0", "id": "a", "method": "subscribe", '
                 '"params": {"topics": ["events"]}}, {"jsonrpc": "2.0", "id": "b", "method": "no_such_method"}]'},
        {"line": '{"jsonrpc": "2.0", "id": 1, "method": "status", "params": [1]}'},
        call("no_such_method"), call("status", no_such_key=1), call("subscribe", topics=["no_such_topic"]),
        call("note"), call("note", text="no session"), *map(call, ("pause", "resume", "confirm", "close", "results")),
        call("describe", cell="A"), call("new_cell"), call("queue", experiments=listed(FEW_FLASHES)),
        call("reject", sweeps=[1]), call("cancel", experiment=1), call("stop"),
        call("check", experiments=listed(FEW_FLASHES + "no_such_key = 1\n")),
        call("run", experiments=listed(FEW_FLASHES), session="relative.prig"),
        call("run", experiments=listed(FEW_FLASHES), session="FOLDER/rig.toml"),
        call("open", session="FOLDER/no-such-folder/a.prig"),
        call("light", level=2), call("light", level="bright"), call("flash", level=0.1), call("wedge", density=9),
        call("wavelength", wavelength_nm=5), call("criterion", value=0)),
    "a replay": {**talk(
        "", SUBSCRIBE, call("status", at_rest=True), call("note", text="refused"),
        call("resume", varies=["state", "session", "experiment", "queue"]), until("session_closed"),
        until("fit", 2), call("results", experiment=2, at_rest=True)),
        "session": "two-cells", "arguments": ["--replay", "two-cells.prig", "--speed", "max"]},
}


def command(line, **files):
    return {"arguments": line.split(), "files": {name.replace("_", "."): text for name, text in files.items()}}


def bode_table(response):
    """With errors of about 1% that need no seed."""
    rows = []
    for index, frequency_hz in enumerate(0.004 * 1.6 ** step for step in range(11)):
        value = response(2j * cmath.pi * frequency_hz) * cmath.exp(0.01 * cmath.exp(2.4j * index))
        rows.append(f"{frequency_hz:.6g},{abs(value):.6g},{math.degrees(cmath.phase(value)):.6g}\n")
    return "frequency_hz,gain,phase_deg\n" + "".join(rows)


COMMANDS = [
    command("spectral a.csv", a_csv=(SOURCE / "docs/examples/readings.csv").read_text()),
    command("average a.csv", a_csv="time_s,a_mV,b_mV,c_mV\n0,1,2,4\n0.001,2,3,7\n0.002,0,1,1.5\n"),
    command("fit lead a.csv --json", a_csv=bode_table(lambda s: 0.6 * (1 + 6 * s) / (1 + 3.6 * s))),
    command("fit power-law a.csv --json", a_csv=bode_table(lambda s: 2 * s ** 0.27)),
    command("run a.toml --rig sim:bee-uv --seed 5 --speed max --out new.prig --cell A --json", a_toml=FEW_FLASHES),
    command("replay calibrated.prig --speed max --json"),
    command("fit pigment scans.prig --json"),
    command("fit pigment scans.prig --experiment 1 --template stavenga --json"),
    command("fit pigment two-cells.prig --experiment 3 --json"),
    command("fit intensity dynamics.prig --experiment 3 --json"),
    command("fit cascade dynamics.prig --experiment 3 --stages 8 --json"),
    command("fit bumps bumps.prig --json"),
    command("fit lead bumps.prig --json"),
    command("info missing.prig --json"),
    command("run a.toml --rig sim:bee-uv --out new.prig --json", a_toml="protocol = 'no-such-protocol'\n"),
    command("export scans.prig --no-such-flag"),
]
