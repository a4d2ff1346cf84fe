"""Work on long arrays a piece at a time, which keeps its temporary arrays small."""

from collections.abc import Callable

import numpy as np

from sunbell.sky.units import Floats


def in_pieces(work: Callable[..., Floats], *arrays: Floats, size: int = 4000) -> Floats:
    """`work(*arrays)`, for work that treats each entry along their first axis on its own."""
    if len(arrays[0]) <= size:
        return work(*arrays)
    firsts = range(0, len(arrays[0]), size)
    return np.concatenate([work(*(each[at : at + size] for each in arrays)) for at in firsts])
