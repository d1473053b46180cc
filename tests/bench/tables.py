"""Renders the rows of each section as Markdown. A run that failed shows its fault in place of a figure."""

import math
import re
import statistics
from collections.abc import Callable, Iterable
from typing import Any

from bench.runner import PRIMME, Run
from bench.sections import ROUTES, Row

# The network of the scaling model: assumed, not measured
LATENCY = 2e-6  # seconds for a message
BANDWIDTH = 1e10  # bytes per second
MODEL_RANKS = (8, 64, 4096)
FEW_ROWS = 2000

# The solvers of the Anderson section
CONTESTANTS = {
    "mjd": "mjd",
    "no_factor": "mjd, no factor",
    "direct": "Shift-and-invert",
    "filter": "Filtered Krylov-Schur",
}
PACKAGES = {"mumps": "MUMPS", "cholmod": "CHOLMOD", "umfpack": "UMFPACK", "mkl_pardiso": "PARDISO"}
UNCOMPARED = "\n\n† Without an answer by shift-and-invert to compare with, only the residuals were checked."


def table(header: list[str], rows: Iterable[list[Any]], words: int = 1) -> str:
    """The first `words` columns hold text, and the others figures."""
    lines = [header, ["---"] * words + ["---:"] * (len(header) - words), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def figure(value: float) -> str:
    """Three significant digits, or all those before the point."""
    return f"{value:,.{max(0, 2 - math.floor(math.log10(value))) if value > 0 else 0}f}"


def cell(run: Run | None, render: Callable[[Run], str]) -> str:
    return "" if run is None else run["fault"] or render(run)


def seconds(run: Run | None) -> str:
    return cell(run, lambda r: figure(r["seconds"]))


def count(run: Run, key: str) -> str:
    return cell(run, lambda r: f"{r[key]:,}")


def megabytes(run: Run) -> str:
    return cell(run, lambda r: figure(r["peak_memory"] / 1e6))


def order(*runs: Run) -> str:
    return next((f"{run['order']:,}" for run in runs if "order" in run), "")


def ratio(above: Run, below: Run, key: str = "seconds") -> str:
    return "" if above["fault"] or below["fault"] else f"{above[key] / below[key]:.2f}"


def solver(run: Run) -> str:
    return "PRIMME" if run["solver"] == PRIMME else f"`{run['solver']}`"


def races(rows: list[Row]) -> str:
    def line(row: Row) -> list[str]:
        ours, peer = row["mjd"], row["peer"]
        return [
            row["problem"],
            solver(peer),
            order(ours, peer),
            seconds(ours),
            seconds(peer),
            ratio(peer, ours),
            seconds(row["direct"]),
        ]

    return table(
        ["Problem", "Peer", "Order", "mjd, s", "Peer, s", "Peer / mjd", "Shift-and-invert, s"], map(line, rows), 2
    )


def direct(rows: list[Row]) -> str:
    packages = [package for package in PACKAGES if any(package in row["peers"] for row in rows)]

    def line(row: Row) -> list[str]:
        ours, peers = row["mjd"], [row["peers"].get(package) for package in packages]
        best = min(row["peers"].values(), key=lambda run: math.inf if run["fault"] else run["seconds"])
        times = ["lost" if peer and peer["fault"] else seconds(peer) for peer in peers]
        memory = [megabytes(ours), megabytes(best), ratio(best, ours, "peak_memory")]
        return [row["problem"], order(ours, best), seconds(ours), *times, ratio(best, ours), *memory]

    times = ["mjd, s", *(f"{PACKAGES[package]}, s" for package in packages), "Fastest peer / mjd"]
    return table(["Problem", "Order", *times, "mjd, MB", "That peer, MB", "Ratio"], map(line, rows))


def factor(rows: list[Row]) -> str:
    def both(row: Row, value: Callable[[Run], float]) -> str:
        return " / ".join(figure(value(row[name])) for name in ("mjd", "mumps"))

    def gain(value: Callable[[Run], float]) -> str:
        return (
            f"{statistics.geometric_mean(value(row['mumps']) / max(value(row['mjd']), 1e-9) or 1 for row in rows):.2f}"
        )

    measures: dict[str, Callable[[Run], float]] = {
        "Factor, ms": lambda run: 1e3 * run["seconds"],
        "1 solve, ms": lambda run: 1e3 * run["solves"]["1"],
        "16 solves, ms": lambda run: 1e3 * run["solves"]["16"],
        "Peak, MB": lambda run: run["peak"] / 1e6,
    }

    def line(row: Row) -> list[str]:
        ours = row["mjd"]
        rate = f"{ours['flops'] / ours['seconds'] / ours['sgemm']:.2f}"
        pairs = [both(row, value) for value in measures.values()]
        return [row["problem"], order(ours), figure(ours["flops"] / 1e9), rate, *pairs]

    means = ["MUMPS / mjd, geometric mean", "", "", "", *map(gain, measures.values())]
    return table(["Problem", "Order", "Gflop", "Rate / sgemm's", *measures], [*map(line, rows), means])


def routes(rows: list[Row]) -> str:
    def line(row: Row) -> list[str]:
        ours = row["mjd"]
        named = re.search(r"preconditioner (.*?)( of .*?)?,", ours.get("summary", ""))
        others = ["lost" if row[name]["fault"] else seconds(row[name]) for name in ROUTES]
        best = min((row[name] for name in ("mjd", *ROUTES)), key=lambda r: math.inf if r["fault"] else r["seconds"])
        return [row["problem"], named[1] if named else "", seconds(ours), *others, ratio(ours, best)]

    header = ["Problem", "Chosen", "Its time, s", *(f"{name}, s" for name in ROUTES), "Chosen / best"]
    return table(header, map(line, rows), 2)


def equations(rows: list[Row]) -> str:
    def line(row: Row) -> list[str]:
        runs = row["auto"], row["squared"], row["standard"]
        return [row["problem"], *(count(run, "iterations") for run in runs), *map(seconds, runs)]

    header = [f"`{form}`, {unit}" for unit in ("iterations", "s") for form in ("auto", "squared", "standard")]
    return table(["Problem", *header], map(line, rows))


def anderson(rows: list[Row]) -> str:
    keys = [key for key in CONTESTANTS if any(key in row for row in rows)]

    def line(row: Row) -> list[str]:
        costs = [cell(row.get(key), lambda run: f"{seconds(run)} s, {megabytes(run)} MB") for key in keys]
        return [f"{row['side']}{'' if row['compared'] else ' †'}", f"{row['order']:,}", *costs]

    header = ["Side", "Order", *(CONTESTANTS[key] for key in keys)]
    return table(header, map(line, rows)) + ("" if all(row["compared"] for row in rows) else UNCOMPARED)


def intervals(rows: list[Row]) -> str:
    def line(row: Row) -> list[str]:
        ours, peer = row["mjd"], row["peer"]
        rival = "filter" if "filter" in peer["solver"] else "spectrum slicing"
        return [row["problem"], rival, order(ours, peer), row["pairs"], seconds(ours), seconds(peer), ratio(peer, ours)]

    header = ["Problem", "Krylov-Schur's method", "Order", "Pairs", "mjd, s", "Peer, s", "Peer / mjd"]
    return table(header, map(line, rows), 2)


def filtered(rows: list[Row]) -> str:
    def line(row: Row) -> list[str]:
        ours, peer = row["mjd"], row["peer"]
        return [
            row["problem"],
            order(ours, peer),
            seconds(ours),
            seconds(peer),
            count(peer, "degree"),
            ratio(peer, ours),
        ]

    return table(
        ["Problem", "Order", "mjd, s", "Filtered Krylov-Schur, s", "Its degree", "Peer / mjd"], map(line, rows)
    )


def kernels(rows: list[Row]) -> str:
    names = ("recur", "multiply", "update")

    def line(row: Row) -> list[str]:
        speeds = [f"{row[name] / 1e9:.1f} ({row[name] / row['triad']:.0%})" for name in names]
        return [f"{row['bytes'] / 1e6:g} MB", row["isa"], row["precision"], f"{row['triad'] / 1e9:.1f}", *speeds]

    return table(
        ["Operands", "Instructions", "Precision", "Triad, GB/s", *(f"`{name}`, GB/s" for name in names)],
        map(line, rows),
        3,
    )


def shell(rows: list[Row]) -> str:
    lines = (
        [
            row["problem"],
            count(row["mjd"], "products"),
            count(row["peer"], "products"),
            ratio(row["mjd"], row["peer"], "products"),
        ]
        for row in rows
    )
    return table(["Problem", "mjd, products", "PRIMME, products", "mjd / PRIMME"], lines)


def ranks(rows: list[Row]) -> str:
    def line(row: Row) -> list[str]:
        one, two = row["one"], row["two"]
        counts = [count(two, key) for key in ("iterations", "products", "messages", "reductions")]
        return [
            row["problem"],
            seconds(one),
            seconds(two),
            ratio(one, two),
            *counts,
            cell(two, lambda r: figure(r["message_bytes"] / 1e6)),
        ]

    return table(
        [
            "Problem",
            "1 rank, s",
            "2 ranks, s",
            "Speed-up",
            "Iterations",
            "Products",
            "Messages",
            "Reductions",
            "Sent, MB",
        ],
        map(line, rows),
    )


def efficiency(row: Row, local_rows: float, processes: int) -> float:
    """The share of the time that is not communication, by the formula in docs/performance.md."""
    run = row["two"]
    work = run["seconds"] * local_rows / (run["order"] / 2)
    halo = 6 * (run["messages"] * LATENCY + run["message_bytes"] * local_rows ** (2 / 3) / row["face"] / BANDWIDTH)
    reductions = run["reductions"] * 2 * LATENCY * math.log2(processes)
    return float(work / (work + halo + reductions))


def model(rows: list[Row]) -> str:
    lines = (
        [
            row["problem"],
            f"{local_rows:,}",
            *(f"{efficiency(row, local_rows, processes):.0%}" for processes in MODEL_RANKS),
        ]
        for row in rows
        if not row["two"]["fault"] and row["two"]["messages"]
        for local_rows in (row["two"]["order"] // 2, FEW_ROWS)
    )
    assumed = (
        f"Modelled efficiency, for an assumed latency of {LATENCY * 1e6:g} µs "
        f"and bandwidth of {BANDWIDTH / 1e9:g} GB/s:\n\n"
    )
    return assumed + table(
        ["Counts from", "Rows per rank", *(f"{processes:,} ranks" for processes in MODEL_RANKS)], lines
    )


def cluster(rows: list[Row]) -> str:
    def line(row: Row) -> list[str]:
        run = row["mjd"]
        counts = (("messages", 1), ("message_bytes", 1e3), ("reductions", 1))
        each = [run["fault"] or figure(run[key] / unit / run["iterations"]) for key, unit in counts]
        return [row["problem"], row["ranks"], count(run, "iterations"), *each]

    return table(
        ["Problem", "Ranks", "Iterations", "Messages in each", "kB in each", "Reductions in each"], map(line, rows)
    )


def memory(rows: list[Row]) -> str:
    def line(row: Row) -> list[str]:
        ours, peer = row["mjd"], row["peer"]
        per_row = cell(ours, lambda r: figure((r["peak_memory"] - r["idle_memory"]) / r["order"]))
        return [
            row["problem"],
            order(ours),
            per_row,
            megabytes(ours),
            megabytes(peer),
            ratio(ours, peer, "peak_memory"),
        ]

    return table(["Problem", "Order", "Bytes per row", "mjd, MB", "Krylov-Schur, MB", "Ratio"], map(line, rows))


def spins(rows: list[Row]) -> str:
    def line(row: Row) -> list[str]:
        run, label = row["mjd"], f"{row['spins']}{'' if row['compared'] else ' †'}"
        return [label, order(run), f"{row['target']:g}", count(run, "products"), seconds(run), megabytes(run)]

    header = ["Spins", "Order", "Target", "Products", "Time, s", "Peak, MB"]
    return table(header, map(line, rows)) + ("" if all(row["compared"] for row in rows) else UNCOMPARED)


def warm(rows: list[Row]) -> str:
    def line(row: Row) -> list[str]:
        cold, hot = row["cold"], row["warm"]
        products = [count(cold, "products"), count(hot, "products"), ratio(hot, cold, "products")]
        return [row["problem"], f"{row['change']:.0e}", *products, seconds(cold), seconds(hot), ratio(hot, cold)]

    return table(
        ["Problem", "Change", "Cold, products", "Warm, products", "Ratio", "Cold, s", "Warm, s", "Ratio"],
        map(line, rows),
    )


def sweep(rows: list[Row]) -> str:
    def line(row: Row) -> list[str]:
        ours, peer = row["mjd"], row["peer"]
        return [
            row["problem"],
            solver(peer),
            row["target"],
            row["nev"],
            seconds(ours),
            seconds(peer),
            ratio(peer, ours),
        ]

    return table(["Problem", "Peer", "Target", "`nev`", "mjd, s", "Peer, s", "Peer / mjd"], map(line, rows), 2)


# The name of a table, which is also its marker in the page: the section that it shows, and how
TABLES: dict[str, tuple[str, Callable[[list[Row]], str]]] = {
    render.__name__: ("ranks" if render is model else render.__name__, render)
    for render in (
        direct,
        factor,
        anderson,
        races,
        filtered,
        intervals,
        kernels,
        shell,
        ranks,
        model,
        memory,
        cluster,
        spins,
        routes,
        equations,
        warm,
        sweep,
    )
}
