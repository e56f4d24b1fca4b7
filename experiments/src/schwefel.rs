//! The one-dimensional study: Table 1 under both searches, and Figure 3.

use crate::functions::{rmse, schwefel};
use crate::report::Report;
use crate::{Options, published, samples};
use anyhow::Result;
use hiernet::figure::{Chart, Colour, Dash, Figure, Panel, Style};
use hiernet::ndarray::Array1;
use hiernet::{Multiscale, Paper, Search};

/// Adds Schwefel's function to a panel.
pub fn with_truth(panel: Panel) -> Panel {
    let x = Array1::linspace(-1.0, 1.0, 1001);
    panel.line(&x, x.mapv(schwefel), Style::new(Colour::BLACK).dash(Dash::DashDot).size(0.6).label("true function"))
}

pub fn study(options: &Options, report: &mut Report) -> Result<()> {
    report.section("schwefel", "Schwefel's function");
    let sample = samples::schwefel(options.data.as_deref(), options.seed)?;
    let (data, origin) = (&sample.data, sample.origin);
    let global = Paper::new().seed(options.seed).fit(data)?;
    let local = Paper::new().seed(options.seed).search(Search::Local).fit(data)?;
    for (name, fit) in [("global", &global), ("local", &local)] {
        let caption = format!("Table 1, one dimension, with the {name} search for lambda.");
        report.table(
            &format!("schwefel-table1-{name}"),
            &caption,
            origin,
            &published::table(fit, &published::SCHWEFEL),
        )?;
        report
            .verdict(origin, &format!("With the {name} search: {}", published::verdict(fit, &published::SCHWEFEL)))?;
    }
    let multiscale = Multiscale::new().fit(data)?;
    let error = |fit: &hiernet::Fit| fit.model().predict(data.x()).map(|mean| rmse(&mean, &sample.truth));
    let (global_error, local_error, multiscale_error) = (error(&global)?, error(&local)?, error(&multiscale)?);
    report.verdict(origin, &format!("RMSE against the true function: {global_error:.4} (global), {local_error:.4} (local), {multiscale_error:.4} (multiscale method)."))?;

    let t = global.summary().scale;
    report.figure(
        "figure3-schwefel-scales",
        "Figure 3. The network at each scale.",
        origin,
        global.plot_networks()?.map_panels(with_truth),
    );
    report.figure("schwefel-gcv-scale", "GCV against scale.", origin, global.chart(Chart::Scales)?);
    let rivals = [t, if t == published::SCALE { t - 1 } else { published::SCALE }];
    report.figure(
        "schwefel-gcv-lambda",
        "GCV against lambda; a search that walks downhill can stop in the wrong dip.",
        origin,
        global.plot_lambdas(&rivals)?,
    );
    report.figure("schwefel-table", "The per-scale table.", origin, global.chart(Chart::Table)?);
    let panels = multiscale.plot()?.into_panels().into_iter().map(with_truth);
    report.figure("schwefel-multiscale", "The multiscale method on the same sample.", origin, Figure::new(panels));
    report.figure("schwefel-residuals", "Its residuals.", origin, multiscale.chart(Chart::Residuals)?);
    Ok(())
}
