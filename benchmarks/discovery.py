"""Price discovery on the illustrative example, beside the central run of the same market."""

from benchmarks.measuring import measure


def main() -> None:
    for pricing in ("fixed", "convex-hull"):
        options = ["illustrative", "--pricing", pricing, "--json"]
        found = measure("-m", "inertia_market", "discover", *options)
        central = measure("-m", "inertia_market", "run", *options)
        error = abs(found.summary["cost"] / central.summary["pricing_cost"] - 1)
        print(
            f"discover {pricing:12} {found.summary['rounds']:4} rounds {found.seconds:5.1f} s  "
            f"ratio to run: time {found.seconds / central.seconds:.1f}  cost off by {error:.0e}"
        )


if __name__ == "__main__":
    main()
