"""Every relabelling of two groups, numbered so that any part of the list can be made without the rest.

Within an exchange set, a relabelling is a choice of the units that are cases, and the choices are ranked in lexical
order. A relabelling's number has those ranks as its digits, with the first set's as the lowest.
"""

import math

import numpy as np

from sled_cli.stats.design import Design


def other_relabellings(design: Design, first: int, stop: int) -> np.ndarray:
    """Rows `first` to `stop` of the list of all relabellings but the observed one, by relabelling and sample."""
    numbers = np.arange(first, stop)
    numbers[numbers >= _observed_number(design)] += 1
    labels = np.zeros((len(numbers), len(design.unit_labels)), bool)
    for units in design.exchange_sets:
        n_cases = int(design.unit_labels[units].sum())
        numbers, ranks = np.divmod(numbers, math.comb(len(units), n_cases))
        labels[:, units] = _choices_at(ranks, len(units), n_cases)
    return labels[:, design.unit_of_sample]


def _observed_number(design: Design) -> int:
    number = 0
    place_value = 1
    for units in design.exchange_sets:
        is_case = design.unit_labels[units].tolist()
        number += place_value * _rank_of(is_case)
        place_value *= math.comb(len(units), sum(is_case))
    return number


def _rank_of(is_case: list[bool]) -> int:
    rank = 0
    cases_left = sum(is_case)
    for position, chosen in enumerate(is_case):
        if chosen:
            cases_left -= 1
        else:
            rank += _n_choosing_next(len(is_case) - position, cases_left)
    return rank


def _choices_at(ranks: np.ndarray, n_units: int, n_cases: int) -> np.ndarray:
    """The inverse of `_rank_of`, by rank and unit."""
    is_case = np.zeros((len(ranks), n_units), bool)
    cases_left = np.full(len(ranks), n_cases)
    for position in range(n_units):
        # As Python's integers, because the entries that no rank reaches can be too large for 64 bits.
        by_cases_left = np.array([_n_choosing_next(n_units - position, left) for left in range(n_cases + 1)], object)
        n_choosing = by_cases_left[cases_left].astype(int)
        chosen = ranks < n_choosing
        is_case[:, position] = chosen
        cases_left[chosen] -= 1
        ranks = np.where(chosen, ranks, ranks - n_choosing)
    return is_case


def _n_choosing_next(units_left: int, cases_left: int) -> int:
    """How many of the choices that remain make the next unit a case. In lexical order, they come before the others."""
    if cases_left == 0:
        return 0
    return math.comb(units_left - 1, cases_left - 1)
