//! The flags of `hiernet fit` that concern structure.

use crate::args::{self, MultiscaleArgs};
use hiernet::{Column, ColumnKind, Error, Find, Layout, Multiscale, Response, Result};

fn kinds(wanted: &[args::Find]) -> Result<Vec<Find>> {
    if wanted.contains(&args::Find::None) && wanted.len() > 1 {
        return Err(Error::Setting("--find none goes with no other kind; give it alone, or list the kinds".into()));
    }
    let kinds = |kind: &args::Find| match kind {
        args::Find::All => Find::ALL,
        args::Find::None => Find::NONE,
        args::Find::Cycles => &[Find::Cycles],
        args::Find::Steps => &[Find::Steps],
        args::Find::Outliers => &[Find::Outliers],
        args::Find::Noise => &[Find::Noise],
        args::Find::Grain => &[Find::Grain],
        args::Find::Roughness => &[Find::Roughness],
        args::Find::Components => &[Find::Components],
    };
    Ok(if wanted.is_empty() { Find::ALL.into() } else { wanted.iter().flat_map(kinds).copied().collect() })
}

/// Applies the flags that mean the same for any data.
pub fn looking(method: Multiscale, args: &MultiscaleArgs) -> Result<Multiscale> {
    Ok(method.find(&kinds(&args.find)?).sphere(args.sphere).response(match args.response {
        None | Some(args::Response::Real) => Response::Real,
        Some(args::Response::Positive) => Response::Positive,
        Some(args::Response::Counts) => Response::Counts,
        Some(args::Response::Fraction) => Response::Fraction,
        Some(args::Response::Degrees) => Response::Degrees,
    }))
}

/// Applies the periods, steps and wraps, whose spelling depends on whether x holds dates.
pub fn told(mut method: Multiscale, args: &MultiscaleArgs, layout: &Layout) -> Result<Multiscale> {
    let column: &Column = layout.x.iter().find(|column| column.kind() == ColumnKind::Date).unwrap_or(&layout.x[0]);
    for period in &args.period {
        method = method.period(column.parse_length(period)?);
    }
    for place in &args.step {
        method = method.step(column.parse(place)?);
    }
    for wrap in &args.wrap {
        let misspelled =
            || Error::Setting(format!("--wrap {wrap} names no period; write such as --wrap direction=360"));
        let (name, period) = wrap.rsplit_once('=').ok_or_else(misspelled)?;
        let axis = axis_named(name, &layout.x)?;
        method = method.wrap(axis, layout.x[axis].parse_length(period)?);
    }
    Ok(method)
}

/// The x column with this name, in any case, or this number from 1.
pub fn axis_named(wanted: &str, columns: &[Column]) -> Result<usize> {
    let exact = columns.iter().position(|column| column.name() == wanted);
    let loose = columns.iter().position(|column| column.name().to_lowercase() == wanted.to_lowercase());
    let in_group = columns.iter().position(|column| column.name().ends_with(&format!("/{wanted}")));
    let numbered = wanted.parse::<usize>().ok().filter(|j| (1..=columns.len()).contains(j)).map(|j| j - 1);
    let names = || columns.iter().map(Column::name).collect::<Vec<_>>().join(", ");
    let missing = || Error::Setting(format!("the model has no x column '{wanted}'; give one of {}", names()));
    exact.or(loose).or(in_group).or(numbered).ok_or_else(missing)
}
