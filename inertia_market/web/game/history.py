"""The rounds that have been played, each summed over its parallel markets."""

from dataclasses import dataclass
from typing import Any

from inertia_market.web.game.database import Row
from inertia_market.web.game.rules import Rules


@dataclass(frozen=True)
class Round:
    """Money is in $. Sums and means are over the markets that cleared."""

    number: int
    rules: Rules
    # What was posted in each market.
    markets: list[Row]
    # What the players who made a loss lost together.
    losses: float

    @property
    def cleared(self) -> list[Row]:
        return [market for market in self.markets if market["cleared"]]

    @property
    def failed(self) -> int:
        return len(self.markets) - len(self.cleared)

    @property
    def truthful(self) -> Row | None:
        """The results on truthful offers, the same in every market. None if they cannot clear."""
        truthful: Row | None = self.markets[0]["truthful"]
        return truthful

    @property
    def unsafe(self) -> int:
        """In how many markets the frequency would leave its limits."""
        losses = filter(None, (market["frequency"] for market in self.cleared))
        return sum(not loss["within_limits"] for loss in losses)

    @property
    def energy_price(self) -> float:
        return sum(map(energy_price, self.cleared)) / len(self.cleared)

    def total(self, key: str) -> float:
        return float(sum(market[key] for market in self.cleared))

    def mean(self, key: str) -> float:
        return self.total(key) / len(self.cleared)

    def as_json(self) -> dict[str, Any]:
        """A round in which no market cleared has no figures."""
        count = len(self.cleared)
        truthful = self.truthful
        shown: dict[str, Any] = {
            "round": self.number,
            "payments": self.rules.payments,
            "markets": len(self.markets),
            "cleared": count,
            "unsafe": self.unsafe,
            "energy_price": round(self.energy_price, 6) if count else None,
        }
        for key in ("load_payment", "system_cost"):
            shown[key] = round(self.total(key), 6) if count else None
            shown[f"truthful_{key}"] = count * truthful[key] if count and truthful else None
        return shown


def energy_price(market: Row) -> float:
    return float(market["prices"][0]["mean"])
