//! The coordinates that the user asks an export to be in.

use std::str::FromStr;

use crate::plan::crs::System;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coordinates(pub System);

impl FromStr for Coordinates {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.parse()? {
            System::Degrees => Err(format!(
                "{} is no map projection, and latitude and longitude are always exported",
                text.trim()
            )),
            system => Ok(Self(system)),
        }
    }
}
