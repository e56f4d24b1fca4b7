"""Checks that Poppler draws the command's PDF as its PNG looks, and finds the text: check_figures.py PATH-TO-HIERNET."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageFilter

DPI = 288
# Two painters place an edge a pixel apart, which this blur hides. A lost letter or marker still differs by more levels.
BLUR = 4
MOST_LEVELS = 40
TITLE = "Δσ (µm) < 5%"


def blurred(path: Path) -> np.ndarray:
    return np.asarray(Image.open(path).convert("RGB").filter(ImageFilter.GaussianBlur(BLUR)), dtype=float)


def main(command: str, folder: Path) -> None:
    def run(*arguments: str) -> str:
        done = subprocess.run(arguments, cwd=folder, check=True, capture_output=True, text=True)
        assert arguments[0] == command or not done.stderr, done.stderr
        return done.stdout

    random = np.random.default_rng(0)
    for name, columns in [("curve", 1), ("map", 2)]:
        x = random.uniform(size=(300, columns))
        y = np.sin(6 * x).sum(axis=1) + random.normal(0, 0.1, 300) + 3 * (np.arange(300) == 7)
        np.savetxt(folder / f"{name}.csv", np.column_stack([x, y]), delimiter=",")
        run(command, "fit", f"{name}.csv", "-o", f"{name}.json")

    # Between them: bands, dashes, rings, stars, bars, heat maps, upright text, clipping, and a surface as a picture.
    for name, chart in [("curve", "fit"), ("curve", "residuals"), ("map", "fit"), ("map", "surface")]:
        for ending in ["png", "pdf"]:
            look = ["--chart", chart, "--title", TITLE, "--size", "7x3in", "--dpi", str(DPI)]
            run(command, "plot", f"{name}.json", f"{name}.csv", *look, "-o", f"figure.{ending}")
        run("pdftoppm", "-r", str(DPI), "-png", "-singlefile", "figure.pdf", "poppler")
        difference = abs(blurred(folder / "figure.png") - blurred(folder / "poppler.png")).max()
        assert difference <= MOST_LEVELS, f"{name} {chart}: the PDF and the PNG differ by {difference} levels"
        assert TITLE in run("pdftotext", "figure.pdf", "-")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], Path(scratch))
    print("Poppler draws each PDF as its PNG looks")
