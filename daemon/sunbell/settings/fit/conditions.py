"""Whether the conditions that the settings name exist, and can be worked out."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter

from sunbell.errors import suggest
from sunbell.settings.conditions import Condition
from sunbell.settings.sunshine import sunny_name, window_meant
from sunbell.settings.values.names import dotted

_MOST_READINGS = 100  # in one condition, counting each use


def condition_misfits(
    named: Mapping[str, Condition | None],
    uses: Mapping[str, Iterable[Condition]],
    windows: Collection[str],
) -> Iterator[str]:
    """A sentence for each mistake. `uses` is by key. A mode or a faulty condition is None."""
    by_location = {dotted(("conditions", name)): [each] for name, each in named.items() if each}
    for key, conditions in (by_location | dict(uses)).items():
        for name in (name for each in conditions for name in each.names() if name not in named):
            if window_meant(name, windows):
                continue
            remedy = suggest(name, [*named, *map(sunny_name, windows)])
            if not (named or remedy.endswith("?")):
                remedy = "add it under [conditions] or [modes]"
            elif not remedy.endswith("?"):
                remedy += ", or add it under [conditions] or [modes]"
            if name.endswith(sunny_name("")) and not remedy.endswith("?"):
                remedy = "add that window to the site"
            yield f"{key}: there is no condition {name!r}; {remedy}"
    graph = {name: list(each.names()) if each else [] for name, each in named.items()}
    sizes: dict[str, int] = {}
    try:
        for name in TopologicalSorter(graph).static_order():
            sizes[name] = 1 + sum(sizes[part] for part in graph.get(name, ()))
            if sizes[name] > _MOST_READINGS:
                yield f"{dotted(('conditions', name))} has over {_MOST_READINGS} parts; simplify it"
                return
    except CycleError as error:
        circle = ", which names ".join(reversed(error.args[1]))
        yield f"conditions name each other in a circle: {circle}; take one out"


def readings_in(
    conditions: Iterable[Condition], named: Mapping[str, Condition], name: str = ""
) -> Iterator[tuple[str, Condition]]:
    """Each test of a reading that these come down to, with its name. A mode has none."""
    for condition in conditions:
        if condition.name is not None and condition.name in named:
            yield from readings_in([named[condition.name]], named, condition.name)
        elif condition.is_test:
            yield name, condition
        else:
            yield from readings_in(condition.parts, named)
