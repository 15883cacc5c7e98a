#!/usr/bin/env python3
"""Compare every EPSG code that `--crs` accepts with pyproj, and write config/crs.tsv.

    tools/check_crs.py [--binary target/debug/downtrack] [--verify N]

Each code is tried at 17 places in its area of use. Where it is off, pyproj's own Helmert transformations
and other axes are tried in place of the definition's, and the best is kept as a mend. Build again
afterwards, as the table is compiled in. With --verify, it checks the shipped figures of every Nth row
instead. pyproj must have no grid files, as installed by pip.
"""

import argparse
import functools
import itertools
import json
import math
import subprocess
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path

import pyproj
from pyproj._crs import CoordinateOperation
from pyproj.exceptions import CRSError, ProjError

TABLE = Path(__file__).parent.parent / "config/crs.tsv"
HEAD = f"""\
# Written by tools/check_crs.py, with pyproj {pyproj.__version__} and its EPSG database.
# Codes; the greatest distance from pyproj's result in metres; the accuracy that EPSG states for the change of
# datum in metres; terms that replace the definition's own. A dash is unknown.
# +in=WEST,SOUTH,EAST,NORTH:HELMERT gives a region's own transformation; the first that holds a place wins.
# A code with no row is unchecked.
"""
# A code that is closer than this is left alone.
MEND_OVER_M = 1.0
# Up to this, a modern datum keeps having no shift: the fixes of a national RTK service are in it already.
SAME_DATUM_M = 3.0
AXES = ("+axis=swu", "+axis=wsu", "+axis=enu", "+axis=neu", "+axis=wnu", "+axis=nwu")

Place = tuple[float, float]


@dataclass
class Region:
    """Where pyproj uses one transformation."""

    bounds: str
    # Each way that its Helmert parameters may be meant.
    helmerts: list[str]
    # The indices of the places at which it was used.
    samples: list[int]


@dataclass
class Reference:
    """What pyproj says of one code."""

    places: list[Place]
    points: list[Place]
    unit_m: float
    shift_m: float | None
    # In pyproj's order of preference.
    regions: list[Region]
    has_no_transformation: bool


class Ours:
    def __init__(self, binary: str) -> None:
        self.process = subprocess.Popen(
            [binary, "project"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def project(self, code: int, mend: str | None, places: list[Place]) -> list[Place | None] | None:
        """None if the code is refused. With no mend, the shipped one is used."""
        assert self.process.stdin
        assert self.process.stdout
        print(json.dumps([code, mend, places]), file=self.process.stdin, flush=True)
        points: list[Place | None] | None = json.loads(self.process.stdout.readline())
        return points

    def errors_m(self, code: int, mend: str | None, wanted: Reference) -> list[float]:
        pairs = zip(
            self.project(code, mend, wanted.places) or [None] * len(wanted.places), wanted.points, strict=True
        )
        return [wanted.unit_m * math.dist(one, other) if one else math.inf for one, other in pairs]


def helmert(step: CoordinateOperation) -> str | None:
    """As `+towgs84`, whose rotations turn the position vector."""
    method = step.method_name.lower()
    if not any(name in method for name in ("geocentric translations", "position vector", "coordinate frame")):
        return None
    if len(list(step.params)) not in (3, 7):
        return None
    values = [float(parameter.value) * parameter.unit_conversion_factor for parameter in step.params]
    if len(values) == 7:
        turn = -1 if "coordinate frame" in method else 1
        values[3:6] = [turn * 3600 * math.degrees(angle) for angle in values[3:6]]
        values[6] *= 1e6
    return "+towgs84=" + ",".join(f"{value + 0.0:.10g}" for value in values) if any(values) else None


def either_way(term: str) -> list[str]:
    """PROJ states an inverted step in more than one way, so the check decides."""
    values = [float(value) for value in term.removeprefix("+towgs84=").split(",")]
    return [term, "+towgs84=" + ",".join(f"{0.0 - value:.10g}" for value in values)]


def regions(used: list[pyproj.Transformer]) -> list[Region]:
    """From the transformation that was used at each place. The most accurate wins, then the smallest."""
    found = []
    for name, own in {one.description: one for one in used}.items():
        ways = [way for step in own.operations or () if (term := helmert(step)) for way in either_way(term)]
        if ways and (area := own.area_of_use):
            samples = [index for index, one in enumerate(used) if one.description == name]
            size = (area.east - area.west) % 360 * (area.north - area.south)
            found.append(((own.accuracy, size), Region(",".join(map(str, area.bounds)), ways, samples)))
    return [region for _, region in sorted(found, key=lambda pair: pair[0])]


@functools.cache
def to_datum(datum: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(4326, datum, always_xy=True)


def reference(code: int, *, in_one_step: bool = False) -> Reference | None:
    """A change of datum is slow to find, so all codes on a datum share it, unless `in_one_step`."""
    try:
        crs = pyproj.CRS.from_epsg(code)
        crs = crs.sub_crs_list[0] if crs.is_compound else crs
        datum = crs if in_one_step else crs.geodetic_crs or crs
        shift = to_datum(":".join(datum.to_authority()))
        conversion = pyproj.Transformer.from_crs(datum, crs, always_xy=True)
    except (CRSError, ProjError):
        return None
    if not (area := crs.area_of_use):
        return None
    width = (area.east - area.west) % 360 or 360
    found = []
    for north, east in [(0.5, 0.5), *itertools.product((0.08, 0.36, 0.64, 0.92), repeat=2)]:
        lat, lon = (
            area.south + north * (area.north - area.south),
            (area.west + east * width + 180) % 360 - 180,
        )
        if math.isfinite((point := conversion.transform(*shift.transform(lon, lat)))[0]):
            has_choice = shift.definition.startswith("unavailable")
            used = shift.get_last_used_operation() if has_choice else shift
            found.append(((lat, lon), point, used.accuracy, used))
    # Outside every transformation's area, as at sea, pyproj makes no change of datum at all.
    known = [sample for sample in found if sample[2] >= 0]
    if not (samples := known or found):
        return None
    return Reference(
        places=[sample[0] for sample in samples],
        points=[sample[1] for sample in samples],
        unit_m=crs.axis_info[0].unit_conversion_factor,
        shift_m=max(sample[2] for sample in known) if known else None,
        regions=regions([sample[3] for sample in samples]),
        has_no_transformation=not known,
    )


def best_shift(ours: Ours, code: int, axes: str, wanted: Reference) -> str:
    """pyproj's transformation for each region. That of the most places also serves outside them all."""

    def best_way(region: Region) -> str:
        errors_m = {way: ours.errors_m(code, f"{axes} {way}".strip(), wanted) for way in region.helmerts}
        return min(region.helmerts, key=lambda way: errors_m[way][region.samples[0]])

    ways = [(region, best_way(region)) for region in wanted.regions]
    if not ways:
        return ""
    usual = max(ways, key=lambda pair: len(pair[0].samples))[1]
    while ways and ways[-1][1] == usual:
        ways.pop()
    return " ".join([usual, *(f"+in={region.bounds}:{way.split('=')[1]}" for region, way in ways)])


def best_mend(ours: Ours, code: int, wanted: Reference) -> tuple[float, str]:
    errors_m = ours.errors_m(code, "", wanted)
    is_shifted = ours.errors_m(code, "+towgs84=0,0,0", wanted) != errors_m
    best = max(errors_m), ""
    if best[0] > (MEND_OVER_M if is_shifted else SAME_DATUM_M):
        for axes in ("", *AXES):
            for mend in (axes, f"{axes} {best_shift(ours, code, axes, wanted)}".strip()):
                # A mend must earn its place.
                if (off_m := max(ours.errors_m(code, mend, wanted))) < best[0] / 2:
                    best = off_m, mend
    return best


def figure(length_m: float | None) -> str:
    """Rounded up, so that the table never promises more than was found."""
    if length_m is None or not math.isfinite(length_m):
        return "-"
    scale = 10 if length_m < 10 else 1
    return f"{math.ceil(scale * length_m - 0.01) / scale:.10g}"


def write_table(ours: Ours) -> None:
    rows: list[tuple[int, str]] = []
    accepted = [code for code in range(1024, 32768) if ours.project(code, "", []) is not None]
    for code in accepted:
        if wanted := reference(code):
            off_m, mend = best_mend(ours, code, wanted)
            # With no transformation of its own, pyproj cannot judge ours.
            if math.isfinite(off_m) and not (wanted.has_no_transformation and off_m > SAME_DATUM_M):
                rows.append((code, "\t".join([figure(off_m), figure(wanted.shift_m), mend]).rstrip()))
    text = HEAD
    for (_, cells), run in itertools.groupby(enumerate(rows), lambda row: (row[1][0] - row[0], row[1][1])):
        first, *later = (row[1][0] for row in run)
        text += f"{first}{f'-{later[-1]}' if later else ''}\t{cells}\n"
    TABLE.write_text(text)
    off = sum(float(cells.split("\t")[0]) > SAME_DATUM_M for _, cells in rows)
    mended = sum(cells.count("\t") == 2 for _, cells in rows)
    print(
        f"{len(accepted)} codes: {mended} mended, {off} over 3 m off, {len(accepted) - len(rows)} unchecked"
    )


def verify(ours: Ours, every: int) -> None:
    rows = [row.split("\t") for row in TABLE.read_text().splitlines() if not row.startswith("#")]
    chosen = [row for index, row in enumerate(rows) if index % every == 0]
    faults = []
    for codes, stated, *_ in chosen:
        wanted = reference(code := int(codes.split("-")[0]), in_one_step=True)
        if wanted and (off_m := max(ours.errors_m(code, None, wanted))) > max(
            float(stated) + 0.1, SAME_DATUM_M
        ):
            faults.append(f"EPSG:{code} is {off_m:.1f} m off, and config/crs.tsv says {stated}")
    if faults or not chosen:
        sys.exit("\n".join([*faults, "run tools/check_crs.py"]))
    print(f"{len(chosen)} codes are as close to pyproj as config/crs.tsv says")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--binary", default="target/debug/downtrack")
    parser.add_argument("--verify", type=int, metavar="N")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    ours = Ours(args.binary)
    with ours.process:
        verify(ours, args.verify) if args.verify else write_table(ours)


if __name__ == "__main__":
    main()
