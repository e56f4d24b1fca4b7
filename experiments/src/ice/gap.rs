//! Greenland over all its years: the gap between the two missions, and the rate of loss.

use super::rates::without_steps;
use crate::Options;
use crate::report::{Origin, Report};
use anyhow::{Context, Result};
use hiernet::figure::{Chart, Colour, Figure, Panel, Size, Style};
use hiernet::ndarray::Array1;
use hiernet::text::TextTable;
use hiernet::{Dataset, Model, Multiscale, Paper};

/// The change over the year about each time, and the half-width of its 95% interval.
fn yearly_change(model: &Model, times: &Array1<f64>) -> Result<(Array1<f64>, Array1<f64>)> {
    let error = |&time: &f64| {
        let covariance = model.covariance([time - 0.5, time + 0.5])?;
        Ok(1.96 * (covariance[[0, 0]] + covariance[[1, 1]] - 2.0 * covariance[[0, 1]]).sqrt())
    };
    Ok((model.predict(times + 0.5)? - model.predict(times - 0.5)?, times.iter().map(error).collect::<Result<_>>()?))
}

pub fn study(options: &Options, report: &mut Report, data: &Dataset, origin: Origin) -> Result<()> {
    let origin = if origin == Origin::Simulated {
        origin
    } else {
        Origin::Real("GRACE and GRACE-FO, NASA JPL RL06Mv2 (Wiese et al. 2019)")
    };
    report.section("greenland", "Greenland: the gap between the missions, and the rate of loss");
    let (paper, multiscale) = (Paper::new().seed(options.seed).fit(data)?, Multiscale::new().fit(data)?);
    let (years, mass, (first, last)) = (data.x().column(0).to_vec(), data.y(), multiscale.summary().bounds[0]);
    let gap = (1..years.len())
        .max_by(|&a, &b| (years[a] - years[a - 1]).total_cmp(&(years[b] - years[b - 1])))
        .context("the series has one row")?;
    let middle = years[gap].midpoint(years[gap - 1]);

    let (mut table, mut panels, mut findings) =
        (TextTable::new(["method", "year", "mass (Gt)", "95% half-width"]), Vec::new(), Vec::new());
    let times = Array1::linspace(middle - 3.0, last + 0.8, 1200);
    for (name, model, colour) in
        [("Algorithm 1", paper.model(), Colour::VERMILION), ("multiscale", multiscale.model(), Colour::BLUE)]
    {
        let band = model.interval([middle, last + 0.8], 0.95)?;
        let cells = |i: usize| {
            [
                name.to_owned(),
                format!("{:.2}", band.x[[i, 0]]),
                format!("{:.0}", band.mean[i]),
                format!("{:.0}", band.upper[i] - band.mean[i]),
            ]
        };
        (0..2).for_each(|i| table.push(cells(i)));
        findings.push(format!("{name} gives {} +/- {}", cells(0)[2], cells(0)[3]));
        let layout = data.layout();
        let panel = Panel::new().title(name).columns(&layout.x[0], &layout.y).x_range(times[0], last + 0.8);
        let panel = panel
            .y_range(mass[mass.len() - 1] - 900.0, 300.0)
            .prediction(&model.interval(&times, 0.95)?, Style::new(colour).label(format!("{name}, with its 95% band")));
        panels.push(panel.points(&years, mass, Style::new(Colour::BLACK).size(1.0).label("data")));
    }
    report.table("greenland-gap", "The middle of the longest gap, and past the last epoch.", origin, &table)?;
    report.verdict(
        origin,
        &format!(
            "At {middle:.2}, between neighbours of {:.0} and {:.0} Gt, {}.",
            mass[gap - 1],
            mass[gap],
            findings.join(" and ")
        ),
    )?;
    report.figure("greenland-gap", "The gap between the missions, and past the end.", origin, Figure::new(panels));

    let (model, calendar) = (multiscale.model(), Array1::range(first.ceil() + 0.5, last - 0.4, 1.0));
    let (changes, margins) = yearly_change(model, &calendar)?;
    let mut rates = TextTable::new(["year", "change (Gt)", "95% half-width"]);
    (0..calendar.len())
        .for_each(|i| rates.push([calendar[i].floor(), changes[i], margins[i]].map(|value| format!("{value:.0}"))));
    report.table(
        "greenland-rate",
        "The change in mass over each calendar year, by the multiscale method.",
        origin,
        &rates,
    )?;
    if let Some(worst) = (0..calendar.len()).min_by(|&a, &b| changes[a].total_cmp(&changes[b])) {
        let (loss, margin, year) = (-changes[worst], margins[worst], calendar[worst].floor());
        report.verdict(
            origin,
            &format!("The greatest loss in one year is {loss:.0} +/- {margin:.0} Gt (95%), in {year}."),
        )?;
    }
    let line = without_steps().rate(true).fit(data)?;
    let rate = line.summary().rate.as_ref().context("the fit has no rate")?;
    let (value, error, noise) = (rate.value, rate.error, rate.noise.kind.name());
    let sentence =
        format!("The long-run rate is {value:.0} ± {error:.0} Gt a year (one standard error), under {noise} noise.");
    report.verdict(origin, &sentence)?;
    report.figure("greenland-line", "The long-run rate.", origin, line.plot()?);
    let times = Array1::linspace(first + 0.5, last - 0.5, 1200);
    let (change, margin) = yearly_change(model, &times)?;
    let blank = Panel::new()
        .x_label("year")
        .y_label("rate (Gt per year)")
        .x_range(first, last)
        .rule(0.0, Style::new(Colour::GREY));
    let instant = blank
        .clone()
        .title("the derivative, with its 95% band")
        .prediction(&model.derivative(model.grid(2400)?, 0, 0.95)?, Style::series(0).size(0.8));
    let annual = blank.title("its mean over one year, which removes the seasons").band(
        &times,
        &change - &margin,
        &change + &margin,
        Style::series(0).opacity(0.22),
    );
    let figure =
        Figure::new([instant, annual.line(&times, &change, Style::series(0))]).columns(1).size(Size::mm(183.0, 105.0));
    report.figure("greenland-rate", "The rate of change.", origin, figure);
    report.figure("greenland-fit", "The multiscale fit.", origin, multiscale.plot()?);
    report.figure("greenland-scales", "How much each scale carries.", origin, multiscale.chart(Chart::Scales)?);
    Ok(())
}
