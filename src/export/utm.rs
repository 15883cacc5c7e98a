//! Universal Transverse Mercator on WGS 84: flat metres for drawings and plans.

use super::track::Place;

const EQUATOR_RADIUS_M: f64 = 6_378_137.0;
const FLATTENING: f64 = 1.0 / 298.257_223_563;
const CENTRAL_SCALE: f64 = 0.9996;

#[derive(Clone, Copy)]
pub struct Zone {
    number: u32,
    south: bool,
}

impl Zone {
    pub fn of([lat, lon]: Place) -> Self {
        Self { number: ((lon + 180.0) / 6.0) as u32 % 60 + 1, south: lat < 0.0 }
    }

    pub fn name(self) -> String {
        let (half, codes) = if self.south { ('S', 32700) } else { ('N', 32600) };
        format!("WGS 84 / UTM zone {}{half} (EPSG:{})", self.number, codes + self.number)
    }

    /// Easting and northing, by Krüger's series to the third order: good to a millimetre within a zone.
    pub fn metres(self, [lat, lon]: Place) -> [f64; 2] {
        let n = FLATTENING / (2.0 - FLATTENING);
        let radius_m = CENTRAL_SCALE * EQUATOR_RADIUS_M / (1.0 + n) * (1.0 + n * n / 4.0 + n.powi(4) / 64.0);
        let alphas = [
            n / 2.0 - 2.0 / 3.0 * n * n + 5.0 / 16.0 * n.powi(3),
            13.0 / 48.0 * n * n - 3.0 / 5.0 * n.powi(3),
            61.0 / 240.0 * n.powi(3),
        ];
        let eccentricity = 2.0 * n.sqrt() / (1.0 + n);
        let sine = lat.clamp(-89.9, 89.9).to_radians().sin();
        let tangent = (sine.atanh() - eccentricity * (eccentricity * sine).atanh()).sinh();
        let east = (lon - (6.0 * f64::from(self.number) - 183.0)).to_radians();
        let (xi, eta) = (tangent.atan2(east.cos()), (east.sin() / tangent.hypot(1.0)).atanh());
        let [x, y] = alphas.iter().zip([2.0, 4.0, 6.0]).fold([eta, xi], |[x, y], (alpha, k)| {
            [x + alpha * (k * xi).cos() * (k * eta).sinh(), y + alpha * (k * xi).sin() * (k * eta).cosh()]
        });
        [500_000.0 + radius_m * x, if self.south { 1e7 } else { 0.0 } + radius_m * y]
    }
}
