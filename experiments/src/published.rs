//! The paper's Table 1, and its comparison with a fit.

use hiernet::text::TextTable;
use hiernet::{PaperFit, PaperScale};

/// A row of Table 1: the compression, the cost and the orders.
pub type Row = (f64, f64, &'static str);

/// The paper's convergence scale in both studies.
pub const SCALE: usize = 7;

pub const SCHWEFEL: [Row; 12] = [
    (0.94, 4.99e-2, "1"),
    (0.93, 3.26e-2, "1"),
    (0.92, 2.22e-2, "1"),
    (0.90, 1.83e-2, "1"),
    (0.87, 1.13e-2, "2"),
    (0.82, 1.09e-2, "1"),
    (0.77, 1.10e-2, "1"),
    (0.68, 1.06e-2, "2"),
    (0.57, 1.07e-2, "2"),
    (0.40, 1.10e-2, "2"),
    (0.18, 1.13e-2, "2"),
    (0.00, 1.13e-2, "2"),
];

pub const SURFACE: [Row; 10] = [
    (0.98, 4.30e-2, "1, 1"),
    (0.97, 4.35e-2, "1, 1"),
    (0.95, 2.60e-2, "1, 1"),
    (0.93, 1.59e-2, "1, 1"),
    (0.89, 1.19e-2, "1, 1"),
    (0.81, 3.58e-3, "2, 1"),
    (0.68, 3.04e-3, "1, 1"),
    (0.43, 2.90e-3, "2, 1"),
    (0.08, 2.92e-3, "1, 1"),
    (0.00, 3.10e-3, "1, 2"),
];

pub fn orders(row: &PaperScale) -> String {
    row.orders.iter().map(usize::to_string).collect::<Vec<_>>().join(", ")
}

/// Each of our values beside the published one.
pub fn table(fit: &PaperFit, published: &[Row]) -> TextTable {
    let header = [
        "scale",
        "rank",
        "compression",
        "published compression",
        "cost",
        "published cost",
        "difference (%)",
        "orders",
        "published orders",
        "lambdas",
    ];
    let mut table = TextTable::new(header);
    for (row, (compression, cost, published_orders)) in fit.table().iter().zip(published) {
        let lambdas: Vec<String> = row.lambdas.iter().map(|lambda| format!("{lambda:.1e}")).collect();
        table.push([
            row.scale.to_string(),
            row.rank.to_string(),
            format!("{:.3}", row.compression),
            format!("{compression:.2}"),
            format!("{:.3e}", row.cost),
            format!("{cost:.2e}"),
            format!("{:+.1}", 100.0 * (row.cost / cost - 1.0)),
            orders(row),
            (*published_orders).to_owned(),
            lambdas.join(", ") + if row.on_bound { " (bound)" } else { "" },
        ]);
    }
    table.highlight(fit.summary().scale);
    table
}

/// What agrees with the published table and what differs.
pub fn verdict(fit: &PaperFit, published: &[Row]) -> String {
    let scales = |test: &dyn Fn(&PaperScale, &Row) -> bool| -> Vec<String> {
        fit.table()
            .iter()
            .zip(published)
            .filter(|(ours, theirs)| test(ours, theirs))
            .map(|(ours, _)| ours.scale.to_string())
            .collect()
    };
    let total = published.len();
    // The paper cuts some ratios to two places and rounds others.
    let ratios = scales(&|ours, theirs| (ours.compression - theirs.0).abs() < 0.01).len();
    let close = scales(&|ours, theirs| (ours.cost / theirs.1 - 1.0).abs() <= 0.02).len();
    let mut text = format!("Compression agrees at {ratios} of {total} scales, and the cost is within 2% at {close}");
    for (side, apart) in [
        ("lower", scales(&|ours, theirs| ours.cost < 0.98 * theirs.1)),
        ("higher", scales(&|ours, theirs| ours.cost > 1.02 * theirs.1)),
    ] {
        if !apart.is_empty() {
            text += &format!("; ours is {side} at s = {}", apart.join(", "));
        }
    }
    text += &format!(". Penalty orders agree at {}. ", scales(&|ours, theirs| orders(ours) == theirs.2).len());
    let t = fit.summary().scale;
    text + &match fit.table().get(SCALE).filter(|_| t != SCALE) {
        None => format!("The convergence scale is t = {t}; the paper's is {SCALE}."),
        Some(row) => format!(
            "The convergence scale is t = {t}, not the paper's {SCALE}, whose cost is {:.2}% higher.",
            100.0 * (row.cost / fit.table()[t].cost - 1.0)
        ),
    }
}
