"""Runs notebooks on the Rust kernel: run_notebooks.py check|update [NOTEBOOK ...].

Fails on an error, or if a cell tagged `picture` or `table` does not show one.
"""

import sys
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient

EXPECTED: dict[str, str] = {"picture": "image/png", "table": "text/html"}


def faults(notebook: nbformat.NotebookNode) -> list[str]:
    """What is wrong with the outputs of an executed notebook."""
    found: list[str] = []
    if not any("picture" in cell.metadata.get("tags", []) for cell in notebook.cells):
        found.append("no cell is tagged as a picture")
    for number, cell in enumerate(notebook.cells, start=1):
        outputs = cell.get("outputs", [])
        shown = {kind for output in outputs for kind in output.get("data", {})}
        # The kernel reports an `Err` from `?`, and a panic, as text on standard error.
        found += [f"cell {number}: {output.evalue}" for output in outputs if output.output_type == "error"]
        found += [f"cell {number}: {output.text}" for output in outputs if output.get("name") == "stderr"]
        tags = [tag for tag in cell.metadata.get("tags", []) if tag in EXPECTED]
        found += [f"cell {number} shows no {tag}" for tag in tags if EXPECTED[tag] not in shown]
    return found


def run(path: Path, save: bool) -> bool:
    """Executes one notebook, and says whether it is sound."""
    notebook = nbformat.read(path, as_version=4)
    # Errors are reported by `faults`, since nbclient's own exception drops the compiler's message.
    client = NotebookClient(
        notebook, kernel_name="rust", timeout=1800, startup_timeout=300, record_timing=False, allow_errors=True
    )
    seconds: list[float] = []
    with client.setup_kernel():
        for index, cell in enumerate(notebook.cells):
            if cell.cell_type == "code":
                start = time.monotonic()
                client.execute_cell(cell, index, execution_count=len(seconds) + 1)
                seconds.append(time.monotonic() - start)
                # Drop the progress lines of the build.
                cell.outputs = [out for out in cell.outputs if not out.get("text", "").lstrip().startswith("Compiling")]
    found = faults(notebook)
    timing = f"first cell {seconds[0]:.0f} s, slowest other {max(seconds[1:]):.0f} s"
    print(f"{path.name}: {'; '.join(found) or 'ok'} ({timing})", flush=True)
    if save and not found:
        nbformat.write(notebook, path)
    return not found


def main() -> int:
    paths = [Path(name) for name in sys.argv[2:]] or sorted(Path().glob("*.ipynb"))
    results = [run(path, save=sys.argv[1] == "update") for path in paths]
    print(f"notebooks: {sum(results)} passed, {len(results) - sum(results)} failed")
    return 0 if results and all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
