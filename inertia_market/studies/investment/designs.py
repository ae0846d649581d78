"""The ways of paying for inertia, and what each leaves a project."""

from dataclasses import dataclass, replace

import numpy as np

from inertia_market.numeric import Array
from inertia_market.operator.pricing import BUILT_IN_RULES
from inertia_market.studies.investment.day import Account, Cleared, account_name
from inertia_market.studies.investment.ledger import Year

CONTRACTS = "contracts"


@dataclass(frozen=True)
class Design:
    pricing: str
    # In $/h per MW·s, posted in place of inertia's price.
    tariff: float | None
    # Whether each day's losses are covered.
    make_whole: bool

    def account(self, period: Year | Cleared) -> Account:
        return period.accounts[account_name(self.pricing, self.tariff)]

    def revenue(self, period: Year | Cleared) -> Array:
        """A copy's, by project, with any make-whole payments."""
        account = self.account(period)
        return np.asarray(account.revenue + self.make_whole * np.array(account.loss))

    def net_revenue(self, year: Year) -> Array:
        """What a copy has left to set against its annual cost."""
        return self.revenue(year) - year.running_cost


def all_designs(asked: Design) -> dict[str, Design]:
    """What a design does not settle is as the user asked."""
    priced = replace(asked, tariff=None)
    return {
        "unpaid": replace(asked, tariff=0.0, make_whole=True),
        **{rule: replace(priced, pricing=rule) for rule in (*BUILT_IN_RULES, asked.pricing)},
        **({} if asked.tariff is None else {"tariff": asked}),
        CONTRACTS: priced,
    }
