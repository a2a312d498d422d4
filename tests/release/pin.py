"""Pins a release:  python3 tests/release/pin.py BIN_FOLDER tests/data/release-COMMIT

BIN_FOLDER holds that release's programs. The folder that is made never changes again.
"""
import json
import lzma
import sys
from pathlib import Path

import cases
import commands
import line
import sessions
import talks
from programs import Programs


def keep(out: Path, name: str, content: bytes, programs: Programs | None = None) -> None:
    assert programs is None or bytes(programs.folder) not in content, f"{name} names the scratch folder"
    (out / f"{name}.xz").write_bytes(lzma.compress(content))


def record_sessions(bin_folder: Path, out: Path) -> None:
    with Programs(bin_folder) as programs:
        for name, case in cases.SESSIONS.items():
            programs.run(case, f"{name}.prig", "rig.toml", "--speed", "max")
        talks.hold(programs, cases.TWO_CELLS)
        with talks.talking(programs, cases.KILLED) as (daemon, _):
            daemon.kill()
        for file in [*programs.folder.glob("*.prig"), programs.folder / "killed.prig-wal"]:
            keep(out, file.name, file.read_bytes(), programs)


def session_pin(programs: Programs, out: Path, name: str) -> dict:
    programs.unpack(out, name)
    flags = [] if name in ("scans", "dynamics", "bumps") else ["--sweeps"]
    rerun = programs.photorig("rerun", f"{name}.prig", "--out", "again.prig", "--json", status=None)
    return {"info": sessions.info(programs, name), "export_flags": flags,
            "tables": sessions.export(programs, name, *flags),
            "rerun_status": rerun.returncode, "rerun": json.loads(rerun.stdout),
            "first_sweep_only": cases.SESSIONS.get(name, {}).get("first_sweep_only", False)}


def wire_pin(programs: Programs, _: Path, name: str) -> dict:
    case = cases.WIRE[name]
    return {**case, **line.overhear(programs, case), "recorded": line.recorded(programs, case)}


def talk_pin(programs: Programs, out: Path, name: str) -> dict:
    talk = cases.TALKS[name]
    if "session" in talk:
        programs.unpack(out, talk["session"])
    return {**talk, **talks.hold(programs, talk)}


def command_pin(programs: Programs, out: Path, name: str) -> dict:
    call, = (each for each in cases.COMMANDS if " ".join(each["arguments"]) == name)
    return {**call, **commands.answer(programs, out, call)}


def pin(bin_folder: Path, out: Path) -> None:
    out.mkdir()
    record_sessions(bin_folder, out)
    for part, make, names in (("sessions", session_pin, [*cases.SESSIONS, "two-cells", "killed"]),
                              ("wire", wire_pin, cases.WIRE), ("talks", talk_pin, cases.TALKS),
                              ("commands", command_pin, [" ".join(each["arguments"]) for each in cases.COMMANDS])):
        pins = {}
        for name in names:
            with Programs(bin_folder) as programs:
                pins[name] = make(programs, out, name)
                assert str(programs.folder) not in json.dumps(pins[name]), f"{name} names the scratch folder"
        keep(out, f"{part}.json", json.dumps(pins, indent=1).encode())
    with Programs(bin_folder) as programs:
        keep(out, "usage.json", json.dumps(commands.usages(programs), indent=1).encode())


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    pin(Path(sys.argv[1]), Path(sys.argv[2]))
