//! The cart's present state.

/// Where the cart is now, for the display and the plan view.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize)]
pub struct CartState {
    pub line: u32,
    pub trace: u64,
    /// Falls when the cart backs up.
    pub position_m: Option<f64>,
    /// Of the radar antenna.
    pub lat: Option<f64>,
    pub lon: Option<f64>,
    pub fix_quality: Option<u8>,
    /// Of the ground, from RTK heights less `cart.gnss_height_m`.
    pub level_m: Option<f64>,
    /// On this line: those that the wheel or their neighbours contradicted.
    pub dropped_fixes: u32,
    /// The places that were stated before this trace of the line came from such fixes.
    #[serde(skip)]
    pub fixes_from_trace: u64,
    pub paused: bool,
    pub too_fast: bool,
}
