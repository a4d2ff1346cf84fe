"""The few moves that let in the most daylight.

Each slot has a widest safe setting. A spell of Sun is cut into at most `moves` stretches, each held
at the least of its slots' settings. The blind may also rest at either end, which takes no move:

    safe        100 100  80  60  40  30  20  10   0   0
    moves = 2   100 100  30  30  30  30   0   0   0   0

The best cuts are found exactly, by dynamic programming. They depend on the spell alone, and the
sums are whole numbers, so a spell gets the same plan whichever period is asked for.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sunbell.sky.units import DAY_S, HOUR_S, Bools, Ints

# Direct light on the glass at which people were seen to reach for a blind (Reinhart and Voss, 2003)
FAINT_W_M2 = 50.0
SHORTEST_RISE_S = HOUR_S  # a blind is not raised for this long, or less
# A slot's plan depends on no slot further off: see `spell_numbers`.
REACH_S = 2 * DAY_S + 6 * HOUR_S
_OPEN = 100
_IMPOSSIBLE = -(2**40)


def spell_numbers(sunny: Bools, solar_days: Ints, interval_s: float) -> Ints:
    """For each slot the number of its spell, counting from 1; or 0 if it is in none.

    A gap too short to raise the blind for does not end a spell. One that lasts from noon to noon,
    under the midnight Sun, is cut at midnight, so none is longer than two days.
    """
    in_spell = ~_without_peaks(~sunny, int(SHORTEST_RISE_S // interval_s))
    begins = in_spell & ~np.append(False, in_spell[:-1])
    half_day = int(DAY_S / 2 // interval_s)
    midnights = np.flatnonzero(np.diff(solar_days)) + 1
    shaded_before = np.append(0, np.cumsum(~in_spell))
    noon_before, noon_after = (
        shaded_before.take(midnights + slots, mode="clip") for slots in (-half_day, half_day)
    )
    begins[midnights[noon_before == noon_after]] = True
    return np.asarray(np.cumsum(begins) * in_spell)


def best_settings(
    safe: Ints, spells: Ints, moves: int, rest: int, interval_s: float
) -> tuple[Ints, Ints]:
    """Each slot's position and tilt, given the widest that are safe as the two rows of `safe`.

    A move is one order, whether it changes the position, the tilt or both.
    """
    position, tilt = np.where(spells > 0, safe, [[rest], [_OPEN]]).astype(np.int64)
    position = _without_peaks(position, int(SHORTEST_RISE_S // interval_s))
    if not (slots := np.flatnonzero(spells)).size:
        return position, tilt
    # A move is best made where what is safe changes, so a run of like slots is planned as one.
    columns = np.array([spells[slots], position[slots], tilt[slots]])
    firsts = np.flatnonzero(np.diff(columns, prepend=-1).any(axis=0))
    lengths = np.diff(firsts, append=len(slots))
    _, first_runs, spell = np.unique(columns[0, firsts], return_index=True, return_inverse=True)
    run = np.arange(len(firsts)) - first_runs[spell]
    table = np.full((3, len(first_runs), run.max() + 1), _OPEN, dtype=np.int64)
    table[0] = 0  # a spell with fewer runs is filled up with runs of no length
    table[:, spell, run] = lengths, *columns[1:, firsts]
    planned = _best_plans(table[0], table[1], table[2], moves, rest)
    position[slots], tilt[slots] = (np.repeat(each[spell, run], lengths) for each in planned)
    return position, np.where(position == _OPEN, _OPEN, tilt)


def _best_plans(
    lengths: Ints, position: Ints, tilt: Ints, moves: int, rest: int
) -> tuple[Ints, Ints]:
    """The position and tilt for each spell (rows) and run (columns). Of equals, the fewest moves.

    Cut number n lies just before run n.
    """
    spells, runs = lengths.shape
    slots_before = _totals_before(lengths)
    may_rest = (position >= rest) & ((tilt == _OPEN) | (rest == _OPEN))
    unsafe_before = _totals_before(~may_rest)
    resting_before = slots_before * _daylight(np.array(rest), np.array(_OPEN))

    # By moves made, spell and cut: the most daylight up to that cut, and where its last move was.
    most = np.full((moves + 1, spells, runs + 1), _IMPOSSIBLE, dtype=np.int64)
    last_move = np.zeros(most.shape, dtype=np.intp)
    most[0] = np.where(unsafe_before == 0, resting_before, _IMPOSSIBLE)
    for cut in range(1, runs + 1):
        held = _daylight(_least_from_each(position[:, :cut]), _least_from_each(tilt[:, :cut]))
        options = most[:-1, :, :cut] + held * (slots_before[:, [cut]] - slots_before[:, :cut])
        most[1:, :, cut], last_move[1:, :, cut] = options.max(axis=2), options.argmax(axis=2)

    resting_after = resting_before[:, -1:] - resting_before
    totals = most + np.where(unsafe_before == unsafe_before[:, -1:], resting_after, _IMPOSSIBLE)
    made, end = np.divmod(np.hstack(list(totals)).argmax(axis=1), runs + 1)

    # From each spell's last move back to its first.
    plans = np.full_like(position, rest), np.full_like(tilt, _OPEN)
    for _ in range(made.max()):
        begin = np.where(made > 0, last_move[made, np.arange(spells), end], end)
        stretch = (begin[:, None] <= np.arange(runs)) & (np.arange(runs) < end[:, None])
        for plan, safe in zip(plans, (position, tilt), strict=True):
            least = safe.min(axis=1, where=stretch, initial=_OPEN, keepdims=True)
            np.copyto(plan, least, where=stretch)
        made, end = np.maximum(made - 1, 0), begin
    return plans


def _daylight(position: Ints, tilt: Ints) -> Ints:
    """In parts of 20,000. Bare glass counts in full, and glass behind open slats as half.

    A blind without slats has a tilt of 100, so its daylight still rises evenly with its position.
    """
    return np.asarray(2 * _OPEN * position + (_OPEN - position) * tilt)


def _totals_before(values: Ints | Bools) -> Ints:
    return np.pad(np.cumsum(values, axis=1, dtype=np.int64), ((0, 0), (1, 0)))


def _least_from_each(values: Ints) -> Ints:
    """For each column, the least from there to the last."""
    return np.minimum.accumulate(values[:, ::-1], axis=1)[:, ::-1]


def _without_peaks(values: NDArray[Any], longest: int) -> NDArray[Any]:
    """The values, with each peak of at most `longest` of them cut down to its higher side."""
    padded = np.pad(values, longest, mode="edge")
    floors = sliding_window_view(padded, longest + 1).min(axis=1)
    return np.asarray(sliding_window_view(floors, longest + 1).max(axis=1))
