"""The long run on low-inertia-year: time, memory, and how near the chosen days come to the year."""

from benchmarks.measuring import Measured, measure

# The aims, on two cores.
MINUTES = {"one design": 5, "--by design": 15}
COST_DIFFERENCE = 0.01
REVENUE_DIFFERENCE = 0.1


def timed(label: str, *flags: str) -> Measured:
    """The whole command. Its peak memory is that of its largest process."""
    run = measure("-m", "inertia_market", "invest", "low-inertia-year", *flags, "--json")
    planner = run.summary["planner"]
    aim = f" (aim {MINUTES[label]})" if label in MINUTES else ""
    print(
        f"invest, {label:12} {run.seconds / 60:5.1f} min{aim} {run.peak_mb:4.0f} MB "
        f"{planner['fleets_tried']:3} fleets, gap {planner['gap']:.1e}, {planner['status']}"
    )
    return run


def main() -> None:
    timed("one design")
    designs = timed("--by design", "--by", "design").summary["designs"]
    for name, design in designs.items():
        whole = design["every_day"]
        revenue = whole["revenue_difference"].get("Condenser")
        missed = (
            "no condenser earns" if revenue is None else f"a condenser's revenue {revenue:+.1%}"
        )
        print(
            f"  {name:12} {design['built']} loses ${design['design_loss']:,.0f}; the chosen days "
            f"miss the cost by {whole['cost_difference']:+.2%}, {missed}"
        )
    print(f"  aims: the cost within {COST_DIFFERENCE:.0%}, the revenue {REVENUE_DIFFERENCE:.0%}")
    quick = ("--days", "2", "--no-check", "--workers", "0")
    few = timed("few fleets", *quick, "--planner-time", "0")
    many = timed("all fleets", *quick, "--by", "design")
    print(f"memory with all fleets to that with few {many.peak_mb / few.peak_mb:.2f}")


if __name__ == "__main__":
    main()
