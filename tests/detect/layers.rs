//! Interfaces are followed, and ringing, multiples and meshes are not taken for them.

use std::collections::BTreeMap;

use serde_json::Value;
use tempfile::tempdir;

use crate::common::{Output, replay, simulate};
use crate::{built_in, number};

const SLAB: &str =
    "radar = { frequency_mhz = 1600, window_ns = 10, samples = 256 }\nground.permittivity = 6.5\n";

/// The last record of each that stands.
fn layers(output: &Output) -> Vec<Value> {
    let last: BTreeMap<_, _> =
        output.records("layer").into_iter().map(|it| (it["id"].as_u64(), it)).collect();
    last.into_values().filter(|layer| !points(layer).is_empty()).collect()
}

fn points(layer: &Value) -> &[Value] {
    layer["points"].as_array().unwrap()
}

fn span_m(layer: &Value) -> [f64; 2] {
    [points(layer).first(), points(layer).last()].map(|point| number(point.unwrap(), "position_m"))
}

fn covered_m(layers: &[Value]) -> f64 {
    layers.iter().map(span_m).map(|[from_m, to_m]| to_m - from_m).sum()
}

fn screen(scene: &str) -> Output {
    replay(&simulate(scene, &tempdir().unwrap().path().join("line.rd3")), &[])
}

#[test]
fn a_slab_s_back_is_carried_under_its_bars_at_the_depth_that_their_soil_gives() {
    let folder = tempdir().unwrap();
    let line = built_in("slab", folder.path(), &[]);
    let truth: Value =
        serde_json::from_slice(&std::fs::read(line.with_extension("truth.json")).unwrap()).unwrap();
    assert_eq!(truth["interfaces"][0], truth["layer"]);
    let depth_m = truth["layer"]["depths_m"][9].as_f64().unwrap();
    let output = replay(&line, &[]);
    let found = layers(&output);
    assert!((4.2..4.5).contains(&covered_m(&found)), "{found:?}");
    for layer in &found {
        assert!(layer["permittivity_source"] == "soil" && layer["open"] == false, "{layer}");
        for point in points(layer) {
            let (error_m, sigma_m) =
                ((number(point, "depth_m") - depth_m).abs(), number(point, "depth_sigma_m"));
            assert!(error_m < 2.0 * sigma_m && sigma_m < 0.15 * depth_m, "{depth_m}: {layer}");
        }
    }
    // The operator sees the thickness within two air wavelengths of the cart.
    for layer in output.records("layer").iter().filter(|layer| layer["open"] == true) {
        assert!((0.0..0.38).contains(&(number(layer, "cart_m") - span_m(layer)[1])), "{layer}");
    }
}

#[test]
fn a_layer_ends_where_it_ends_and_its_multiple_is_no_layer() {
    // Past the change, the ground above is like that below.
    let output = screen(&format!(
        "length_m = 4\n{SLAB}layers = [{{ depth_m = 0.15, permittivity = 14 }}]
        changes = [{{ position_m = 2, permittivity = 14 }}]"
    ));
    let found = layers(&output);
    assert!((1.8..2.2).contains(&covered_m(&found)), "{found:?}");
    assert!(found.iter().all(|layer| span_m(layer)[1] < 2.2), "{found:?}");
    assert_eq!(output.records("layer")[0]["permittivity_source"], "assumed");
}

#[test]
fn ringing_and_a_mesh_are_no_layers() {
    let mesh =
        "targets = [{ kind = 'metal', position_m = 0.1, every_m = 0.1, depth_m = 0.07, radius_m = 0.004 }]";
    for cause in
        ["instrument.ringing = 0.4", "untidy.ringing_bands_db = -12", "untidy.ringing_bands_db = -28", mesh]
    {
        for seed in 1..=2 {
            let found = layers(&screen(&format!("seed = {seed}\nlength_m = 3\n{SLAB}{cause}")));
            assert!(covered_m(&found) <= 0.3, "{cause}: {found:?}");
        }
    }
}
