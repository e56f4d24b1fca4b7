"""Starts the Rust kernel in a build folder that outlives it: start_kernel.py FOLDERS KERNEL [ARGUMENT ...].

Left alone, evcxr builds in a new folder each time. Its own `:cache` skips local crates such as this one, and has
Cargo build them again for every cell. Kernels that run at once cannot share a folder, so each locks one.
"""

import fcntl
import itertools
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path


def claim(folders: Path) -> Path:
    """The first folder that no kernel holds. The lock lasts as long as this process."""
    folders.mkdir(parents=True, exist_ok=True)
    for number in itertools.count():
        lock = os.open(folders / f"{number}.lock", os.O_CREAT | os.O_RDWR, 0o644)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(lock)
            continue
        os.set_inheritable(lock, True)
        break
    return folders / str(number)


def copy_build(source: Path, folder: Path) -> None:
    """Starts `folder` from what is built in `source`, unless Cargo is at work there or the copy fails."""
    partial = folder.with_suffix(".partial")
    try:
        with ExitStack() as locks:
            for lock in source.glob("target/**/.cargo*lock"):
                fcntl.flock(locks.enter_context(lock.open()), fcntl.LOCK_EX | fcntl.LOCK_NB)
            shutil.copytree(source, partial, symlinks=True)
        partial.rename(folder)
    except OSError:
        shutil.rmtree(partial, ignore_errors=True)


def main() -> None:
    folders, command = Path(sys.argv[1]), sys.argv[2:]
    folder = claim(folders)
    if not folder.exists():
        copy_build(folders / "0", folder)
        folder.mkdir(exist_ok=True)
    os.environ["EVCXR_TMPDIR"] = str(folder)
    # evcxr moves each cell's library after linking it, which breaks its relative path to Rust's standard library.
    standard = subprocess.check_output(["rustc", "--print", "target-libdir"], text=True).strip()
    variable = "DYLD_LIBRARY_PATH" if sys.platform == "darwin" else "LD_LIBRARY_PATH"
    os.environ[variable] = os.pathsep.join(filter(None, [standard, os.environ.get(variable)]))
    os.execv(command[0], command)


if __name__ == "__main__":
    main()
