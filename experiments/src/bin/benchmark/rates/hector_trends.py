"""Runs Hector's estimatetrend on each .mom file that is named, and prints its seconds, rate and error on a line.

Hector is loaded once, and each file gets a fork of that process, so the times leave out Python's start-up.
"""

import json
import os
import sys
import time
from importlib.metadata import entry_points
from pathlib import Path

CONTROL = """DataFile {name}
DataDirectory .
OutputFile fitted.mom
interpolate no
PhysicalUnit mm
TimeUnit days
ScaleFactor 1.0
periodicsignals 365.25 182.625
estimateoffsets yes
NoiseModels GGM White
GGM_1mphi 6.9e-06
useRMLE yes
Verbose no
"""


def main(paths: list[Path]) -> None:
    estimate_trend = entry_points(group="console_scripts")["estimatetrend"].load()
    sys.argv = ["estimatetrend"]
    for path in paths:
        os.chdir(path.parent)
        Path("estimatetrend.ctl").write_text(CONTROL.format(name=path.name))
        Path("estimatetrend.json").unlink(missing_ok=True)
        start = time.perf_counter()
        child = os.fork()
        if child == 0:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            estimate_trend()
            os._exit(0)
        os.waitpid(child, 0)
        seconds = time.perf_counter() - start
        result = json.loads(Path("estimatetrend.json").read_text())
        print(seconds, result["trend"], result["trend_sigma"], flush=True)


if __name__ == "__main__":
    main([Path(name).resolve() for name in sys.argv[1:]])
