//! The two-dimensional studies: Table 1 and Figures 1, 2 and 4, then Bohachevsky's own function.

use crate::functions::{grid, rmse, schwefel_surface};
use crate::report::{Origin, Report};
use crate::samples::{self, Sample};
use crate::{Options, published};
use anyhow::Result;
use hiernet::figure::{Chart, Colour, ColourScale, Dash, Field, Figure, Panel, Size, Style};
use hiernet::ndarray::Array1;
use hiernet::{Fit, Multiscale, Paper};

/// Figure 1: four basis functions, and the two orders in which the penalty takes their weights.
fn penalty_diagram() -> Figure {
    let centres = [(0.24, 0.23), (0.62, 0.41), (0.42, 0.64), (0.83, 0.82)];
    let mut panel = Panel::new().bare().equal_units().x_range(-0.2, 1.03).y_range(-0.2, 1.03);
    for (i, &(x, y)) in centres.iter().enumerate() {
        let (style, name) = (Style::series(i), format!("θ{}", ['₁', '₂', '₃', '₄'][i]));
        let circle = |radius: f64| {
            (0..120)
                .map(|k| (f64::from(k) * 3.0).to_radians().sin_cos())
                .map(|(sin, cos)| (x + radius * cos, y + radius * sin))
                .collect()
        };
        let along = Array1::<f64>::linspace(-0.17, 0.17, 80);
        let bump = along.mapv(|step| 0.07 * (-(step / 0.07).powi(2)).exp());
        panel = panel
            .areas([0.13, 0.09, 0.05].map(circle).into(), style.clone().opacity(0.2))
            .line([x, x, 0.0], [0.0, y, y], Style::new(Colour::GREY).dash(Dash::Dashed).size(0.5))
            .line(&along + x, &bump, style.clone().size(0.9))
            .line(&bump, &along + y, style.clone().size(0.9))
            .points([x, x, 0.0], [y, 0.0, y], style.size(1.9))
            .note(x + 0.055, y + 0.045, &name)
            .note(x, -0.05, &name)
            .note(-0.055, y, &name);
    }
    let panel = panel
        .line([0.0, 0.0, 1.02], [1.02, 0.0, 0.0], Style::new(Colour::BLACK).size(0.7))
        .note(1.0, -0.05, "x")
        .note(-0.055, 1.0, "y");
    Figure::new([panel.note(0.42, -0.16, "order along x: θ₁ θ₃ θ₂ θ₄     along y: θ₁ θ₂ θ₃ θ₄")])
        .size(Size::SINGLE_COLUMN)
}

/// Figure 2: both true functions and both samples.
fn samples_figure(line: &Sample, surface: &Sample) -> Result<Figure> {
    let dots = Panel::new().x_label("x").y_label("y").y_range(-0.3, 1.3).points(
        line.data.x().column(0),
        line.data.y(),
        Style::series(0).label("sample"),
    );
    let solid = |values: Array1<f64>, side: usize| -> Result<Panel> {
        let field = Field::new((-1.0, 1.0), (-1.0, 1.0), values.into_shape_with_order((side, side))?);
        Ok(Panel::new().x_label("x₁").y_label("x₂").surface(field, ColourScale::new("y").range(-0.5, 1.1)))
    };
    let truth = grid(100, 2, -1.0, 1.0).rows().into_iter().map(|point| schwefel_surface(point[0], point[1])).collect();
    Ok(Figure::new([
        crate::schwefel::with_truth(dots.clone()).title("Schwefel's function and its sample"),
        dots.title("the sample alone"),
        solid(truth, 100)?.title("the true surface"),
        solid(surface.data.y().to_owned(), 50)?.title("its sample"),
    ]))
}

fn errors(sample: &Sample, paper: &Fit) -> Result<String> {
    let describe = |fit: &Fit| -> Result<String> {
        Ok(format!(
            "{:.4} with {} centres",
            rmse(&fit.model().predict(sample.data.x())?, &sample.truth),
            fit.summary().centres
        ))
    };
    Ok(format!(
        "RMSE against the true surface: {} (the paper's method), {} (multiscale).",
        describe(paper)?,
        describe(&Multiscale::new().fit(&sample.data)?)?
    ))
}

pub fn study(options: &Options, report: &mut Report) -> Result<()> {
    let (folder, method) = (options.data.as_deref(), Paper::new().seed(options.seed));
    report.section("surface", "The paper's \"Bohachevsky\" surface, which is Schwefel's function in two dimensions");
    let sample = samples::surface(folder, options.seed)?;
    let origin = sample.origin;
    if origin != Origin::Simulated {
        let formula = sample.data.x().rows().into_iter().map(|point| schwefel_surface(point[0], point[1])).collect();
        report.paragraph(&format!(
            "The truth column of the authors' file differs from the scaled Schwefel function by {:.0e} RMS.",
            rmse(&formula, &sample.truth)
        ))?;
    }
    let fit = method.fit(&sample.data)?;
    report.table(
        "surface-table1",
        "Table 1, two dimensions, on the surface that the authors used.",
        origin,
        &published::table(&fit, &published::SURFACE),
    )?;
    report.verdict(origin, &published::verdict(&fit, &published::SURFACE))?;
    report.verdict(origin, &errors(&sample, &fit)?)?;
    let line = samples::schwefel(folder, options.seed)?;
    report.figure(
        "figure1-penalty",
        "Figure 1. The penalty takes differences of the weights in their order along each axis.",
        Origin::Diagram,
        penalty_diagram(),
    );
    report.figure(
        "figure2-samples",
        "Figure 2. The two test functions.",
        if line.origin == origin { origin } else { Origin::Simulated },
        samples_figure(&line, &sample)?,
    );
    report.figure(
        "figure4-surface-scales",
        "Figure 4. The network at each scale.",
        origin,
        fit.plot_networks()?.x_label("x₁").y_label("x₂"),
    );
    report.figure(
        "surface-maps",
        "The network at the convergence scale.",
        origin,
        fit.plot()?.x_label("x₁").y_label("x₂"),
    );

    report.section("bohachevsky", "Bohachevsky's own function, which the paper names but did not use");
    let sample = samples::bohachevsky(options.seed)?;
    let fit = method.fit(&sample.data)?;
    report.table(
        "bohachevsky-table",
        "The true Bohachevsky function on [-1, 1]^2; nothing is published for it.",
        sample.origin,
        &fit.scales().table(),
    )?;
    report.verdict(
        sample.origin,
        &format!("The convergence scale is t = {}. {}", fit.summary().scale, errors(&sample, &fit)?),
    )?;
    report.figure(
        "bohachevsky-surface",
        "The fit to the true Bohachevsky function.",
        sample.origin,
        fit.chart(Chart::Surface)?.x_label("x₁").y_label("x₂"),
    );
    Ok(())
}
