"""Site plans by GDAL, ezdxf and pyproj."""

import json
import struct
import subprocess
from types import SimpleNamespace

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import rasterio
from conftest import BINARY, run
from test_targets import Page, csv_rows, drawing, dxf_values, of_kind

NAME = '=1+1 <b>"Main"</b>'
DEPTH_M = 0.7
# One pipe, crossed at 63°, under nine lines that are walked back and forth.
SITE = f"""
size_m = [6, 4]
line_spacing_m = 0.5
one_direction = true
zigzag = true
pipes = [{{ kind = "metal", points_m = [[1.5, -1], [4.5, 5]], depth_m = {DEPTH_M}, radius_m = 0.03 }}]
[scene]
radar = {{ samples = 256, trace_spacing_m = 0.025 }}
track = {{ lat = 52.2, lon = -1.5, heading_deg = 30 }}
"""
LABEL = f"""
[[routes]]
edit = "label"
name = '{NAME}'
utility = "Gas"
at = {{ line = 1, position_m = 2, time_ns = 12.5 }}
"""


def routes(*arguments):
    records = [json.loads(line) for line in run("replay", "--json", *arguments).splitlines()]
    return [record for record in records if record["event"] == "route"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    parent = tmp_path_factory.mktemp("site")
    (parent / "site.toml").write_text(SITE)
    folder = parent / "lines"
    run("simulate", parent / "site.toml", "--out", folder)
    with (folder / "plan.toml").open("a") as file:
        file.write(LABEL)
    (route,) = routes(folder)
    columns = {key: np.array([point[key] for point in route["points"]]) for key in route["points"][0]}
    return SimpleNamespace(folder=folder, route=route, **columns)


def projected(site, crs):
    return np.transpose(pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(site.lon, site.lat))


def test_the_route_follows_the_pipe_at_its_true_depth(site):
    assert (site.route["name"], site.route["utility"], len(site.x_m)) == (NAME, "gas", 9)
    np.testing.assert_allclose(site.x_m, 2 + site.y_m / 2, atol=0.1)
    np.testing.assert_allclose(site.depth_m, DEPTH_M, rtol=0.1)
    np.testing.assert_allclose(site.crossing_deg, 63, atol=6)
    assert (site.depth_min_m < DEPTH_M).all()


def test_rtk_alone_gives_the_same_route(site, tmp_path):
    for file in site.folder.glob("*.dtk"):
        (tmp_path / file.name).write_bytes(file.read_bytes())
    (route,) = routes(tmp_path)
    found = [[point["lat"], point["lon"]] for point in route["points"]]
    np.testing.assert_allclose(found, np.transpose([site.lat, site.lon]), atol=5e-7, rtol=0)


@pytest.mark.parametrize("crs", ["EPSG:27700", "EPSG:25830", "EPSG:3035", None])
def test_a_drawing_has_the_route_in_three_dimensions_where_pyproj_puts_it(site, export, crs):
    space = drawing(export(site.folder, "dxf", *(["--crs", crs] if crs else []))).modelspace()
    (line,) = space.query("POLYLINE[layer=='GAS']")
    assert line.is_3d_polyline
    assert dxf_values(line)["name"] == NAME
    found = np.array([point.xyz for point in line.points()])
    np.testing.assert_allclose(found[:, :2], projected(site, crs or "EPSG:32630"), atol=0.02, rtol=0)
    np.testing.assert_allclose(found[:, 2], -site.depth_m, atol=1e-6)
    assert len(space.query("POINT[layer=='GAS']")) == len(found)
    assert any("not shallower than" in text.dxf.text for text in space.query("TEXT[layer=='GAS']"))


@pytest.mark.parametrize(
    ("code", "lat", "lon"),
    [(2263, 40.7, -73.9), (2154, 46.5, 2.5), (2056, 46.9, 7.5), (2193, -41.3, 174.8), (7856, -33.9, 151.2)],
)
def test_other_national_grids_agree_with_pyproj_in_their_own_units(export, tmp_path, code, lat, lon):
    scene, file = tmp_path / "scene.toml", tmp_path / "line.dtk"
    scene.write_text(f"length_m = 1\ntrack = {{ lat = {lat}, lon = {lon} }}")
    run("simulate", scene, "--out", file)
    row = of_kind(csv_rows(export(file, "csv", "--crs", f"epsg:{code}")), "track")[0]
    wanted = pyproj.Transformer.from_crs(4326, code, always_xy=True).transform(row["lon"], row["lat"])
    assert [float(row["easting"]), float(row["northing"])] == pytest.approx(wanted, abs=0.02)


@pytest.mark.parametrize(
    ("crs", "words"),
    [("4326", "no map projection"), ("26717", "datum shift"), ("1", "not known"), ("OS", "EPSG:")],
)
def test_a_wrong_crs_is_refused_at_once(site, tmp_path, crs, words):
    command = [BINARY, "export", site.folder, "--out", tmp_path / "out.dxf", "--crs", crs]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, words in done.stderr) == (2, True)


def test_csv_has_a_row_for_each_point_of_a_route(site, export):
    rows = csv_rows(export(site.folder, "csv"))
    found = [[float(row[key]) for key in ("x_m", "y_m", "depth_m")] for row in of_kind(rows, "route")]
    np.testing.assert_allclose(found, np.transpose([site.x_m, site.y_m, site.depth_m]), atol=1e-6)
    assert {row["name"] for row in of_kind(rows, "route")} == {f"'{NAME}"}
    assert [row["utility"] for row in of_kind(rows, "target") if row["route"] == "1"] == ["gas"] * len(found)


@pytest.mark.parametrize("extension", ["geojson", "kml"])
def test_gdal_finds_the_route_on_the_map(site, export, extension):
    meta, _, shapes, columns = pyogrio.raw.read(export(site.folder, extension))
    (shape,) = shapes[columns[list(meta["fields"]).index("kind")] == "route"]
    assert struct.unpack_from("<I", shape, 1) == (2,), "a line with no third coordinate"
    wanted = np.transpose([site.lon, site.lat])
    np.testing.assert_allclose(np.frombuffer(shape[9:], "<f8").reshape(-1, 2), wanted, atol=2e-8, rtol=0)


@pytest.mark.parametrize("crs", ["EPSG:27700", "plan"])
def test_gdal_opens_a_slice_with_its_dark_band_on_the_pipe(site, export, crs):
    with rasterio.open(export(site.folder, "png", "--slice", str(DEPTH_M), "--crs", crs)) as picture:
        assert (picture.crs and picture.crs.to_epsg()) == (27700 if crs != "plan" else None)
        on_pipe = np.transpose([site.x_m, site.y_m]) if crs == "plan" else projected(site, crs)
        shades = picture.read(1)
        under = np.array([shades[picture.index(*point)] for point in on_pipe])
    assert under.min() > 0.4 * shades.max()
    assert np.median(shades[shades > 0]) < 0.1 * shades.max()


def test_the_report_has_the_route_its_levels_and_the_slices(site, export):
    page = Page(export(site.folder, "html").read_text())
    assert not page.tags & {"script", "b"}
    assert {NAME, "QL-B2", "N", "screened, not proved clear", "Depth slices"} < set(page.texts)
    assert not {"QL-B1", "QL-A"} & set(page.texts)
