"""Targets by GDAL, ezdxf and Python's own parsers."""

import base64
import csv
import struct
import xml.etree.ElementTree as ET
from html.parser import HTMLParser

import ezdxf
import numpy as np
import pyogrio.raw
import pytest
from ezdxf.lldxf.encoding import decode_dxf_unicode
from ezdxf.tools.text import caret_decode

FIGURES = ("position_m", "depth_m", "depth_sigma_m", "depth_min_m", "permittivity", "confidence")
FOOT_M = 0.3048


def csv_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def gdal_rows(path):
    meta, _, shapes, columns = pyogrio.raw.read(path)
    assert meta["crs"] == "EPSG:4326"
    rows = [dict(zip(meta["fields"], row, strict=True)) for row in zip(*columns, strict=True)]
    return [{**row, "points": points(shape)} for row, shape in zip(rows, shapes, strict=True)]


def points(wkb):
    """The x and y of a point or line in well-known binary."""
    if wkb is None:
        return None
    (kind,) = struct.unpack_from("<I", wkb, 1)
    values = np.frombuffer(wkb[5 if kind & 0xFF == 1 else 9 :], "<f8")
    return values.reshape(-1, 3 if kind >> 31 else 2)[:, :2]


def of_kind(rows, kind):
    return [row for row in rows if row["kind"] == kind]


def assert_targets(rows, alerts):
    for row, alert in zip(of_kind(rows, "target"), alerts, strict=True):
        assert [float(row[key]) for key in FIGURES] == pytest.approx(
            [alert[key] for key in FIGURES], abs=1e-6
        )
        assert row["permittivity_source"] == alert["permittivity_source"]


def dxf_values(entity):
    tags = [caret_decode(decode_dxf_unicode(tag.value)) for tag in entity.get_xdata("DOWNTRACK")]
    return dict(tag.split("=", 1) for tag in tags)


def drawing(path):
    document = ezdxf.readfile(path)
    audit = document.audit()
    assert not audit.errors
    assert not audit.fixes
    return document


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in {"src", "href"}]

    def handle_data(self, data):
        self.texts.append(data)


def test_csv_holds_the_alerts_of_replay(plain, located, export):
    rows = csv_rows(export(plain.file, "csv"))
    assert len(rows) - len(of_kind(rows, "possible")) == len(plain.alerts)
    assert_targets(rows, plain.alerts)
    rows = csv_rows(export(located.file, "csv"))
    assert [row["cause"] for row in of_kind(rows, "gap")] == ["damaged"]
    assert float(of_kind(rows, "track")[-1]["lat"]) == pytest.approx(located.lats[-1], abs=1e-6)


@pytest.mark.parametrize("extension", ["geojson", "kml"])
def test_gdal_finds_targets_gaps_and_track(located, export, extension):
    rows = gdal_rows(export(located.file, extension))
    assert_targets(rows, located.alerts)
    for row, alert in zip(of_kind(rows, "target"), located.alerts, strict=True):
        np.testing.assert_allclose(row["points"], [[alert["lon"], alert["lat"]]], atol=1e-8, rtol=0)
    ((track,), (gap,)) = of_kind(rows, "track"), of_kind(rows, "gap")
    np.testing.assert_allclose(track["points"][[0, -1], 1], located.lats[[0, -1]], atol=1e-6, rtol=0)
    np.testing.assert_allclose(gap["points"][:, 1], located.lats[-1], atol=1e-6, rtol=0)


def test_a_drawing_with_no_gnss_lies_along_x(plain, export):
    space = drawing(export(plain.file, "dxf")).modelspace()
    found = [point.dxf.location.xyz for point in space.query("POINT[layer=='UNKNOWN']")]
    np.testing.assert_allclose(found, [(a["position_m"], 0, -a["depth_m"]) for a in plain.alerts], atol=1e-6)
    assert_targets([dxf_values(point) for point in space.query("POINT")], plain.alerts)


def test_a_drawing_with_gnss_is_in_the_utm_zone_that_it_names(located, export, tmp_path):
    space = drawing(export(located.file, "dxf")).modelspace()
    assert any("EPSG:32630" in text.dxf.text for text in space.query("TEXT"))
    assert {line.dxf.layer for line in space.query("POLYLINE")} == {"GAPS", "TRACK"}
    # GDAL turns the drawing's coordinates back to degrees as it writes RFC 7946.
    shapes = [struct.pack("<BIdd", 1, 1, *point.dxf.location.vec2) for point in space.query("POINT")]
    back = tmp_path / "back.geojson"
    options = {"RFC7946": "YES", "COORDINATE_PRECISION": "10"}
    pyogrio.raw.write(
        back, np.array(shapes, object), [], [], crs="EPSG:32630", geometry_type="Point", layer_options=options
    )
    wanted = [[[alert["lon"], alert["lat"]]] for alert in located.alerts]
    np.testing.assert_allclose(
        [points(shape) for shape in pyogrio.raw.read(back)[2]], wanted, atol=1e-8, rtol=0
    )


def test_the_report_stands_alone_and_says_what_it_does_not_know(downtrack, plain, located, export):
    page = Page(export(plain.file, "html", located.file).read_text())
    words = " ".join(page.texts)
    assert words.count("Ground with no alert may still hold one: confirm before you dig or walk.") == 1
    assert downtrack.run("--version").strip() in words
    assert all(
        part in words for part in ("the data are damaged", "Every line was screened only", "sensitivity")
    )
    assert all(f"{alert['depth_m']:.2f} ± " in words for alert in plain.alerts)
    assert "svg" in page.tags
    pictures = [base64.b64decode(link.removeprefix("data:image/png;base64,")) for link in page.links]
    assert [picture[:4] for picture in pictures] == [b"\x89PNG"] * 2


def test_csv_keeps_verdicts_and_feet_and_runs_no_formula(reviewed, export):
    rows = csv_rows(export(reviewed.file, "csv"))
    first, second, third, mark = reviewed.notes
    assert [row["note"] for row in rows if row["note"]] == [f"'{first}", second, third, f"'{mark}"]
    said = [(row["verdict"], row["utility"]) for row in of_kind(rows, "target")]
    assert said == [("accepted", "gas"), ("accepted", "water"), ("dismissed", "")]
    assert float(rows[0]["depth_ft"]) * FOOT_M == pytest.approx(reviewed.alerts[0]["depth_m"], abs=1e-6)
    assert "depth_m" in csv_rows(export(reviewed.file, "csv", "--units", "m"))[0]


def test_reviews_stay_with_their_targets_under_other_settings(reviewed, export, tmp_path):
    config = tmp_path / "other.toml"
    # The first two number the alerts otherwise, and the last loses the pipes.
    for settings in (
        "detector.disable = ['cusum']",
        "detector.disable = ['rbf']",
        "radar.trace_spacing_m = 0.25",
    ):
        config.write_text(settings)
        rows = of_kind(csv_rows(export(reviewed.file, "csv", "--config", config)), "target")
        said = [row for row in rows if row["verdict"]]
        assert [row["utility"] for row in said] == ["gas", "water", ""]
        wanted = [alert["trace"] for alert in reviewed.alerts]
        assert [int(row["trace"]) for row in said] == pytest.approx(wanted, abs=8)


def test_notes_stay_text_in_geojson(reviewed, export):
    rows = gdal_rows(export(reviewed.file, "geojson"))
    assert [row["note"] for row in rows if row["note"]] == reviewed.notes
    assert_targets(rows, reviewed.alerts)


def test_notes_stay_text_in_kml_and_in_its_balloons(reviewed, export):
    path = export(reviewed.file, "kml")
    assert gdal_rows(path)[1]["note"] == reviewed.notes[1]
    tree = ET.parse(path)
    assert [value.text for value in tree.iterfind(".//{*}Data[@name='note']/{*}value")] == reviewed.notes
    balloons = [Page(description.text) for description in tree.iterfind(".//{*}Placemark/{*}description")]
    assert set().union(*(balloon.tags for balloon in balloons)) == {"br"}
    assert reviewed.notes[1] in balloons[1].texts


def test_notes_stay_text_in_dxf_on_a_layer_for_each_utility(reviewed, export):
    document = drawing(export(reviewed.file, "dxf"))
    found = list(document.modelspace().query("POINT"))
    assert [point.dxf.layer for point in found] == ["GAS", "WATER", "DISMISSED", "MARKS"]
    assert [document.layers.get(name).color for name in ("GAS", "WATER")] == [2, 5]
    assert [dxf_values(point)["note"].replace("%%%", "%") for point in found] == reviewed.notes
    assert found[0].dxf.location.z == pytest.approx(-reviewed.alerts[0]["depth_m"], abs=1e-6)
    assert set(reviewed.notes[:2]) < {text.plain_text() for text in document.modelspace().query("TEXT")}


def test_notes_stay_text_in_the_report(reviewed, export):
    page = Page(export(reviewed.file, "html").read_text())
    assert "script" not in page.tags
    assert set(reviewed.notes) < set(page.texts)
