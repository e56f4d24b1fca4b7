//! The small cases of the data folder, and Greenland with years cut out.

use super::kinds;
use crate::cell;
use anyhow::Result;
use experiments::functions::rmse;
use experiments::ice::series::whole_sheet;
use experiments::report::{Origin, Report};
use hiernet::ndarray::{Array1, s};
use hiernet::text::TextTable;
use hiernet::{Dataset, Find, Multiscale, Reader, Response};
use std::path::Path;

const GREENLAND: &str = "ice/jpl/greenland_mass_200204_202112.txt";
const CUT_YEARS: [f64; 5] = [2005.0, 2007.0, 2009.0, 2011.0, 2013.0];

fn cases(folder: &Path, report: &mut Report) -> Result<()> {
    let mut table = TextTable::new(["case", "RMSE", "plain model", "found"]);
    for name in ["outliers", "step", "extra-scatter", "changing-noise", "oblique", "passes", "counts"] {
        let (plain_reader, method) = match name {
            "extra-scatter" => (Reader::new().sigma("sigma"), Multiscale::new()),
            "passes" => (Reader::new().x(["x", "y"]), Multiscale::new()),
            "counts" => (Reader::new(), Multiscale::new().response(Response::Counts)),
            _ => (Reader::new(), Multiscale::new()),
        };
        let reader = if name == "passes" { plain_reader.clone().offsets("pass") } else { plain_reader.clone() };
        let file = folder.join(format!("{name}.csv"));
        let fits = [
            method.fit(&reader.dataset(&file)?)?,
            Multiscale::new().find(Find::NONE).fit(&plain_reader.dataset(&file)?)?,
        ];
        let truth = Reader::new().table(folder.join(format!("{name}.truth.csv")))?.values;
        let (at, truth) = (truth.slice(s![.., ..fits[0].model().dimension()]), truth.slice(s![.., -1]).to_owned());
        let [ours, plain] = [rmse(&fits[0].model().predict(at)?, &truth), rmse(&fits[1].model().predict(at)?, &truth)];
        table.push([name.into(), cell(ours), cell(plain), kinds(&fits[0].summary().found)]);
    }
    report.table(
        "benchmark-cases",
        "Small inputs with one fault each, against their true functions.",
        Origin::Simulated,
        &table,
    )
}

/// The pooled RMSE in the years that are cut out in turn.
fn cut_years(data: &Dataset, method: &Multiscale) -> Result<f64> {
    let mut errors = Vec::new();
    for year in CUT_YEARS {
        let (rest, cut) = (data.filter(|x, _| x[0].floor() != year)?, data.filter(|x, _| x[0].floor() == year)?);
        errors.extend(method.fit(&rest)?.model().predict(cut.x())? - cut.y());
    }
    Ok(rmse(&Array1::zeros(errors.len()), &errors.into()))
}

pub fn run(folder: &Path, report: &mut Report) -> Result<()> {
    if folder.join("cases").is_dir() {
        cases(&folder.join("cases"), report)?;
    }
    if !folder.join(GREENLAND).is_file() {
        return Ok(());
    }
    let data = whole_sheet(&folder.join(GREENLAND))?;
    let (ours, plain) = (cut_years(&data, &Multiscale::new())?, cut_years(&data, &Multiscale::new().find(Find::NONE))?);
    report.verdict(
        Origin::Real("GRACE and GRACE-FO, NASA JPL RL06Mv2 (Wiese et al. 2019)"),
        &format!("With five years cut out of Greenland's series in turn, the RMSE is {ours:.1} Gt, and {plain:.1} Gt with --find none."),
    )
}
