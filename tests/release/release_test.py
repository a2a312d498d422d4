"""Today's programs against every pinned release."""
import unittest

import commands
import line
import sessions
import talks
from programs import Programs, pinned
from promises import check, of_value


class Pins(unittest.TestCase):
    def for_each(self, part, departures):
        for release, name, pin in pinned(part):
            with self.subTest(name, release=release.name), Programs() as programs:
                if part == "sessions" or "session" in pin:
                    programs.unpack(release, pin.get("session", name))
                check(departures(programs, release, name, pin))


class Sessions(Pins):
    def test_info_tells_the_same_of_each(self):
        self.for_each("sessions", lambda programs, _, name, pin: of_value(
            pin["info"], sessions.info(programs, name), "info"))

    def test_each_gives_the_same_tables(self):
        self.for_each("sessions", lambda programs, _, name, pin: sessions.of_tables(programs, name, pin))


class Seeds(Pins):
    def test_a_rerun_records_the_same_samples_in_the_same_tables(self):
        self.for_each("sessions", lambda programs, _, name, pin: sessions.of_rerun(programs, name, pin))


class Wire(Pins):
    def test_a_released_board_gets_the_same_bytes_and_answers_alike(self):
        self.for_each("wire", lambda programs, _, __, pin: line.of_case(programs, pin))


class Daemon(Pins):
    def test_it_replies_and_notifies_alike(self):
        self.for_each("talks", lambda programs, _, __, pin: talks.of_talk(
            pin, talks.hold(programs, pin), programs.corrects()))


class Commands(Pins):
    def test_each_takes_the_same_flags(self):
        self.for_each("usage", lambda programs, _, name, pin: commands.of_usage(
            pin, commands.usage(programs, *name.split()), name))

    def test_each_answers_alike(self):
        self.for_each("commands", lambda programs, release, _, pin: commands.of_answer(
            pin, commands.answer(programs, release, pin), programs.corrects()))
