"""Talks with a daemon. A talk has its `files`, the daemon's `arguments`, and `steps`, each one of

    {"call": METHOD, "params": {...}}   a request, whose reply is kept
    {"line": TEXT}                      likewise, as it stands
    {"await": KIND, "count": N}         until N events of that kind, or notifications of that method, have come
    {"await_hand": True}                until the orders by hand have been carried out

A reply's times and counts are pinned only if its step says `"at_rest": True`, and never the keys in
its `"varies"`. FOLDER stands for the scratch folder.
"""
import contextlib
import json
import socket
from dataclasses import replace

import promises
from programs import PATIENCE_S

TRACE_SAMPLES = 100
ALWAYS = promises.Leeway().typed("process", "software", "utc", "message", "saved_s", "sample", "stimulus")
# These move on while a request is answered.
IN_PASSING = ALWAYS.typed("elapsed_s", "remaining_s", "progress", "samples", "recording", "busy_by_hand",
                          "clipping").present("resting", "drift_per_min", "bench", "devices")
RELEASED_KINDS = {"result", "fit", "experiment_started", "experiment_finished", "experiment_cancelled",
                  "session_closed", "paused", "resumed", "stopped", "note", "new_cell", "cell_renamed",
                  "rejected", "restored", "prompt", "manual", "device", "fault", "reconnected"}
# The orders that are kept, with the kinds that have no place in each: instruments move on for the
# next sweep while the last is saved and analysed, and a fit comes when it is done.
ORDERS = {"events and results": {"fit", "device", "prompt"}, "events": {"fit", "result"},
          "fits": RELEASED_KINDS - {"fit"}}


class Client:
    def __init__(self, path, folder):
        self.notifications = []
        self._folder = str(folder)
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.settimeout(PATIENCE_S)
        self._socket.connect(path)
        self._lines = self._socket.makefile(encoding="utf-8")

    def close(self):
        self._lines.close()
        self._socket.close()

    def _reply_or_none(self):
        line = self._lines.readline()
        assert line, "the daemon has hung up"
        message = json.loads(line.replace(self._folder, "FOLDER"))
        if "method" not in message:
            return message
        self.notifications.append(message)
        return None

    def exchange(self, line):
        self._socket.sendall(line.replace("FOLDER", self._folder).encode() + b"\n")
        while (reply := self._reply_or_none()) is None:
            pass
        return reply

    def call(self, method, params, number=0):
        return self.exchange(json.dumps({"jsonrpc": "2.0", "id": number, "method": method, "params": params}))

    def take(self, step, number):
        if "call" in step:
            return self.call(step["call"], step["params"], number)
        if "line" in step:
            return self.exchange(step["line"])
        if "await_hand" in step:
            while self.call("status", {})["result"]["busy_by_hand"]:
                pass
            return None
        while sum(kind_of(each) == step["await"] for each in self.notifications) < step["count"]:
            assert self._reply_or_none() is None, "a reply came to no request"
        return None


def kind_of(notification):
    return notification["params"]["kind"] if notification["method"] == "event" else notification["method"]


@contextlib.contextmanager
def talking(programs, talk):
    """Gives the daemon's process and what it has said, after the last step."""
    programs.write(talk["files"])
    with programs.started("photorigd", *talk["arguments"], ready="ready") as (daemon, (path,)), \
            contextlib.closing(Client(path, programs.folder)) as client:
        replies = [client.take(step, number) for number, step in enumerate(talk["steps"])]
        yield daemon, {"replies": replies, "trace": first_of_trace(client.notifications),
                       "notifications": [each for each in client.notifications if each["method"] != "trace"]}


def hold(programs, talk):
    with talking(programs, talk) as (_, said):
        return said


def first_of_trace(notifications):
    """As one notification, since the size of each depends on the host's timing."""
    traces = [each for each in notifications if each["method"] == "trace"]
    if not traces:
        return None
    for index, channel in enumerate(traces[0]["params"]["channels"]):
        values = [value for each in traces for value in each["params"]["channels"][index]["values"]]
        channel["values"] = values[:TRACE_SAMPLES]
    return traces[0]


def without_new_moves(was, now):
    """Between the release's moves, devices may make others, such as to park."""
    def move(notification):
        return notification["params"]["text"], notification["params"]["value"]

    awaited = [move(each) for each in was if kind_of(each) == "device"]
    for each in now:
        if kind_of(each) != "device":
            yield each
        elif awaited[:1] == [move(each)]:
            del awaited[0]
            yield each


def of_notifications(was, now, leeway):
    now = list(without_new_moves(was, now))
    known = {*RELEASED_KINDS, *map(kind_of, was)} - {"warning"}
    for order, left_out in ORDERS.items():
        old, new = ([each for each in told if kind_of(each) in known - left_out] for told in (was, now))
        if list(map(kind_of, old)) != list(map(kind_of, new)):
            yield f"the order of {order}: was {list(map(kind_of, old))}, is {list(map(kind_of, new))}"
            continue
        for index, pair in enumerate(zip(old, new)):
            kind = kind_of(pair[0])
            yield from promises.of_value(*pair, f"{order}[{index}], {kind}",
                                         leeway.typed("text") if kind in ("fault", "reconnected") else leeway)
    yield from promises.of_type(*([each for each in told if kind_of(each) == "warning"] for told in (was, now)),
                                "warnings")


def of_talk(pin, said, corrected):
    def leeway(at_rest, varies):
        return replace(ALWAYS if at_rest else IN_PASSING, corrected=corrected).present(*varies)

    for number, (step, was, now) in enumerate(zip(pin["steps"], pin["replies"], said["replies"])):
        yield from promises.of_value(was, now, f"step {number}, {step.get('call', 'a line')}",
                                     leeway(step.get("at_rest"), step.get("varies", [])))
    yield from promises.of_value(pin["trace"], said["trace"], "trace")
    yield from of_notifications(pin["notifications"], said["notifications"], leeway(False, pin["varies"]))
