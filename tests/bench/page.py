"""Writes results into performance.md, between its markers, and draws its plots."""

import re
from pathlib import Path

from bench.sections import Results, Row
from bench.tables import CONTESTANTS, TABLES, figure
from support.builds import ROOT

PLOT = "races.png"
GROWTH_PLOT = "anderson.png"
BARS = (
    ("mjd", "mjd", "#0b5cad"),
    ("peer", "fastest peer without a factorization", "#e08a1e"),
    ("direct", "shift-and-invert", "#b0b0b0"),
)


def draw(rows: list[Row], path: Path) -> None:
    """Draw the time of each solver in each race, as a multiple of mjd's."""
    from matplotlib.figure import Figure

    canvas = Figure(figsize=(8, 1.2 + 0.55 * len(rows)), layout="constrained")
    axes = canvas.subplots()
    for offset, (key, label, colour) in enumerate(BARS):
        right = [(place, row) for place, row in enumerate(rows) if row[key] and not row[key]["fault"]]
        places = [place + 0.28 * (offset - 1) for place, _ in right]
        bars = axes.barh(
            places, [row[key]["seconds"] / row["mjd"]["seconds"] for _, row in right], 0.26, color=colour, label=label
        )
        axes.bar_label(bars, [f"{figure(row[key]['seconds'])} s" for _, row in right], padding=3, fontsize=8)
    axes.set_yticks(range(len(rows)), [row["problem"] for row in rows])
    axes.invert_yaxis()
    axes.margins(x=0.12, y=0.02)
    axes.set_xlabel("Time to a right answer, relative to mjd (shorter is better)")
    axes.spines[["top", "right"]].set_visible(False)
    canvas.legend(loc="upper center", ncols=3, frameon=False)
    canvas.get_layout_engine().set(rect=(0, 0, 1, 1 - 0.35 / canvas.get_figheight()))
    canvas.savefig(path, dpi=100)


def draw_growth(rows: list[Row], path: Path) -> None:
    """Draw the time and the memory of each solver against the order."""
    from matplotlib.figure import Figure

    canvas = Figure(figsize=(9, 3.8), layout="constrained")
    panels = ("seconds", 1, "Time, s"), ("peak_memory", 1e6, "Peak memory, MB")
    for axes, (quantity, unit, title) in zip(canvas.subplots(1, 2), panels, strict=True):
        for (key, label), style in zip(CONTESTANTS.items(), ("C0o-", "C0s--", "C7^-", "C1v-"), strict=True):
            if right := [row for row in rows if key in row and not row[key]["fault"]]:
                axes.loglog(
                    [row["order"] for row in right], [row[key][quantity] / unit for row in right], style, label=label
                )
        axes.set(xlabel="Order n", ylabel=title)
        axes.spines[["top", "right"]].set_visible(False)
    canvas.axes[0].legend(frameon=False)
    canvas.savefig(path, dpi=100)


def fill(page: str, parts: dict[str, str], folder: Path) -> None:
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    for name, part in parts.items():
        marked = re.search(f"<!-- bench:{name} -->(.*?)<!-- /bench -->", text, re.DOTALL)
        if not marked:
            raise SystemExit(f"docs/{page} lacks the lines <!-- bench:{name} --> and <!-- /bench -->")
        text = f"{text[: marked.start(1)]}\n\n{part}\n\n{text[marked.end(1) :]}"
    (folder / page).write_text(text, encoding="utf-8")
    print(f"Wrote {folder / page}")


def write(results: Results, folder: Path) -> None:
    """Fill copies of docs/performance.md, intervals.md and factor.md. A table without results stays as it is."""
    folder.mkdir(parents=True, exist_ok=True)
    parts = {name: render(results[section]) for name, (section, render) in TABLES.items() if results.get(section)}
    parts["hardware"] = results["hardware"]
    if solved := [row for row in results.get("races", []) if not row["mjd"]["fault"]]:
        draw(solved, folder / PLOT)
        parts["plot"] = f"![The time of each solver in each race]({PLOT})"
    if results.get("anderson"):
        draw_growth(results["anderson"], folder / GROWTH_PLOT)
        parts["anderson"] = f"![Time and memory against the order]({GROWTH_PLOT})\n\n{parts['anderson']}"
    for name in parts.keys() & {"intervals", "factor"}:
        fill(f"{name}.md", {name: parts.pop(name)}, folder)
    fill("performance.md", parts, folder)
