"""chart.py JSON SVG: draws the cost of a packet, beside VPP's."""
import json
import sys
from pathlib import Path

import matplotlib  # type: ignore
from matplotlib.figure import Figure  # type: ignore


def draw(source: Path, target: Path) -> None:
    figures = json.loads(source.read_text())
    rows = {name: row for name, row in figures.get("datapath", {}).items() if "vpp" in row}
    if not rows:
        raise SystemExit(f"{source} has no datapath figures to draw")
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "srv6fwd"})
    figure = Figure(figsize=(7.5, 5), layout="tight")
    axes = figure.subplots()
    for side, offset, color in (("srv6fwd", -0.2, "#0b6fb8"), ("vpp", 0.2, "#a0a0a0")):
        bars = axes.barh([n + offset for n in range(len(rows))], [row[side] for row in rows.values()], 0.4,
                         color=color, label=figures["machines"]["datapath"][side])
        axes.bar_label(bars, fmt="%.0f", padding=3)
    axes.set_yticks(range(len(rows)), list(rows))
    axes.invert_yaxis()
    axes.set_xlabel("Cycles a packet; shorter is faster")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(target, metadata={"Date": None})


if __name__ == "__main__":
    draw(Path(sys.argv[1]), Path(sys.argv[2]))
