"""Rebuild daemon/sunbell/draw/data/land.npy from Natural Earth's 1:50m land (public domain).

    npm pack world-atlas@2
    python tools/build_coastlines.py world-atlas-2.0.2.tgz

The result is rings of longitude and latitude in hundredths of a degree, as int16, with a row of
32767 after each.
"""

import json
import sys
import tarfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

OUTPUT = Path(__file__).parents[1] / "daemon" / "sunbell" / "draw" / "data" / "land.npy"
TOLERANCE_DEG = 0.1
SMALLEST_DEG = 0.5  # smaller islands would be under a printed millimetre


def read_rings(archive: Path) -> list[Floats]:
    """TopoJSON: arcs are running sums on a grid, and a negative index is an arc reversed."""
    with tarfile.open(archive) as files:
        member = files.extractfile("package/land-50m.json")
        assert member is not None
        topology = json.load(member)
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    return [
        np.concatenate([arcs[index] if index >= 0 else arcs[~index][::-1] for index in ring])
        for geometry in topology["objects"]["land"]["geometries"]
        for polygon in geometry["arcs"]
        for ring in polygon
    ]


def on_sphere(ring: Floats) -> Floats:
    longitude, latitude = np.radians(ring.T)
    level = np.cos(latitude)
    return np.stack(
        [level * np.cos(longitude), level * np.sin(longitude), np.sin(latitude)], axis=1
    )


def simplified(ring: Floats) -> Floats:
    """Douglas and Peucker's method, in space, where poles and date line are nothing special."""
    points, kept, spans = on_sphere(ring), {0, len(ring) - 1}, [(0, len(ring) - 1)]
    while spans:
        first, last = spans.pop()
        offsets, chord = points[first:last] - points[first], points[last] - points[first]
        along = np.clip(offsets @ chord / max(chord @ chord, 1e-18), 0, 1)
        distances = np.linalg.norm(offsets - along[:, None] * chord, axis=1)
        if distances.max() > np.radians(TOLERANCE_DEG):
            kept.add(furthest := first + int(distances.argmax()))
            spans += [(first, furthest), (furthest, last)]
    return ring[sorted(kept)]


def main() -> None:
    rings = [
        simplified(ring)
        for ring in read_rings(Path(sys.argv[1]))
        if np.ptp(on_sphere(ring), axis=0).max() > np.radians(SMALLEST_DEG)
    ]
    parts = [np.vstack([np.rint(100 * ring), [32767, 32767]]) for ring in rings if len(ring) > 3]
    np.save(OUTPUT, np.concatenate(parts).astype("<i2"))
    print(f"{len(parts)} rings, {OUTPUT.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
