//! What a GGA quality says of a fix's accuracy, and the length of a degree.

use nalgebra::Vector2;

pub const RTK_FIXED: u8 = 4;
const PLAIN: u8 = 1;

/// Each quality, from the best, with the radius that is taken to hold 19 of its fixes in 20. These are round figures
/// for a receiver on a pole under open sky; the user can state another.
const ACCURACIES_M: [(u8, f64); 5] = [(RTK_FIXED, 0.05), (5, 0.5), (2, 2.0), (9, 2.0), (PLAIN, 5.0)];

/// The best quality that fixes of this accuracy deserve.
pub fn quality_of(accuracy_m: f64) -> u8 {
    ACCURACIES_M.iter().find(|(_, usual_m)| accuracy_m <= *usual_m).map_or(PLAIN, |(quality, _)| *quality)
}

/// What the user states holds for fixes of the quality that it deserves, or of a better one. So a receiver that loses
/// its RTK solution does not keep its stated accuracy.
pub fn accuracy_m(quality: u8, stated_m: Option<f64>) -> f64 {
    let usual_m =
        |quality| ACCURACIES_M.iter().find(|known| known.0 == quality).unwrap_or(&ACCURACIES_M[4]).1;
    match stated_m {
        Some(stated_m) if usual_m(quality) <= usual_m(quality_of(stated_m)) => stated_m,
        _ => usual_m(quality),
    }
}

/// East and north on the WGS 84 ellipsoid, from its radii of curvature along the parallel and the meridian.
pub fn metres_per_degree(lat: f64) -> Vector2<f64> {
    const EQUATOR_M: f64 = 6_378_137.0;
    const ECCENTRICITY_SQUARED: f64 = 6.694_379_990_14e-3;
    let (sine, cosine) = lat.to_radians().sin_cos();
    let bulge = 1.0 - ECCENTRICITY_SQUARED * sine * sine;
    Vector2::new(cosine.max(1e-9), (1.0 - ECCENTRICITY_SQUARED) / bulge)
        * (EQUATOR_M / bulge.sqrt()).to_radians()
}
