"""Steering the fast engine in tests, and seeing which way it went."""

from dataclasses import replace

from inertia_market.solving.fast.options import FastOptions


def techniques(**changes):
    """A block in which the options in force have these changes."""
    return replace(FastOptions.in_force(), **changes).applied()


def calls_to(monkeypatch, owner, name):
    """A list that gains what each call of the function returns."""
    results, function = [], getattr(owner, name)

    def watched(*arguments, **named):
        results.append(function(*arguments, **named))
        return results[-1]

    monkeypatch.setattr(owner, name, watched)
    return results
