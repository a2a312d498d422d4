"""One build's programs in a scratch folder, and the files in which a release is pinned."""
import contextlib
import json
import lzma
import os
import subprocess
import tempfile
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
DATA = SOURCE / "tests/data"
TODAY = Path(os.environ.get("PHOTORIG_BUILD_DIR", SOURCE / "build")) / "bin"
# Only ends a test that would hang.
PATIENCE_S = 120


def pinned(part):
    """Each release's folder, with the name and content of each of its pins of this part."""
    pins = [(folder, name, pin) for folder in sorted(DATA.glob("release-*"))
            for name, pin in json.loads(lzma.decompress((folder / f"{part}.json.xz").read_bytes())).items()]
    assert pins, f"no release has pinned its {part}"
    return pins


class Programs:
    def __init__(self, bin_folder=TODAY):
        self.bin = Path(bin_folder).resolve()
        # Short, since the path of a socket is limited.
        self._scratch = tempfile.TemporaryDirectory(prefix="photorig-test-", dir="/tmp")
        self.folder = Path(self._scratch.name)
        self._environment = dict(os.environ, XDG_RUNTIME_DIR=str(self.folder))
        self._environment.pop("PHOTORIG_SOCKET", None)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._scratch.cleanup()

    def write(self, files):
        for name, text in files.items():
            (self.folder / name).write_text(text, encoding="utf-8")

    def unpack(self, release, session):
        """The session, with its log if it has one."""
        for packed in release.glob(f"{session}.prig*.xz"):
            (self.folder / packed.stem).write_bytes(lzma.decompress(packed.read_bytes()))

    def call(self, program, *arguments, status=0):
        ended = subprocess.run([self.bin / program, *arguments], cwd=self.folder, env=self._environment,
                               stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", timeout=PATIENCE_S)
        if status is not None and ended.returncode != status:
            raise AssertionError(f"{program} {arguments}: status {ended.returncode}\n{ended.stdout}{ended.stderr}")
        return ended

    def photorig(self, *arguments, status=0):
        return self.call("photorig", *arguments, status=status)

    def run(self, case, session, rig="rig.toml", *flags):
        """Plays the experiments among the case's files, in their order."""
        self.write(case["files"])
        experiments = [name for name, text in case["files"].items() if text.startswith("protocol")]
        self.photorig("run", *experiments, "--rig", rig, "--out", session, *flags)

    def corrects(self):
        """Whether results are corrected unless `export --raw` is asked for."""
        return "--raw" in self.photorig("export", "--help").stdout

    @contextlib.contextmanager
    def started(self, program, *arguments, ready):
        """Gives the process, and the lines that it printed before it was ready."""
        with subprocess.Popen([self.bin / program, *arguments], cwd=self.folder, env=self._environment,
                              stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
                              encoding="utf-8") as process:
            try:
                lines = []
                while (line := process.stdout.readline()) != ready + "\n":
                    assert line, f"{program} {arguments} ended before it was ready"
                    lines.append(line.rstrip("\n"))
                yield process, lines
            finally:
                process.terminate()
