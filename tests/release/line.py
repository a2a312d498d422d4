"""The line between host and board, heard by a relay that shares no code with either.

The relay holds both ends to the release's protocol: the host gets the release's Identity, and the
simulated board a bare Hello. It leaves out what depends on the host's timing: pings, and a frame
that repeats the one before it.
"""
import binascii
import contextlib
import os
import re
import select
import struct
import threading
import tty

import promises
import sessions

HELLO, PING, HALT, START, CLEAR, TABLE, ENQUEUE, CAPS, IDENTITY = 0x01, 0x02, 0x03, 0x10, 0x11, 0x12, 0x13, 0x15, 0x81
SEGMENT = struct.Struct("<IBHHHIIHHI")
SHUTTER_OPEN = 1


def stuffed(message):
    """Type, sequence and payload as they go on the line, less the zero that ends them."""
    crc = binascii.crc_hqx(message, 0xFFFF) ^ 0xFFFF
    return b"".join(bytes([len(run) + 1]) + run for run in (message + crc.to_bytes(2, "big")).split(b"\0"))


def unstuffed(frame):
    runs = []
    while frame:
        runs.append(frame[1:frame[0]])
        frame = frame[frame[0]:]
    return b"\0".join(runs)[:-2]


class Relay:
    def __init__(self, board_port, identity):
        """With no `identity`, it learns the board's."""
        self.identity = identity
        self.sent = []
        self._board = os.open(board_port, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        self._host, self._hosts_end = os.openpty()
        os.set_blocking(self._host, False)
        tty.setraw(self._board)
        tty.setraw(self._hosts_end)
        self.port = os.ttyname(self._hosts_end)
        self._ended, self._end = os.pipe()
        self._thread = threading.Thread(target=self._carry)
        self._thread.start()

    def close(self):
        os.write(self._end, b".")
        self._thread.join()
        for descriptor in self._board, self._host, self._hosts_end, self._ended, self._end:
            os.close(descriptor)

    def _from_host(self, frame):
        message = unstuffed(frame)
        # A host cannot know the board before its Hello, whose payload may therefore grow.
        if message[:1] == bytes([HELLO]) and frame == stuffed(message):
            frame = stuffed(message[:2])
        if frame and frame != stuffed(bytes([PING, 0])) and self.sent[-1:] != [frame.hex()]:
            self.sent.append(frame.hex())
        return frame

    def _from_board(self, frame):
        if frame[1:2] != bytes([IDENTITY]):
            return frame
        message = unstuffed(frame)
        self.identity = self.identity or message[2:].hex()
        identity = bytes.fromhex(self.identity)
        just_booted = message[3:4]
        return stuffed(message[:2] + identity[:1] + just_booted + identity[2:])

    def _carry(self):
        routes = {self._host: (self._from_host, self._board), self._board: (self._from_board, self._host)}
        unended, unsent = dict.fromkeys(routes, b""), dict.fromkeys(routes, b"")
        while True:
            readable, writable, _ = select.select([*routes, self._ended], [end for end in routes if unsent[end]], [])
            for end in writable:
                with contextlib.suppress(BlockingIOError):
                    unsent[end] = unsent[end][os.write(end, unsent[end]):]
            for end in routes.keys() & readable:
                pass_on, other_end = routes[end]
                *frames, unended[end] = (unended[end] + os.read(end, 1 << 16)).split(b"\0")
                unsent[other_end] += b"".join(pass_on(frame) + b"\0" for frame in frames)
            if self._ended in readable and self._host not in readable:
                return


def overhear(programs, case, identity=None):
    """Runs the case on a simulated bench whose ports the host takes for real ones."""
    programs.write(case["files"])
    with programs.started("photorig-sim", "--rig", "rig.toml", "--clock", "lockstep", "--speed", "max",
                          ready="# ready") as (_, lines):
        described = dict(line.split(" = ", 1) for line in lines if re.match(r"[\w.]+ = ", line))
        with contextlib.closing(Relay(described["board.port"].strip('"'), identity)) as relay:
            keys = {**described, **case["host_keys"], "board.port": f'"{relay.port}"'}
            programs.write({"relayed.toml": "".join(f"{key} = {value}\n" for key, value in keys.items())})
            programs.run(case, "heard.prig", "relayed.toml")
    return {"identity": relay.identity, "sent": relay.sent}


def is_dark(frame):
    message = unstuffed(bytes.fromhex(frame))
    if message[0] != ENQUEUE:
        return message[0] in (HALT, START, CLEAR, TABLE, CAPS)
    return all(not (flags & SHUTTER_OPEN or level or amplitude)
               for _, _, flags, level, amplitude, *_ in SEGMENT.iter_unpack(message[5:]))


def of_frames(was, now):
    """When the session is over, the host may tidy the bench in the dark."""
    for index, frame in enumerate(was):
        if now[index:index + 1] != [frame]:
            yield promises.differs(frame, "".join(now[index:index + 1]), f"frame {index} from the host")
            return
    yield from (f"after the session came {frame}" for frame in now[len(was):] if not is_dark(frame))


def recorded(programs, case):
    """The session's copy of the program, and of what the board answered."""
    path = programs.folder / "heard.prig"
    record = {"segments": sessions.rows(path, "segments")}
    if not case.get("first_sweep_only"):
        record.update(marks=sessions.rows(path, "marks"), samples=sessions.digest(path))
    return record


def of_case(programs, pin):
    yield from of_frames(pin["sent"], overhear(programs, pin, pin["identity"])["sent"])
    yield from promises.of_value(pin["recorded"], recorded(programs, pin), "the session")
