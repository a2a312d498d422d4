"""The programs' commands and flags, as their help gives them, and what commands print for programs."""
import json
import re

import promises


def section(help_text, title):
    """The left column of the lines under a title."""
    found = re.search(rf"^{title}:\n((?:  .*\n)+)", help_text, re.MULTILINE)
    return re.findall(r"^  (\S+(?: \S+)*)", found[1], re.MULTILINE) if found else []


def usage(programs, program, *command):
    help_text = programs.call(program, *command, "--help").stdout
    flags = {}
    for entry in section(help_text, "Options"):
        names, *rest = entry.split()
        takes_value = any(re.match(r"[A-Z]{3,}", word) for word in rest[:1])
        flags.update({name: {"takes_value": takes_value, "required": "REQUIRED" in rest} for name in names.split(",")})
    return {"flags": flags, "positionals": ["REQUIRED" in entry for entry in section(help_text, "Positionals")]}


def usages(programs):
    commands = [entry.split()[0] for entry in section(programs.photorig("--help").stdout, "Subcommands")]
    names = ["photorig", "photorigd", "photorig-sim", *(f"photorig {command}" for command in commands)]
    return {name: usage(programs, *name.split()) for name in names}


def of_usage(was, now, where):
    """What was required may cease to be, but nothing else may become so."""
    for flag, old in was["flags"].items():
        if flag not in now["flags"]:
            yield f"{where}: {flag} is missing"
        elif now["flags"][flag]["takes_value"] != old["takes_value"]:
            yield promises.differs(old, now["flags"][flag], f"{where} {flag}")
    for flag, new in now["flags"].items():
        if new["required"] and not was["flags"].get(flag, {}).get("required"):
            yield f"{where}: {flag} is now required"
    if len(now["positionals"]) < len(was["positionals"]) or sum(now["positionals"]) > sum(was["positionals"]):
        yield promises.differs(was["positionals"], now["positionals"], f"{where}, which positionals are required")


def answer(programs, release, call):
    programs.write(call["files"])
    for session in (word.removesuffix(".prig") for word in call["arguments"] if word.endswith(".prig")):
        programs.unpack(release, session)
    ended = programs.photorig(*call["arguments"], status=None)
    return {"status": ended.returncode, "output": ended.stdout.replace(str(programs.folder), "FOLDER")}


def of_answer(pin, now, corrected):
    yield from promises.of_value(pin["status"], now["status"], "status")
    if "--json" not in pin["arguments"]:
        if pin["output"]:
            yield from promises.of_export({"output": pin["output"]}, {"output": now["output"]}, promises.Leeway())
    elif pin["arguments"][0] == "fit" and pin["status"] == 0:
        yield from promises.of_fit(json.loads(pin["output"]), json.loads(now["output"]), "fit")
    else:
        yield from promises.of_value(json.loads(pin["output"]), json.loads(now["output"]), "output",
                                     promises.Leeway(corrected=corrected).typed("error"))
