"""Writes docs/keys.md and the pictures in docs/pictures. Arguments name those to make: keys, or a picture."""
import os
import shlex
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
PHOTORIG = Path(os.environ.get("PHOTORIG_BUILD_DIR", SOURCE / "build")).resolve() / "bin/photorig"
DOCS = SOURCE / "docs"

KEYS_OPENING = """# Keys

Every key of every file, with its values and its default. [Settings files](settings.md) explains the files,
and each [method's page](methods.md) how to choose its keys.

- A range includes its ends. The rig or another key may narrow it, and the refusal then says why.
- A list is written `[1, 2, 5]`, and one number may stand for a list of one. Text goes in quotes.
- Where the default is blank, the meaning says what happens without the key, or its part is not used.
- `NAME` is a name of your choice. In a simulated rig, the preset and the disturbances replace many defaults.

`photorig keys` prints these tables, and `photorig keys pulse` one method's. They are made from the
descriptions against which files are checked, so do not edit this page: `./dev manual keys` writes it.

"""


def keys_page():
    return KEYS_OPENING + subprocess.run([PHOTORIG, "keys"], check=True, stdout=subprocess.PIPE, text=True).stdout


def pictures():
    return tomllib.loads((Path(__file__).parent / "pictures.toml").read_text())


def draw(name, picture):
    with tempfile.TemporaryDirectory(prefix="photorig-", dir="/tmp") as scratch:
        environment = dict(os.environ, XDG_RUNTIME_DIR=scratch)
        environment.pop("PHOTORIG_SOCKET", None)
        session = Path(scratch) / "cell.prig"
        run = ["run", *shlex.split(picture["run"]), "--out", session, "--speed", "max"]
        figure = ["figure", session, *shlex.split(picture["figure"]), "--heading", "", "--no-csv", "--dpi", "100",
                  "--text-pt", "9", "--force", "--out", DOCS / "pictures" / f"{name}.png"]
        for words in (run, figure):
            ended = subprocess.run([PHOTORIG, *words], cwd=DOCS / "examples", env=environment,
                                   capture_output=True, text=True)
            if ended.returncode != 0:
                sys.exit(f"{name}: {ended.stderr}")


def main(names):
    known = ["keys", *pictures()]
    for name in names:
        if name not in known:
            sys.exit(f"There is no picture {name}. The names are {', '.join(known)}")
    (DOCS / "pictures").mkdir(exist_ok=True)
    for name in names or known:
        print(name, flush=True)
        if name == "keys":
            (DOCS / "keys.md").write_text(keys_page())
        else:
            draw(name, pictures()[name])


if __name__ == "__main__":
    main(sys.argv[1:])
