//! `hiernet reduce`.

use crate::{console, csv};
use hiernet::ndarray::{Axis, stack};
use hiernet::{Column, Model, Result};

pub fn print_centres(model: &Model) -> Result<()> {
    let layout = &model.summary().layout;
    csv::header(&mut console::print, layout.x.iter().chain([&layout.y]).map(Column::name))?;
    csv::rows(&mut console::print, &layout.x, model.centres(), model.centre_values().insert_axis(Axis(1)), 0)
}

pub fn print_weighted(model: &Model) -> Result<()> {
    let (layout, points) = (&model.summary().layout, model.weighted()?);
    let names: Vec<&str> = layout.x.iter().chain([&layout.y]).map(Column::name).collect();
    let mut sigma_name = String::from("sigma");
    while names.iter().any(|name| name.eq_ignore_ascii_case(&sigma_name)) {
        sigma_name += "_";
    }
    csv::header(&mut console::print, names.into_iter().chain([sigma_name.as_str()]))?;
    let sigma = points.weights().expect("weighted points").sqrt().recip();
    csv::rows(&mut console::print, &layout.x, points.x(), stack![Axis(1), points.y(), sigma].view(), 0)
}

pub fn print_curve(model: &Model) -> Result<()> {
    console::print(&model.curve()?.table().csv())
}
