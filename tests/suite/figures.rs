//! Figure files and tables.

use crate::support::*;
use hiernet::figure::{Chart, Figure, Panel, Size, Style};
use hiernet::text::TextTable;
use hiernet::{Dataset, Multiscale, Paper};

const NAME: &str = "a<b & 5%_λ";

#[test]
fn every_chart_is_drawn_or_refused_in_any_dimension() {
    for (method, fit) in METHODS {
        for dimension in 1..=3 {
            let fit = fit(&sample(60, dimension, 1)).unwrap();
            for chart in [
                Chart::Fit,
                Chart::Surface,
                Chart::Derivative,
                Chart::Scales,
                Chart::Table,
                Chart::Components,
                Chart::Residuals,
                Chart::Map,
            ] {
                let suits = (chart != Chart::Map || dimension > 1)
                    && (chart != Chart::Surface || dimension == 2)
                    && (chart != Chart::Components || method == "multiscale");
                let svg = fit.chart(chart).and_then(|figure| figure.svg());
                assert_eq!(svg.is_ok(), suits, "{method} {dimension} {chart:?}");
                assert!(svg.iter().all(|svg| svg.contains("<text") && !svg.contains("NaN ") && !svg.contains("inf ")));
            }
            assert!(Figure::of(&fit.model().mean_only(), None, Chart::Fit).unwrap().svg().unwrap().contains("<text"));
        }
    }
    let fit = Paper::new().fit(&sample(60, 1, 1)).unwrap();
    assert_eq!(fit.plot_networks().unwrap().into_panels().len(), fit.table().len());
}

#[test]
fn the_three_formats_have_the_size_asked_for() {
    let figure =
        Multiscale::new().fit(&sample(60, 1, 1)).unwrap().plot().unwrap().size(Size::inches(4.0, 3.0)).dpi(150.0);
    assert!(figure.svg().unwrap().contains(r#"width="288pt" height="216pt""#));
    assert_eq!(figure.png().unwrap()[16..24], [600u32.to_be_bytes(), 450u32.to_be_bytes()].concat());
    let pdf = String::from_utf8_lossy(&figure.pdf().unwrap()).into_owned();
    assert!(pdf.contains("/MediaBox [0 0 288 216]") && pdf.contains("/FontFile2") && !pdf.contains("/Subtype /Image"));
    assert_refused(figure.clone().size(Size::mm(10.0, 10.0)).svg(), &["too small"]);
    assert_refused(figure.clone().dpi(1e6).png(), &["dpi"]);
    assert_refused(figure.save("figure.jpg"), &[".svg, .png or .pdf"]);
    assert_refused(Figure::new([Panel::new().line([1.0], [1.0, 2.0], Style::series(0))]).svg(), &["1 x values"]);
}

#[test]
fn awkward_names_stay_text() {
    let figure = Multiscale::new().fit(&sample(40, 1, 1).with_names([NAME], "y").unwrap()).unwrap().plot().unwrap();
    assert!(figure.svg().unwrap().contains(">a&lt;b &amp; 5%_λ</text>") && figure.pdf().is_ok());
    let mut table = TextTable::new([NAME, "=SUM(A1)", "@x", "+a", "-b"]);
    table.push(["-1.5"]);
    assert!(table.html().contains("a&lt;b &amp; 5%_λ") && table.latex().contains(r"a\textless{}b \& 5\%\_λ"));
    assert_eq!(table.csv(), format!("{NAME},'=SUM(A1),'@x,'+a,'-b\n-1.5,,,,\n"));
}

/// As marks, these points alone would take several times the limit.
#[test]
fn many_points_make_a_small_file() {
    let (model, data) = (Multiscale::new().fit(&sample(200, 1, 1)).unwrap().into_model(), sample(100_000, 1, 2));
    for chart in [Chart::Fit, Chart::Residuals] {
        let svg = Figure::of(&model, Some(&data), chart).unwrap().svg().unwrap();
        assert!(svg.len() < 500_000 && svg.contains("<image"), "{chart:?}: {} bytes", svg.len());
    }
}

#[test]
fn flat_data_can_be_drawn() {
    for (_, fit) in METHODS {
        let fit = fit(&Dataset::new([1.0, 2.0, 3.0, 4.0], vec![0.0; 4]).unwrap()).unwrap();
        for chart in [Chart::Fit, Chart::Scales, Chart::Residuals] {
            assert!(fit.chart(chart).unwrap().dpi(40.0).png().unwrap().starts_with(b"\x89PNG"));
        }
    }
}
