"""Replays sequences of calls on Python's io. Reads a JSON list of cases, and prints the results of each."""

import io
import json
import os
import sys
import tempfile


def call(file: io.IOBase, places: list[int], name: str, argument: object) -> object:
    text = isinstance(file, io.TextIOBase)
    if name == "write":
        file.write(argument if text else argument.encode("latin-1"))
        return None
    if name == "mark":
        return places.append(file.tell())
    if name == "return":
        file.seek(places[argument % len(places)])
        return None
    if name == "end":
        return file.seek(0, io.SEEK_END)
    if name == "tell":
        return file.tell()
    if name == "truncate":
        file.flush()
    result = getattr(file, name)(argument)
    return result.decode("latin-1") if isinstance(result, bytes) else result


def replay(case: dict) -> list[object]:
    raw = tempfile.TemporaryFile(buffering=0)
    raw.write(case["content"].encode("latin-1"))
    raw.seek(0)
    file = io.BufferedRandom(raw, case["bufferSize"])
    if "encoding" in case:
        newline = {"universal": None, "keep": ""}.get(case["newline"], case["newline"])
        file = io.TextIOWrapper(file, case["encoding"], case["errors"], newline)
    places = [0]
    results = [call(file, places, name, argument) for name, argument in case["calls"]]
    file.flush()
    with file:
        return [*results, os.pread(raw.fileno(), 1 << 20, 0).decode("latin-1")]


json.dump([replay(case) for case in json.load(sys.stdin.buffer)], sys.stdout)
