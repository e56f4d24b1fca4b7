//! A rate and its noise, in plain words.

use super::found::{measured, rough_length};
use crate::model::{Found, Rate, Summary};
use crate::process::wander::NoiseKind;
use hiernet_data::column::Column;

use hiernet_data::text::significant;
use std::fmt::{self, Display};

/// A power law is called flicker noise if its spectral index is within this of -1.
const FLICKER: f64 = 0.25;

/// Such as `3.02 ± 0.11 mm per year`.
impl Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", measured(self.value, self.error), self.unit)
    }
}

impl NoiseKind {
    /// Its name: `white`, `AR(1)`, `flicker`, `power-law` or `random-walk`.
    pub fn name(self) -> &'static str {
        match self {
            Self::White => "white",
            Self::Ar1 { .. } => "AR(1)",
            Self::PowerLaw { index } if (index + 1.0).abs() <= FLICKER => "flicker",
            Self::PowerLaw { .. } => "power-law",
            Self::RandomWalk => "random-walk",
        }
    }
}

impl Rate {
    fn noise_phrase(&self, time: &Column) -> String {
        let (noise, name) = (&self.noise, self.noise.kind.name());
        let (per, length) =
            time.year().map_or((format!("one unit of {}", time.name()), 1.0), |year| ("a year".into(), year));
        let walk = format!("strays by {} in {per}", significant(noise.walk * length.sqrt(), 2));
        let white = significant(noise.white, 2);
        match noise.kind {
            NoiseKind::White => format!("white noise of {white}, so each row's error is its own"),
            NoiseKind::RandomWalk => format!("a random walk that {walk}, and white noise of {white}"),
            NoiseKind::Ar1 { time: lag } => format!(
                "{name} noise, which forgets in about {}, with white noise of {white} and what slower noise the rows allow",
                rough_length(time, lag)
            ),
            NoiseKind::PowerLaw { index } => format!(
                "{name} noise (spectral index {index:.1}), which wanders over every length of time, {}and white noise of {white}",
                if noise.walk > 0.0 { format!("a random walk that {walk}, ") } else { String::new() }
            ),
        }
    }
}

impl Summary {
    /// The facts of a rate, which stand in place of those of the scales.
    pub(super) fn rate_facts(&self, rate: &Rate) -> Vec<(&'static str, String)> {
        let has_steps = self.found.iter().any(|found| matches!(found, Found::Step { .. }));
        let beside = match (rate.seasons, has_steps) {
            (true, true) => "; the seasons and the steps are no part of it",
            (true, false) => "; the seasons are no part of it",
            (false, true) => "; the steps are no part of it",
            (false, false) => "",
        };
        vec![
            ("rate", format!("{rate} (one standard error{beside})")),
            ("noise", rate.noise_phrase(&self.layout.x[0])),
            ("sigma", format!("{} (all the noise about the fit)", significant(self.sigma, 4))),
        ]
    }
}
