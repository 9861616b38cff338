"""CBO-ME beside other optimisers at equal evaluations, without the polish: python -m benchmarks.rivals

This is a study as any user would run it, by `batch`. mealpy asks for an old NumPy that it does not need, so install it
with pip install --no-deps mealpy.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import otsu_cbo

from .common import describe_machine, print_header, print_row
from .optimisers import bee_colony, cma_es, evolution, grey_wolves, whales
from .photographs import held_out

RIVALS = {
    "CBO-ME": "cbo",
    "PSO": "pso",
    "Differential evolution": evolution,
    "CMA-ES": cma_es,
    "Grey wolves": grey_wolves,
    "Whales": whales,
    "Bee colony": bee_colony,
}
CRITERIA = ("otsu", "kapur", "tsallis", "valley")


def cells(report: otsu_cbo.BatchReport, test: dict) -> list[str]:
    """For each method, the images on which all its runs were at the best value known, and its mean rank."""
    rows = [row for row in report.rows if row["levels"] == test["levels"]]
    best: dict[str, float] = {}
    for row in rows:
        best[row["image"]] = max(best.get(row["image"], -np.inf), row["criterion_optimum"] or row["criterion_value"])
    beaten = {pair["methods"][1] for pair in test["pairwise"] if pair["winner"] == "cbo"}
    ahead = {pair["winner"] for pair in test["pairwise"] if pair["methods"][0] == "cbo"} - {"cbo"}
    texts = []
    for method, rank in test["friedman"]["mean_ranks"].items():
        own = [row for row in rows if row["method"] == method]
        hits = sum(np.isclose(row["criterion_mean"], best[row["image"]], rtol=1e-11, atol=0) for row in own)
        mark = " -" if method in beaten else " +" if method in ahead else ""
        texts.append(f"{hits} ({rank:.1f}){mark}")
    return texts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1)
    parser.add_argument("--criteria", nargs="+", choices=CRITERIA, default=CRITERIA)
    parser.add_argument("--levels", nargs="+", type=int, default=[5, 10, 20])
    parser.add_argument("--folder", type=Path, help="a folder of further 8-bit images")
    options = parser.parse_args()
    describe_machine("scipy", "cma", "mealpy")
    settings = {"methods": list(RIVALS.values()), "runs": options.runs, "polish": False, "ssim": False, "save": "none"}
    with tempfile.TemporaryDirectory() as scratch:
        images = held_out(options.folder)
        for number, image in enumerate(images):
            Image.fromarray(image).save(Path(scratch, f"{number}.png"))
        print(f"Of {len(images)} images, those at the best value known (mean rank; - worse and + better than CBO-ME)\n")
        print_header("Criterion", "Levels", *RIVALS, "Friedman's p")
        for criterion in options.criteria:
            out_dir = Path(scratch, criterion)
            report = otsu_cbo.batch(scratch, options.levels, criterion=criterion, out_dir=out_dir, **settings)
            if report.failures:
                raise SystemExit(report.failures[0]["error"])
            for test in report.tests:
                print_row([criterion, test["levels"], *cells(report, test), f"{test['friedman']['p_value']:.0e}"])


if __name__ == "__main__":
    main()
