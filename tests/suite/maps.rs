//! Maps: outlines, colours, hatching and labels.

use crate::command::Folder;
use crate::support::*;
use hiernet::figure::{Colour, ColourScale, Field, Figure, Panel, Projection, Size, Style};
use hiernet::ndarray::{Array1, Array2};
use hiernet::{Column, Grid, Outline, Reader, Variable};

/// The widths, in points, that tell the lines of an outline and of hatching from all others.
const OUTLINE: &str = "0.4";
const HATCHING: &str = "0.3";

/// The corners on the page of each line of this width.
fn strokes(svg: &str, width: &str) -> Vec<Vec<(f64, f64)>> {
    let corners = |line: &str| {
        let numbers: Vec<f64> = line.split('"').nth(1).unwrap()[1..].split(' ').map(|n| n.parse().unwrap()).collect();
        numbers.chunks(2).map(|pair| (pair[0], pair[1])).collect()
    };
    svg.lines().filter(|line| line.ends_with(&format!(r#"stroke-width="{width}"/>"#))).map(corners).collect()
}

fn length(lines: &[Vec<(f64, f64)>]) -> f64 {
    lines.iter().flat_map(|line| line.windows(2)).map(|pair| (pair[1].0 - pair[0].0).hypot(pair[1].1 - pair[0].1)).sum()
}

fn map_of(x: (f64, f64), y: (f64, f64), outline: &Outline) -> String {
    let panel = Panel::new().projection(Projection::fitting(x, y)).x_range(x.0, x.1).y_range(y.0, y.1);
    Figure::new([panel]).size(Size::SINGLE_COLUMN).outline(outline).svg().unwrap()
}

#[test]
fn a_coast_goes_the_short_way_across_the_date_line() {
    let island = |west: f64, east: f64| vec![(west, 65.0), (east, 65.0), (east, 70.0), (west, 70.0), (west, 65.0)];
    for (x, y) in [
        ((-180.0, 180.0), (-90.0, 90.0)),
        ((0.0, 360.0), (-90.0, 90.0)),
        ((0.0, 360.0), (55.0, 90.0)),
        ((150.0, 210.0), (55.0, 74.0)),
    ] {
        let drawn = |lines: Vec<Vec<(f64, f64)>>| length(&strokes(&map_of(x, y, &Outline::new(lines)), OUTLINE));
        let whole = drawn(vec![island(170.0, 190.0)]);
        assert!((10.0..300.0).contains(&whole), "{x:?}: {whole}");
        // Files wrap the longitudes, or cut the island in two and close each half.
        for lines in [vec![island(170.0, -170.0)], vec![island(170.0, 180.0), island(-180.0, -170.0)]] {
            assert!((drawn(lines) / whole - 1.0).abs() < 0.02, "{x:?}");
        }
    }
}

#[test]
fn a_continent_that_is_cut_open_to_the_pole_has_no_line_to_it() {
    let coast: Vec<(f64, f64)> = (-18..=18).map(|k| (10.0 * f64::from(k), -70.0)).collect();
    let polygon = [&coast[..], &[(180.0, -90.0), (-180.0, -90.0), (-180.0, -70.0)]].concat();
    for (x, y) in [((-180.0, 180.0), (-90.0, -60.0)), ((0.0, 360.0), (-90.0, 90.0))] {
        let [open, closed] =
            [&coast, &polygon].map(|line| strokes(&map_of(x, y, &Outline::new([line.clone()])), OUTLINE));
        assert!(length(&open) > 100.0 && (length(&closed) - length(&open)).abs() < 0.1, "{x:?}");
    }
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn natural_earths_coasts_do_not_streak() {
    for name in ["110m", "50m"] {
        let path = format!("{}/coast/ne_{name}_coastline.json", std::env::var("HIERNET_DATA").unwrap());
        let coast = Reader::new().outline(path).unwrap();
        for (x, y) in [(-180.0, (-90.0, 90.0)), (20.0, (-90.0, 90.0)), (0.0, (-90.0, -60.0)), (0.0, (60.0, 90.0))] {
            let lines = strokes(&map_of((x, x + 360.0), y, &coast), OUTLINE);
            let steps = lines.iter().flat_map(|line| line.windows(2)).map(|pair| length(&[pair.to_vec()]));
            assert!(length(&lines) > 500.0 && steps.fold(0.0, f64::max) < 6.0, "{name} from {x} over {y:?}");
        }
    }
}

#[test]
fn a_projected_value_lies_under_the_point_of_its_place() {
    for (x, y, place) in
        [((0.0, 360.0), (-90.0, 90.0), (-60.0, 40.0)), ((-180.0, 180.0), (-90.0, -60.0), (100.0, -70.0))]
    {
        let node = |(low, high): (f64, f64), k: usize| low + (high - low) * k as f64 / 180.0;
        let near =
            |(i, j)| 4.0 - ((node(x, i) - place.0 + 180.0_f64).rem_euclid(360.0) - 180.0).hypot(node(y, j) - place.1);
        let panel = Panel::new().projection(Projection::fitting(x, y)).x_range(x.0, x.1).y_range(y.0, y.1);
        let panel = panel.hatch(Field::new(x, y, Array2::from_shape_fn((181, 181), near)), Style::new(Colour::BLACK));
        let cross = Outline::new([vec![(place.0 - 0.1, place.1), (place.0 + 0.1, place.1)]]);
        let svg = Figure::new([panel]).outline(&cross).svg().unwrap();
        let (mark, ends) = (strokes(&svg, OUTLINE)[0][0], strokes(&svg, HATCHING).concat());
        let middle = ends.iter().fold((0.0, 0.0), |sum, end| (sum.0 + end.0, sum.1 + end.1));
        let count = ends.len() as f64;
        assert!((middle.0 / count - mark.0).hypot(middle.1 / count - mark.1) < 4.0, "{x:?}");
    }
}

#[test]
fn compared_panels_share_one_colour_bar() {
    let map = |top: f64, label: &str| {
        let values = Array2::from_shape_fn((3, 3), |(i, j)| top * (i * j) as f64 / 4.0);
        Panel::new().heat(Field::new((0.0, 1.0), (0.0, 1.0), values), ColourScale::new(label).signed())
    };
    let figure = Figure::new([map(3.0, "change"), map(70.0, "change"), map(1.0, "error")]);
    assert_refused(figure.clone().range(1.0, f64::NAN).svg(), &["the lower first"]);
    let [apart, shared] = [figure.clone(), figure.share_colours()].map(|figure| figure.svg().unwrap());
    assert_eq!([&apart, &shared].map(|svg| svg.matches(">change<").count()), [2, 1]);
    assert!(shared.contains(">error<") && shared.contains(">−60<") && !shared.contains(">−2<"));
}

#[test]
fn only_values_below_zero_get_dotted_contours() {
    let field = Field::new((0.0, 1.0), (0.0, 1.0), Array2::from_shape_fn((9, 9), |(i, _)| i as f64 - 4.0));
    let dots = |colours: ColourScale| {
        let svg = Figure::new([Panel::new().bare().heat(field.clone(), colours)]).size(Size::inches(4.0, 3.0)).svg();
        let across = |circle: &str| circle.split('"').next().unwrap().parse().unwrap();
        // The colour bar, with its own dots, lies past 240 points.
        svg.unwrap().split(r#"<circle cx=""#).skip(1).map(across).filter(|&x| x < 240.0).collect::<Vec<f64>>()
    };
    let signed = dots(ColourScale::new("").signed());
    assert!(signed.len() > 300 && signed.iter().all(|&x| x < 120.0), "{signed:?}");
    assert!(dots(ColourScale::new("")).is_empty());
}

#[test]
fn a_grid_sets_its_unit_and_keeps_its_name_as_text() {
    let axis =
        |name: &str, low: f64| Variable::coordinate(name, &Column::from(name), Array1::linspace(low, low + 9.0, 4));
    let values = Array2::from_shape_fn((4, 4), |(i, j)| (i + j) as f64).into_dyn();
    let flux = Variable::new("flux", ["lat", "lon"], values).with("units", "kg m-2 s-1").with("long_name", "$F_s$");
    let svg = Grid::new([axis("lon", -20.0), axis("lat", 40.0), flux]).plot(&["flux"]).unwrap().svg().unwrap();
    for text in [">kg m⁻² s⁻¹<", ">$F_s$<", "°W<", "°N<"] {
        assert!(svg.contains(text), "{text}");
    }
}

/// A folder with a map of longitude and latitude that has a wide gap in its east, and an island in its west.
fn survey() -> Folder {
    let (folder, mut random) = (Folder::new(), Random::new(3));
    let (points, noise) = (random.points(500, 2), random.normals(500));
    let rows = points.rows().into_iter().zip(noise).filter(|(point, _)| !(0.55..0.97).contains(&point[0]));
    let row = |(point, noise): (hiernet::ndarray::ArrayView1<f64>, f64)| {
        let value = (14.0 * point[0]).sin() * (9.0 * point[1]).cos() + 0.05 * noise;
        format!("{},{},{value}\n", 40.0 + 10.0 * point[1], -20.0 + 20.0 * point[0])
    };
    folder.write("map.csv", format!("lat,lon,$a_b$\n{}", rows.map(row).collect::<String>()));
    folder.write("island.json", r#"{"type":"Polygon","coordinates":[[[-18,42],[-16,42],[-17,44],[-18,42]]]}"#);
    folder
}

#[test]
fn the_command_draws_an_outline_and_hatches_the_gap() {
    let folder = survey();
    let figure = || std::fs::read_to_string(folder.0.path().join("map.svg")).unwrap();
    folder.succeed(r"fit map.csv -o map.json --plot map.svg --outline island.json --title $\sigma_s$");
    let svg = figure();
    let (island, hatching) = (strokes(&svg, OUTLINE), strokes(&svg, HATCHING));
    // The gap starts 7 degrees east of the island, which is 2 wide. Outside it only the map's corners may be in doubt.
    let (west, east) = (island[0][0].0, island[0][1].0);
    let in_gap: Vec<_> = hatching.iter().filter(|line| line[0].0 > east + 3.0 * (east - west)).cloned().collect();
    assert!(length(&in_gap) > 1000.0 && length(&in_gap) > 0.98 * length(&hatching), "{hatching:?}");
    for text in [">σ<", ">$a_b$<", ">standard error over ", "°W<", ">−0.5<"] {
        assert!(svg.contains(text), "{text}");
    }
    folder.succeed("plot map.json -o map.svg --range -30/30 --colour-label depth");
    let ranged = figure();
    assert!(ranged.contains(">−20<") && ranged.contains(">depth<") && ranged.contains(">standard error<"));
    folder.succeed("plot map.json -o map.svg --range -30/30 --colour-label depth --colours grey");
    assert_ne!(figure(), ranged);
}

#[test]
fn an_outline_or_a_range_that_cannot_serve_is_named() {
    let folder = survey();
    folder.write("point.json", r#"{"type":"Point","coordinates":[1,2]}"#);
    folder.write("cut.json", r#"{"type":"LineString","coordinates":[[1,2],"#);
    folder.write("metres.json", r#"{"type":"LineString","coordinates":[[-4e5,45],[1e300,9e5]]}"#);
    let fit = "fit map.csv -o map.json --plot map.svg";
    let refusals = [
        ("--outline point.json", 1, "no line"),
        ("--outline cut.json", 1, "broken"),
        ("--outline absent.json", 1, "absent.json"),
        ("--range 5/1", 2, "the lower first"),
        ("--range 0/inf", 2, "two numbers"),
        ("--colours jet", 2, "viridis"),
    ];
    for (flag, status, words) in refusals {
        let run = folder.run(&format!("{fit} {flag}"));
        assert!(run.code == status && run.err.contains(words), "{flag}: {}", run.err);
    }
    assert!(!folder.0.path().join("map.json").exists(), "the fit was made before its flags were checked");
    let said = |line: &str| folder.run(line).err;
    assert!(said(&format!("{fit} --outline metres.json")).contains("no part of the outline lies on the map"));
    assert!(said("plot map.json -o map.svg --chart scales --outline island.json").contains("try --chart map"));
}
