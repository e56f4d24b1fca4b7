//! Points and their values as CSV.

use hiernet::ndarray::ArrayView2;
use hiernet::{Column, Result};
use hiernet_data::text::csv_field;
use rayon::prelude::*;

/// Rows are written this many at a time.
pub const BLOCK: usize = 16_384;

/// Where text goes.
pub type Sink<'a> = &'a mut dyn FnMut(&str) -> Result<()>;

/// A name that comes again further on gains an `x`, so that an x column named `mean` gives way to the mean.
pub fn header<'a>(sink: Sink, names: impl IntoIterator<Item = &'a str>) -> Result<()> {
    let mut names: Vec<String> = names.into_iter().map(String::from).collect();
    let mut taken = std::collections::HashSet::new();
    for name in names.iter_mut().rev() {
        while !taken.insert(name.clone()) {
            name.push('x');
        }
    }
    sink(&(names.iter().map(|name| csv_field(name)).collect::<Vec<_>>().join(",") + "\n"))
}

/// Writes each point with its values, then `blanks` empty fields.
pub fn rows(sink: Sink, columns: &[Column], x: ArrayView2<f64>, values: ArrayView2<f64>, blanks: usize) -> Result<()> {
    let line = |i: usize| {
        let fields = columns.iter().zip(x.row(i)).map(|(column, &x)| match column.groups() {
            Some(_) => csv_field(&column.format(x)).to_string(),
            None => column.format(x),
        });
        fields.chain(values.row(i).iter().map(|value| format!("{value:?}"))).collect::<Vec<_>>().join(",")
            + &",".repeat(blanks)
            + "\n"
    };
    (0..x.nrows()).step_by(BLOCK).try_for_each(|start| {
        sink(&(start..(start + BLOCK).min(x.nrows())).into_par_iter().map(line).collect::<String>())
    })
}
