"""Every benchmark, or those named. Run it alone on the machine: python -m benchmarks [NAME ...]"""

import argparse

from benchmarks import clearing, discovery, reading, reclearing, replay, rolling, scaling, sweep

RACES = {
    "ieee118": clearing.ieee118,
    "quadratic": clearing.quadratic,
    "pglib": clearing.pglib,
    "network": clearing.network,
}
OTHERS = {
    "reclearing": reclearing.main,
    "growth": scaling.growth,
    "large-network": scaling.large_network,
    "rts-days": scaling.rts_days,
    "start-up": scaling.start_up,
    "rolling": rolling.main,
    "reading": reading.main,
    "discovery": discovery.main,
    "replay": replay.main,
    "sweep": sweep.main,
}


def main() -> None:
    names = [*RACES, *OTHERS]
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(names))
    parser.add_argument("--days", type=int, default=3, help="days of each race (default 3)")
    asked = parser.parse_args()
    for unknown in set(asked.names) - set(names):
        parser.error(f"there is no benchmark '{unknown}'. Choose from {', '.join(names)}.")
    for name in asked.names or names:
        if name in RACES:
            RACES[name](asked.days)
        else:
            OTHERS[name]()


if __name__ == "__main__":
    main()
