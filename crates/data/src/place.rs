//! Which columns say where a value is, by the rules of chapter 4 of the CF conventions and by their names.

use crate::column::Column;
use crate::units;
use crate::variable::leaf;

/// The way in which a coordinate of a map rises.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Towards {
    East,
    North,
}

/// What a file may call one coordinate of a map.
#[doc(hidden)]
pub struct Spellings {
    /// Its standard name as an angle, and as a coordinate of a projection or about a rotated pole.
    pub angle: &'static str,
    pub projected: [&'static str; 2],
    pub axis: &'static str,
    /// The unit of the angle.
    pub degrees: &'static str,
    directions: [&'static str; 2],
    angle_names: &'static [&'static str],
    projected_names: [&'static str; 2],
}

#[doc(hidden)]
impl Towards {
    pub const BOTH: [Self; 2] = [Self::East, Self::North];

    pub fn spellings(self) -> Spellings {
        match self {
            Self::East => Spellings {
                angle: "longitude",
                projected: ["projection_x_coordinate", "grid_longitude"],
                axis: "X",
                degrees: "degrees_east",
                directions: ["east", "e"],
                angle_names: &["lon", "long", "lng", "longitude"],
                projected_names: ["x", "easting"],
            },
            Self::North => Spellings {
                angle: "latitude",
                projected: ["projection_y_coordinate", "grid_latitude"],
                axis: "Y",
                degrees: "degrees_north",
                directions: ["north", "n"],
                angle_names: &["lat", "latitude"],
                projected_names: ["y", "northing"],
            },
        }
    }

    fn that(holds: impl Fn(Spellings) -> bool) -> Option<Self> {
        Self::BOTH.into_iter().find(|towards| holds(towards.spellings()))
    }
}

impl Column {
    /// Whether its unit, its standard name or its name says that it is a longitude.
    pub fn is_longitude(&self) -> bool {
        self.angle() == Some(Towards::East)
    }

    /// Whether its unit, its standard name or its name says that it is a latitude.
    pub fn is_latitude(&self) -> bool {
        self.angle() == Some(Towards::North)
    }

    fn projected(&self) -> Option<Towards> {
        self.attribute("standard_name").and_then(|name| Towards::that(|known| known.projected.contains(&name)))
    }

    /// Whether it is a longitude or a latitude. What the file states overrules the name.
    #[doc(hidden)]
    pub fn angle(&self) -> Option<Towards> {
        let (name, unit) = (self.name().to_lowercase(), self.unit().unwrap_or_default().to_lowercase());
        let direction = unit.strip_prefix("degree").map(|rest| rest.trim_start_matches(['s', '_', ' ']));
        let by_unit = Towards::that(|known| direction.is_some_and(|direction| known.directions.contains(&direction)));
        let by_standard_name = || Towards::that(|known| self.attribute("standard_name") == Some(known.angle));
        let words = || name.split(|c: char| !c.is_alphabetic());
        let by_name = || Towards::that(|known| words().any(|word| known.angle_names.contains(&word)));
        by_unit.or_else(by_standard_name).or_else(by_name).filter(|_| self.projected().is_none())
    }

    /// Which coordinate of a map it is, projected or not.
    #[doc(hidden)]
    pub fn towards(&self) -> Option<Towards> {
        let name = leaf(self.name()).to_lowercase();
        let by_axis = || Towards::that(|known| self.attribute("axis") == Some(known.axis));
        let by_name = || Towards::that(|known| known.projected_names.contains(&name.as_str()));
        self.projected().or_else(|| self.angle()).or_else(by_axis).or_else(by_name)
    }

    /// Why its values cannot stand beside those of another column, if their files say that they measure differently.
    #[doc(hidden)]
    pub fn clash(&self, other: &Self) -> Option<String> {
        let stated = |column: &Self| {
            let unit = column.unit().unwrap_or_default();
            let calendar = column.attribute("calendar").unwrap_or("standard");
            [
                column.grid_mapping().and_then(|mapping| mapping.epsg()).map(|code| format!("EPSG:{code}")),
                units::metres(unit).and_then(units::length_named).map(String::from),
                unit.contains(" since ").then(|| format!("{unit} ({calendar} calendar)")),
            ]
        };
        let mut both = stated(self).into_iter().zip(stated(other)).filter_map(|(own, other)| own.zip(other));
        both.find(|(own, other)| own != other).map(|(own, other)| format!("'{}' is in {own}, not {other}", self.name()))
    }
}
