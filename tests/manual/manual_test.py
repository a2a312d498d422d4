"""The manual's generated parts, and its links."""
import collections
import re
import unittest

from lab import BUILD, SOURCE, Lab
from make_manual import DOCS, keys_page, pictures

PAGES = [SOURCE / "README.md", *sorted(DOCS.rglob("*.md"))]


def prose(page):
    return re.sub(r"^ *```.*?^ *```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    """As GitHub makes them of headings."""
    seen = collections.Counter()
    for heading in re.findall(r"^#+ (.*)", prose(page), re.MULTILINE):
        anchor = re.sub(r"[^\w\- ]", "", re.sub(r"\]\(.*?\)", "", heading).lower()).replace(" ", "-")
        yield anchor + (f"-{seen[anchor]}" if seen[anchor] else "")
        seen[anchor] += 1


def links(page):
    for link in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`]*`", "", prose(page))):
        if "://" not in link:
            path, _, anchor = link.partition("#")
            yield link, (page.parent / path).resolve() if path else page, anchor


class Keys(Lab):
    def test_the_page_is_what_the_programs_print(self):
        self.maxDiff = None
        self.assertEqual((DOCS / "keys.md").read_text(), keys_page(), "./dev manual keys writes it anew")

    def test_every_key_has_a_meaning(self):
        self.assertEqual([row for row in keys_page().splitlines() if row.endswith("|  |")], [])

    def test_a_range_is_the_one_that_a_file_is_held_to(self):
        self.assertIn("| `repeats` | whole, 1 to 1e6 | 1 |", self.photorig("keys", "waveform").stdout)
        (self.folder / "w.toml").write_text('protocol = "waveform"\nfile = "w.csv"\nrepeats = 1000001\n')
        ended = self.photorig("run", "w.toml", "--rig", "sim:bee-blue", "--out", "w.prig", status=2)
        self.assertIn("repeats must be from 1 to 1e+06", ended.stderr)

    def test_each_subject_is_a_part_of_the_whole(self):
        parts = [self.photorig("keys", subject).stdout
                 for subject in ("experiment", "recipe", "rig", "calibration", "simulation")]
        self.assertEqual("\n".join(parts), self.photorig("keys").stdout)
        self.assertEqual(parts[-1], self.call(BUILD / "bin/photorig-sim", "--keys").stdout)

    def test_a_misspelt_subject_is_answered_with_the_nearest(self):
        self.assertIn("Did you mean pulse?", self.photorig("keys", "puls", status=2).stderr)


class Links(unittest.TestCase):
    def test_every_file_and_heading_that_is_linked_exists(self):
        broken = [f"{page.relative_to(SOURCE)}: {link}" for page in PAGES for link, target, anchor in links(page)
                  if not target.exists() or (anchor and anchor not in anchors(target))]
        self.assertEqual(broken, [], "\n".join(broken))

    def test_every_page_and_picture_is_linked_from_another_page(self):
        linked = {target for page in PAGES for _, target, _ in links(page) if target != page}
        self.assertEqual({*PAGES[1:], *DOCS.glob("pictures/*")} - linked, set())

    def test_every_picture_can_be_made_anew(self):
        self.assertEqual({file.stem for file in DOCS.glob("pictures/*")}, set(pictures()))
