"""Ties by hand, accuracies, levels and base maps, against pyproj, GDAL and ezdxf."""

import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pyproj
import pytest
import rasterio
from conftest import BINARY, ROOT, run
from test_targets import FOOT_M, csv_rows, drawing, gdal_rows, of_kind

SITE = """
size_m = [4, 2]
line_spacing_m = 0.5
one_direction = true
pipes = [{ kind = "metal", points_m = [[2, -1], [2, 3]], depth_m = 0.7, radius_m = 0.04 }]
scene = { radar = { samples = 256, trace_spacing_m = 0.025 } }
"""
ORIGIN = np.array([451_200, 206_100])
# The grid's x runs 4 east to 3 north.
AXES = np.array([[0.8, 0.6], [-0.6, 0.8]])
TWO_POINTS = """
accuracy_m = 0.02
points = [
  { x_m = 0, y_m = 0, easting = 451200, northing = 206100, level_m = 41 },
  { x_m = 5, y_m = 0, easting = 451204, northing = 206103, level_m = 42 },
]
"""
ONE_POINT = """
bearing_deg = 53.1301
points = [{ x_m = 0, y_m = 0, easting = 451200, northing = 206100 }]
"""
BRITISH = f"[tie]\ncrs = 'EPSG:27700'{TWO_POINTS}"
TO_DEGREES = pyproj.Transformer.from_crs(27700, 4326, always_xy=True)


@pytest.fixture(scope="module")
def lines(tmp_path_factory):
    parent = tmp_path_factory.mktemp("grid")
    (parent / "site.toml").write_text(SITE)
    run("simulate", parent / "site.toml", "--out", parent / "lines")
    return parent / "lines"


@pytest.fixture
def grid(lines, tmp_path):
    def planned(text):
        folder = shutil.copytree(lines, tmp_path / "grid", dirs_exist_ok=True)
        (folder / "plan.toml").write_text(
            f"spacing_m = 0.5\n{text}" if text is not None else "zigzag = false"
        )
        return folder

    return planned


def log_of(*arguments):
    return subprocess.run([BINARY, *arguments], capture_output=True, text=True, check=True).stderr


def columns(rows, *keys):
    assert rows
    return np.array([[float(row[key]) for key in keys] for row in rows])


def add_fixes(folder, jump_m=0):
    """The lines run east, 1.5 m under the receiver, on ground that rises by a tenth from 50 m."""
    for index, file in enumerate(sorted(folder.glob("*.rd3"))):
        rows = []
        for trace in range(0, 161, 8):
            north_m = 0.5 * index + (jump_m if (index, trace) == (2, 80) else 0)
            lat, lon = 60 + north_m / 111_412.3, 10 + 0.025 * trace / 55_800
            rows.append(
                f"{trace + 1} 2024-05-01 10:00:00 {lat:.10f} N {lon:.10f} E {51.5 + trace / 400} M 0.8"
            )
        file.with_suffix(".cor").write_text("\n".join(rows))
    return folder


@pytest.mark.parametrize("points", [TWO_POINTS, ONE_POINT])
def test_a_tie_by_hand_puts_the_route_on_the_national_grid(grid, export, points):
    route = of_kind(csv_rows(export(grid(f"[tie]\ncrs = 'EPSG:27700'{points}"), "csv")), "route")
    wanted = ORIGIN + columns(route, "x_m", "y_m") @ AXES
    np.testing.assert_allclose(columns(route, "easting", "northing"), wanted, atol=0.005, rtol=0)
    degrees = np.transpose(TO_DEGREES.transform(*wanted.T))
    np.testing.assert_allclose(columns(route, "lon", "lat"), degrees, atol=3e-7, rtol=0)


def test_a_drawing_in_the_site_s_own_feet_has_that_unit_and_the_levels_as_z(grid, export):
    feet = TWO_POINTS.replace("451204", f"{451_200 + 4 / FOOT_M}").replace(
        "206103", f"{206_100 + 3 / FOOT_M}"
    )
    folder = grid(f"[tie]\nunit = 'ft'{feet}")
    route = of_kind(csv_rows(export(folder, "csv")), "route")
    x_m, depth_m, ground_m, level_m = columns(route, "x_m", "depth_m", "ground_level_m", "level_m").T
    np.testing.assert_allclose(
        [ground_m, level_m], [41 + x_m / 5, 41 + x_m / 5 - depth_m], atol=0.002, rtol=0
    )
    document = drawing(export(folder, "dxf"))
    (line,) = document.modelspace().query("POLYLINE[layer=='UNKNOWN']")
    wanted = np.c_[ORIGIN + columns(route, "x_m", "y_m") @ AXES / FOOT_M, level_m / FOOT_M]
    np.testing.assert_allclose([point.xyz for point in line.points()], wanted, atol=0.01, rtol=0)
    assert document.units == 2


def test_a_drawing_with_labels_in_feet_overlays_its_slice_in_the_system_s_metres(grid, export):
    folder = add_fixes(grid(""))
    document = drawing(export(folder, "dxf", "--units", "ft"))
    with rasterio.open(export(folder, "png", "--slice", "0.7", "--units", "ft")) as picture:
        (left, bottom, right, top), code = picture.bounds, picture.crs.to_epsg()
    places = [point.dxf.location for point in document.modelspace().query("POINT")]
    assert places
    assert all(left < place.x < right and bottom < place.y < top for place in places)
    words = " ".join(text.dxf.text for text in document.modelspace().query("TEXT"))
    assert (code, document.units, " ft" in words, "ETRS89" in words) == (32632, 6, True, True)


def test_the_accuracy_follows_the_fixes_the_tie_and_the_datum_and_limits_the_level(grid, export):
    def stated(folder, extension, *flags):
        read = csv_rows if extension == "csv" else gdal_rows
        rows = read(export(folder, extension, *flags))
        assert all(float(row["accuracy_m"]) > 0 for row in rows)
        (pair,) = {(float(row["accuracy_m"]), row["pas_128"]) for row in of_kind(rows, "route")}
        return pair

    def about(accuracy_m, level):
        return pytest.approx(accuracy_m, rel=0.2), level

    assert stated(grid(BRITISH), "csv") == about(0.16, "QL-B2")
    assert stated(grid(BRITISH), "geojson") == about(2, "QL-B4")
    assert stated(grid(BRITISH.replace("0.02", "0.3")), "csv") == about(0.34, "QL-B3")
    folder = add_fixes(grid(""))
    assert stated(folder, "geojson") == about(5, "QL-B4")
    assert stated(folder, "csv", "--gnss-accuracy", "0.3") == about(0.34, "QL-B3")
    assert stated(folder, "csv", "--gnss-accuracy", "0.02") == about(0.16, "QL-B2")


def test_fixes_of_a_stated_accuracy_give_a_plan_with_levels_and_a_jump_is_dropped(grid, tmp_path):
    folder, out = add_fixes(grid(None), jump_m=30), tmp_path / "out.csv"
    assert "--gnss-accuracy" in log_of("export", folder, "--out", out)
    assert not of_kind(csv_rows(out), "route")
    log = log_of("export", folder, "--out", out, "--gnss-accuracy", "0.02", "--gnss-height", "1.5")
    assert re.fullmatch(r"warning: LINEX2.rd3: GNSS fixes dropped.*: 1", *re.findall("warning.*", log))
    rows = csv_rows(out)
    assert {row["dropped_fixes"] for row in of_kind(rows, "track") if row["line"] == "3"} == {"1"}
    found = columns(of_kind(rows, "route"), "x_m", "y_m", "ground_level_m")
    np.testing.assert_allclose(found, [[2, 0.5 * line, 50.2] for line in range(5)], atol=0.04, rtol=0)


@pytest.mark.parametrize(("name", "driver"), [("air.png", "PNG"), ("air.JPG", "JPEG")])
def test_the_report_lays_a_picture_and_outlines_under_the_plan(grid, tmp_path, name, driver):
    bases = "".join(
        f"[[base]]\nfile = '{file}'\n" for file in (name, "kerb.geojson", "far.geojson", "gone.png")
    )
    folder, out = grid(BRITISH + bases), tmp_path / "out.html"
    # Its top edge runs from the grid's origin to the east.
    place = {"crs": "EPSG:27700", "transform": rasterio.Affine(0.1, 0, 451_200, 0, -0.1, 206_100)}
    with rasterio.open(
        folder / name, "w", driver, 30, 20, 1, dtype="uint8", worldfile="YES", **place
    ) as picture:
        picture.write(np.zeros((1, 20, 30), "uint8"))
    kerb = [TO_DEGREES.transform(*corner) for corner in (ORIGIN, ORIGIN + np.array([3, 0]))]
    for file, corners in (("kerb", kerb), ("far", [[-1, 52], [-1, 52.1]])):
        (folder / f"{file}.geojson").write_text(json.dumps({"type": "LineString", "coordinates": corners}))
    assert "air" not in log_of("export", folder, "--out", out)
    page = out.read_text()
    right_x, right_y, _, _, x, y = map(float, re.search(r"class='base'.*?matrix\((.*?)\)", page)[1].split())
    outline = re.search(r"<polyline class='base' points='(.*?) '", page)[1]
    corners = [float(number) for number in re.split("[ ,]", outline)]
    assert corners == pytest.approx([x, y, x + right_x, y + right_y], abs=0.01 * right_x)
    assert right_y / right_x == pytest.approx(0.75, abs=0.01)
    assert "far.geojson is not drawn: taken as EPSG:4326, it lies away" in page
    assert "gone.png is not drawn: there is no such file" in page


@pytest.mark.parametrize(
    ("code", "lat", "lon"), [(3844, 45.9, 25), (6991, 31.8, 35), (5514, 50.1, 14.4), (5513, 50.1, 14.4)]
)
def test_a_code_is_within_three_metres_of_pyproj_or_is_warned_of(tmp_path, code, lat, lon):
    scene, file, out = tmp_path / "scene.toml", tmp_path / "line.dtk", tmp_path / "out.csv"
    scene.write_text(f"length_m = 1\ntrack = {{ lat = {lat}, lon = {lon} }}")
    run("simulate", scene, "--out", file)
    log = log_of("export", file, "--out", out, "--crs", str(code))
    row = of_kind(csv_rows(out), "track")[0]
    wanted = pyproj.Transformer.from_crs(4326, code, always_xy=True).transform(row["lon"], row["lat"])
    warned = re.search(rf"EPSG:{code} is up to (\d+) m off", log)
    assert np.linalg.norm(columns([row], "easting", "northing") - wanted) < (int(warned[1]) if warned else 3)
    assert bool(warned) == (f"EPSG:{code}" in row["crs_warning"])


def test_a_sample_of_the_codes_is_as_close_to_pyproj_as_the_shipped_table_says():
    subprocess.run(
        [sys.executable, ROOT / "tools/check_crs.py", "--binary", BINARY, "--verify", "60"], check=True
    )


@pytest.mark.parametrize(("unit", "per_m", "figure"), [("mm", 1000, r"\d+"), ("in", 12 / FOOT_M, r"\d+\.\d")])
def test_millimetres_and_inches_reach_the_words_and_the_table(plain, export, unit, per_m, figure):
    words = run("replay", plain.file, "--units", unit)
    least = re.findall(rf"confirmed .* deep ± {figure} {unit}, not shallower than ({figure}) {unit}", words)
    assert 0 <= plain.alerts[-1]["depth_min_m"] - float(least[-1]) / per_m < 0.003
    rows = of_kind(csv_rows(export(plain.file, "csv", "--units", unit)), "target")
    assert float(rows[0][f"depth_{unit}"]) == pytest.approx(per_m * plain.alerts[0]["depth_m"])
