//! The tables and sentences that describe a fit.

use crate::model::{Found, Method, Scales, Summary, TradeOff};
use crate::process::response::Response;
use hiernet_data::column::Column;
use hiernet_data::dataset::Weighting;
use hiernet_data::text::{TextTable, significant};
use std::fmt::{self, Display};

fn list<T>(values: &[T], show: impl Fn(&T) -> String) -> String {
    values.iter().map(show).collect::<Vec<_>>().join(", ")
}

/// A column's name, with its long name and its unit if it has them.
fn described(column: &Column) -> String {
    let long_name = Some(column.long_name()).filter(|long| !long.eq_ignore_ascii_case(column.name()));
    let details: Vec<&str> = long_name.into_iter().chain(column.unit()).collect();
    if details.is_empty() { column.name().to_owned() } else { format!("{} ({})", column.name(), details.join(", ")) }
}

impl Scales {
    /// The table, with the winning or most probable scale marked.
    pub fn table(&self) -> TextTable {
        let (mut table, scores): (TextTable, Vec<f64>);
        match self {
            Self::Paper(rows) => {
                table = TextTable::new(["scale", "epsilon", "rank", "compression", "cost", "edf", "orders", "lambdas"]);
                for row in rows {
                    let lambdas =
                        list(&row.lambdas, |l| format!("{l:.1e}")) + if row.on_bound { " (bound)" } else { "" };
                    let sizes = [
                        row.scale.to_string(),
                        format!("{:.3e}", row.epsilon),
                        row.rank.to_string(),
                        format!("{:.2}", row.compression),
                    ];
                    table.push(sizes.into_iter().chain([
                        format!("{:.4e}", row.cost),
                        format!("{:.1}", row.edf),
                        list(&row.orders, usize::to_string),
                        lambdas,
                    ]));
                }
                scores = rows.iter().map(|row| row.cost).collect();
            }
            Self::Multiscale(rows) => {
                // A sum's finest scales are chosen, and have no probability.
                let header = ["scale", "lengths", "amplitude", "edf", "P(finest)"];
                let width = header.len() - usize::from(self.are_of_sum());
                table = TextTable::new(header.into_iter().take(width));
                for row in rows {
                    let cells = [
                        row.scale.to_string(),
                        list(&row.lengths, |&l| significant(l, 3)),
                        significant(row.amplitude, 3),
                        format!("{:.1}", row.edf),
                        format!("{:.2}", row.probability),
                    ];
                    table.push(cells.into_iter().take(width));
                }
                scores = rows.iter().filter(|_| !self.are_of_sum()).map(|row| -row.probability).collect();
            }
        }
        table.highlight = (0..scores.len()).min_by(|&a, &b| scores[a].total_cmp(&scores[b]));
        table
    }
}

impl Summary {
    /// The per-scale table, with this model's scale marked.
    pub fn scale_table(&self) -> TextTable {
        TextTable { highlight: (!self.scales.are_of_sum()).then_some(self.scale), ..self.scales.table() }
    }

    /// The facts and diagnostics, as names and values.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let method = match self.method {
            _ if self.rate.is_some() => "a straight line under correlated noise",
            Method::Paper => "paper",
            Method::Multiscale => "multiscale",
        };
        let data =
            format!("{} rows of {} against {}", self.n, described(&self.layout.y), list(&self.layout.x, described));
        let mut facts = vec![("method", method.to_owned()), ("data", data)];
        facts.extend(self.rate.as_ref().map_or_else(|| self.smoothing_facts(), |rate| self.rate_facts(rate)));
        facts.extend(self.found.iter().map(|found| ("found", self.phrase(found))));
        facts
    }

    fn smoothing_facts(&self) -> Vec<(&'static str, String)> {
        let scale = if self.method == Method::Paper { "convergence scale" } else { "finest scale" };
        let is_uneven =
            self.found.iter().any(|found| matches!(found, Found::ChangingNoise { .. } | Found::ExtraScatter { .. }));
        let noise = match (self.response, self.layout.weighting) {
            (Response::Positive | Response::Counts, _) => " (relative to the mean, for a typical row)",
            (Response::Fraction, _) => " (in the log odds, for a typical row)",
            _ if is_uneven => " (for a typical row)",
            (_, Weighting::Relative) => " (for a row of typical weight)",
            (_, Weighting::Known) => " (given; the geometric mean)",
            _ => "",
        };
        let mut facts = vec![
            (scale, self.scale.to_string()),
            (
                "centres",
                format!(
                    "{} (compression {})",
                    self.centres,
                    significant(self.compression, 2.max(1 + (self.n / self.centres.max(1)).max(1).ilog10() as usize))
                ),
            ),
            ("degrees of freedom", format!("{:.1} effective, {:.1} residual", self.edf, self.residual_df)),
            ("sigma", significant(self.sigma, 4) + noise),
            (
                "leave-one-out error",
                significant(self.leave_one_out, 4)
                    + if self.lag1.is_none() || self.ar1.is_some() { " (GCV estimate)" } else { "" },
            ),
        ];
        let name = |column: usize| self.layout.x[column].name();
        facts.extend(self.wrapping.sphere.then(|| ("sphere", format!("{} and {}, in degrees", name(0), name(1)))));
        let wraps = |&(column, period): &(usize, f64)| ("wrapped", format!("{}, with period {period}", name(column)));
        facts.extend(self.wrapping.periods.iter().map(wraps));
        facts.extend(
            self.logarithmic
                .iter()
                .map(|&column| ("logarithmic", format!("{}; its lengths are in ln {0}", name(column)))),
        );
        facts.extend(
            self.shared_error
                .map(|sd| ("shared error", format!("{} of sigma is common to the rows at one x", significant(sd, 3)))),
        );
        facts.extend(self.lag1.map(|r| ("lag-1 correlation", format!("{r:.2}"))));
        facts.extend(self.ar1.map(|rho| ("AR(1) correlation", format!("{rho:.2} over the median step"))));
        facts.extend(self.every_point_tells.then(|| ("reduction", "every point tells, so nearly all are kept".into())));
        facts.extend(self.loss.filter(|_| !self.every_point_tells).map(|loss| {
            let change = format!("{} RMS, or {:.2} standard errors", significant(loss.rms, 2), loss.standard_errors);
            ("loss from reduction", format!("{change}, against {} centres", loss.from_centres))
        }));
        facts
    }
}

impl Display for Scales {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.table().fmt(f)
    }
}

/// The per-scale table, unless the fit is a rate, and the facts. Warnings are left to the caller.
impl Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.rate.is_none() {
            writeln!(f, "{}", self.scale_table())?;
        }
        self.facts().into_iter().try_for_each(|(name, value)| writeln!(f, "{name:<21}{value}"))
    }
}

impl TradeOff {
    /// The points, the error and the bytes of each row.
    pub fn table(&self) -> TextTable {
        let mut table = TextTable::new(["points", "error", "bytes"]);
        self.rows
            .iter()
            .for_each(|row| table.push([row.points.to_string(), significant(row.error, 4), row.bytes.to_string()]));
        table
    }
}
