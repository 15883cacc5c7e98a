//! The layers of a drawing or a map, with their colours.

use super::markup::word;
use super::results::Target;
use super::sheet::Colour;
use crate::model::input::Utility;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Layer {
    Target(Utility),
    Mesh,
    Bar,
    /// Of a flat object.
    Extent,
    Possible,
    Dismissed,
    Mark,
    Gap,
    Track,
}

impl Layer {
    pub fn of(target: &Target) -> Self {
        if target.dismissed() {
            Self::Dismissed
        } else if target.is_possible() {
            Self::Possible
        } else {
            Self::Target(target.utility.or(target.route_utility).unwrap_or(Utility::Unknown))
        }
    }

    pub fn name(self) -> String {
        match self {
            Self::Target(utility) => word(utility),
            Self::Mesh => "mesh".into(),
            Self::Bar => "bars".into(),
            Self::Extent => "extents".into(),
            Self::Possible => "possible".into(),
            Self::Dismissed => "dismissed".into(),
            Self::Mark => "marks".into(),
            Self::Gap => "gaps".into(),
            Self::Track => "track".into(),
        }
    }

    /// Utilities have their APWA colours. The number is the nearest in AutoCAD's index.
    pub fn colours(self) -> (Colour, u8) {
        match self {
            Self::Target(Utility::Electric) => ([230, 30, 30], 1),
            Self::Target(Utility::Gas) => ([250, 210, 0], 2),
            Self::Target(Utility::Communications) => ([255, 130, 0], 30),
            Self::Target(Utility::Water) => ([30, 110, 255], 5),
            Self::Target(Utility::Sewer) => ([0, 170, 60], 3),
            Self::Target(Utility::Reclaimed) => ([150, 60, 210], 200),
            Self::Target(Utility::Rebar) | Self::Mesh | Self::Bar => ([170, 100, 40], 34),
            Self::Target(Utility::Unknown) | Self::Extent => ([255, 50, 160], 220),
            Self::Possible => ([240, 170, 210], 221),
            Self::Dismissed => ([150, 150, 150], 8),
            Self::Mark => ([0, 150, 170], 4),
            Self::Gap => ([200, 50, 0], 20),
            Self::Track => ([60, 60, 60], 7),
        }
    }
}
