//! How a round object scatters each cylindrical harmonic: the exact series.

use rustfft::num_complex::Complex64;

use super::bessel::Bessel;
use super::waves::{Waves, lossy};
use crate::simulate::scene::Kind;
use crate::simulate::world::{Object, PLASTIC_PERMITTIVITY, Polarisation};

/// The field at a boundary, and the multiple of its radial slope that is continuous across it.
type Boundary = (Complex64, Complex64);

/// One material's harmonics at one radius.
struct Ring {
    bessel: Bessel,
    slope_scale: Complex64,
}

impl Ring {
    fn new(waves: &Waves, permittivity: Complex64, radius_m: f64, orders: usize) -> Self {
        let wavenumber = waves.space.air_wavenumber * permittivity.sqrt();
        let slope_scale = match waves.polarisation {
            Polarisation::Along => wavenumber,
            Polarisation::Across => wavenumber / permittivity,
        };
        Self { bessel: Bessel::up_to(orders, wavenumber * radius_m), slope_scale }
    }

    /// Of the wave J + `outgoing` H.
    fn boundary(&self, order: usize, outgoing: Complex64) -> Boundary {
        let (j, h) = (self.bessel.j(order), self.bessel.h(order));
        let (field, slope) = (j.0 + outgoing * h.0, self.slope_scale * (j.1 + outgoing * h.1));
        let size = field.l1_norm() + slope.l1_norm();
        (field / size, slope / size)
    }

    /// The outgoing wave that fits this boundary.
    fn outgoing(&self, order: usize, (field, slope): Boundary) -> Complex64 {
        let misfit = |wave: Boundary| self.slope_scale * wave.1 * field - wave.0 * slope;
        -misfit(self.bessel.j(order)).fdiv(misfit(self.bessel.h(order)))
    }
}

/// The outgoing wave for a unit incoming one, from order 0 up to the last that matters.
pub fn coefficients(object: &Object, waves: &Waves) -> Vec<Complex64> {
    let size = waves.space.ground_wavenumber.norm() * object.radius_m;
    let orders = (size + 2.0 * size.cbrt()) as usize + 1;
    let ring = |permittivity: Complex64, radius_m| Ring::new(waves, permittivity, radius_m, orders);
    let inside: Vec<Boundary> = match (object.kind, waves.polarisation) {
        (Kind::Metal, Polarisation::Along) => vec![(Complex64::ZERO, Complex64::ONE); orders + 1],
        (Kind::Metal, Polarisation::Across) => vec![(Complex64::ONE, Complex64::ZERO); orders + 1],
        (Kind::PlasticEmpty | Kind::PlasticWater, _) => {
            let filling =
                lossy(object.own_permittivity, object.own_conductivity_s_per_m(), waves.space.air_wavenumber);
            let bore_m = object.radius_m - object.thickness_m;
            let core = ring(filling, bore_m);
            let [inner, outer] =
                [bore_m, object.radius_m].map(|at_m| ring(PLASTIC_PERMITTIVITY.into(), at_m));
            let through =
                |order| outer.boundary(order, inner.outgoing(order, core.boundary(order, Complex64::ZERO)));
            (0..=orders).map(through).collect()
        }
        _ => {
            let body = ring(object.own_permittivity.into(), object.radius_m);
            (0..=orders).map(|order| body.boundary(order, Complex64::ZERO)).collect()
        }
    };
    let outside = ring(waves.permittivity, object.radius_m);
    let outgoing = inside.into_iter().enumerate().map(|(order, boundary)| outside.outgoing(order, boundary));
    outgoing.take_while(|coefficient| coefficient.is_finite()).collect()
}
