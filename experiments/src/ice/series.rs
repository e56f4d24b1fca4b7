//! The four mass series, real or simulated.

use super::gsfc::Sheet;
use crate::functions::{generator, normal};
use crate::report::Origin;
use crate::{Options, download};
use anyhow::{Context, Result};
use hiernet::ndarray::{Array1, s};
use hiernet::{Dataset, Reader};
use std::f64::consts::TAU;
use std::ops::Range;
use std::path::Path;

/// January 2003 to July 2016.
pub const PAPER_YEARS: Range<f64> = 2003.0..2016.0 + 7.0 / 12.0;
const GRACE: Origin = Origin::Real(
    "GRACE and GRACE-FO; whole sheets from NASA JPL RL06Mv2 (Wiese et al. 2019), basins from A. Groh, TU Dresden",
);
const MASS: &str = "mass change (Gt)";
const WATER: &str = "water height (cm)";

pub struct Series {
    pub name: &'static str,
    pub data: Dataset,
    pub sheet: Sheet,
    /// For a basin, the latitude and longitude of roughly its middle.
    pub middle: Option<(f64, f64)>,
}

/// A JPL file of decimal years and gigatonnes.
pub fn whole_sheet(path: &Path) -> Result<Dataset> {
    Ok(Reader::new().x([1]).y([2]).dataset(path)?.with_names(["year"], MASS)?)
}

/// One basin of the TU Dresden file, turned from gigatonnes into centimetres of water over its area.
fn basin(path: &Path, id: &str) -> Result<Dataset> {
    let all = Reader::new().x([7, 5]).y([8]).by(4).series(path)?;
    let (_, data) =
        all.iter().find(|(name, _)| name == id).with_context(|| format!("{} has no basin {id}", path.display()))?;
    Ok(Dataset::new(data.x().slice(s![.., 0]), &data.y() * 1e5 / data.x().column(1))?.with_names(["year"], WATER)?)
}

/// Monthly epochs from 2002 to 2021, with GRACE's kind of gaps: odd months, then a year between missions.
pub fn simulated_epochs() -> Array1<f64> {
    let months =
        (3..240).filter(|month| !(186..197).contains(month) && (*month < 104 || *month > 197 || month % 5 != 0));
    months.map(|month| 2002.0 + (f64::from(month) + 0.5) / 12.0).collect()
}

/// A trend, an annual cycle, a slow wander and noise, of these sizes.
pub fn simulated(years: &Array1<f64>, [rate, cycle, wander, noise]: [f64; 4], seed: u64, stream: u64) -> Array1<f64> {
    let rng = &mut generator(seed, stream);
    let waves: Vec<[f64; 3]> =
        (1..12).map(|k| [0.35 * f64::from(k), 10.0 * normal(rng), wander * normal(rng) / f64::from(k)]).collect();
    let slow = |t: f64| waves.iter().map(|[speed, phase, size]| size * (speed * t + phase).sin()).sum::<f64>();
    years
        .iter()
        .map(|year| year - 2002.0)
        .map(|t| rate * t + cycle * (TAU * (t - 0.1)).sin() + slow(t) + noise * normal(rng))
        .collect()
}

/// Greenland, Antarctica and basins 17 and 21, over all their years.
pub fn four(options: &Options) -> Result<(Vec<Series>, Origin)> {
    let (data, origin) =
        match [download::GREENLAND, download::ANTARCTICA, download::BASINS].map(|file| options.file(file.path)) {
            [Some(greenland), Some(antarctica), Some(basins)] => (
                vec![whole_sheet(&greenland)?, whole_sheet(&antarctica)?, basin(&basins, "17")?, basin(&basins, "21")?],
                GRACE,
            ),
            _ => {
                let kinds = [
                    ([-275.0, 130.0, 150.0, 35.0], MASS),
                    ([-150.0, 90.0, 120.0, 70.0], MASS),
                    ([0.0, 0.3, 1.5, 1.2], WATER),
                    ([-25.0, 2.0, 12.0, 3.0], WATER),
                ];
                let years = simulated_epochs();
                let one = |(stream, (sizes, unit)): (u64, ([f64; 4], &str))| {
                    Dataset::new(&years, simulated(&years, sizes, options.seed, stream))?.with_names(["year"], unit)
                };
                ((0..).zip(kinds).map(one).collect::<hiernet::Result<_>>()?, Origin::Simulated)
            }
        };
    let places = [
        ("Greenland", Sheet::Greenland, None),
        ("Antarctica", Sheet::Antarctica, None),
        ("basin 17 (interior)", Sheet::Antarctica, Some((-81.0, 135.0))),
        ("basin 21 (margin)", Sheet::Antarctica, Some((-77.0, -109.0))),
    ];
    Ok((
        places
            .into_iter()
            .zip(data)
            .map(|((name, sheet, middle), data)| Series { name, data, sheet, middle })
            .collect(),
        origin,
    ))
}
