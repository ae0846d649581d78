"""Storage that bids from yesterday's prices.

    inertia-market roll illustrative --step 12 --plugin examples/storage_bidder.py

It works out what one cycle would have earned yesterday, from the cheapest period to the dearest,
and will not discharge today for less than a part of that.
"""

import inertia_market as im


class SpreadBidder(im.StorageAgent):
    asked_part = 0.5

    def offer(self, view: im.MarketView) -> im.Offer:
        truth = self.truth
        if view.prices is None:  # the first day has no yesterday
            return truth
        price = view.prices["energy"]
        # Each MWh that it sells has been through its losses twice.
        refill_cost = (price.min() + truth["charge_cost"]) / truth["efficiency"] ** 2
        margin = price.max() - truth["discharge_cost"] - refill_cost
        if margin <= 0:
            return truth
        return truth.replace(discharge_cost=truth["discharge_cost"] + self.asked_part * margin)


agent_classes = {"ES1": SpreadBidder}
