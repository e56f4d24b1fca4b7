//! The paper's own samples, and many series at once.

use super::peer::Peer;
use super::process::Hiernet;
use super::{Settings, cell, machine, timed};
use anyhow::Result;
use experiments::functions::rmse;
use experiments::ice::series;
use experiments::report::{Origin, Report};
use experiments::samples;
use hiernet::ndarray::s;
use hiernet::text::TextTable;
use hiernet::{Dataset, Paper};

pub fn run(settings: &Settings, report: &mut Report) -> Result<()> {
    report.section("benchmark-paper", "Benchmark: the paper's samples");
    let (command, mut peer, folder) = (Hiernet::find()?, Peer::new()?, settings.data.as_deref());
    let cases = [
        ("Schwefel", samples::schwefel(folder, settings.seed)?, "gam(y ~ s(x1, k = 40), data = data, method = 'REML')"),
        ("surface", samples::surface(folder, settings.seed)?, "bam(y ~ s(x1, x2, k = 500), data = data)"),
    ];
    let mut table = TextTable::new(["sample", "method", "seconds", "peak MB", "RMSE", "centres"]);
    for (name, sample, call) in &cases {
        let file = peer.write(&sample.data)?;
        for method in ["paper", "multiscale"] {
            let run =
                command.fit(&file, if method == "paper" { &["--method", "paper"] } else { &["--find", "none"] })?;
            let error = rmse(&run.model.predict(sample.data.x())?, &sample.truth);
            table.push([
                (*name).into(),
                method.into(),
                cell(run.seconds),
                cell(run.megabytes),
                cell(error),
                run.model.summary().centres.to_string(),
            ]);
        }
        peer.queue(call, sample.data.x(), false)?;
        for answer in peer.run()? {
            table.push([
                (*name).into(),
                format!("mgcv {}", &call[..3]),
                cell(answer.seconds),
                String::new(),
                cell(rmse(&answer.mean, &sample.truth)),
            ]);
        }
    }
    let origin =
        cases.iter().map(|case| case.1.origin).find(|&origin| origin == Origin::Simulated).unwrap_or(cases[0].1.origin);
    report.table(
        "benchmark-paper",
        &format!("Our whole process against mgcv's fit alone. {}", machine()),
        origin,
        &table,
    )?;

    let years = series::simulated_epochs().slice(s![9..157]).to_owned();
    let one = |cell: u64| {
        Dataset::new(&years, series::simulated(&years, [-2.0, (cell % 7) as f64, 3.0, 2.0], settings.seed, cell))
    };
    let cells = (0..1326).map(one).collect::<hiernet::Result<Vec<_>>>()?;
    let (fits, seconds) = timed(|| Paper::new().fit_many(&cells));
    report.verdict(
        Origin::Simulated,
        &format!("{} series of {} points take {seconds:.2} s by the paper's method.", fits?.len(), years.len()),
    )
}
