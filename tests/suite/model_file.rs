//! Saving and opening models.

use crate::support::*;
use base64::prelude::{BASE64_STANDARD, Engine};
use hiernet::ndarray::{Array1, Array2};
use hiernet::{FORMAT_VERSION, Model};
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::io::Read;

const FIXTURE: &str = include_str!("../fixtures/v1-multiscale.json");

#[test]
fn a_reloaded_model_predicts_the_same_bits() {
    let folder = tempfile::tempdir().unwrap();
    let (path, at) = (folder.path().join("model.json"), Random::new(1).points(50, 2));
    for (_, fit) in METHODS {
        let model = fit(&sample(150, 2, 1)).unwrap().into_model();
        model.save(&path).unwrap();
        let again = Model::load(&path).unwrap();
        let [before, after] = [&model, &again].map(|model| model.interval(&at, 0.9).unwrap());
        assert_eq!((&before.mean, &before.upper, model.summary()), (&after.mean, &after.upper, again.summary()));
        model.mean_only().save(&path).unwrap();
        assert_eq!(Model::load(&path).unwrap().predict(&at).unwrap(), before.mean);
        let (whole, mean_only) = model.file_sizes_as("model.json");
        assert!(
            std::fs::metadata(&path).unwrap().len() == mean_only as u64
                && mean_only < whole
                && whole == model.to_json().len()
        );
    }
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}

/// The files that releases have written. None may ever leave this list.
const RELEASED: [&str; 27] = [
    "v1-local",
    "v1-multiscale",
    "v1-paper",
    "v1-tiles",
    "v2-cut",
    "v2-design",
    "v2-dictionary",
    "v2-local",
    "v2-mean-only",
    "v2-multiscale",
    "v2-noise-factor",
    "v2-paper",
    "v2-whole-factor",
    "v3-creep",
    "v3-degrees",
    "v3-fraction",
    "v3-groups",
    "v3-logarithmic",
    "v3-placed",
    "v3-rate",
    "v3-replicates",
    "v3-rough",
    "v3-rough-local",
    "v3-sum",
    "v3-sum-local",
    "v3-thinned",
    "v3-thinned-map",
];

/// The name and the text of each fixture.
fn fixtures() -> Vec<(&'static str, String)> {
    RELEASED.map(|name| (name, fixture(&format!("{name}.json")))).into()
}

#[test]
fn every_format_version_has_fixtures_that_are_of_it() {
    let version = |(name, text): (&str, String)| {
        let version = serde_json::from_str::<Value>(&text).unwrap()["version"].as_u64().unwrap();
        assert!(name.starts_with(&format!("v{version}-")), "{name} is of version {version}");
        version
    };
    let versions: BTreeSet<u64> = fixtures().into_iter().map(version).collect();
    assert_eq!(versions, (1..=FORMAT_VERSION).collect());
}

fn fixture(name: &str) -> String {
    std::fs::read_to_string(std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)).unwrap()
}

/// Each fixture is a fit to simulated data, with the predictions of the release that wrote it. Tiles and factors
/// are rebuilt on loading, so this guards their rules too. The local one of version 1 is cut to its first 150 centres.
#[test]
fn the_files_of_every_format_version_open() {
    for (name, text) in fixtures() {
        let (model, grid) = (Model::from_json(&text).unwrap(), fixture(&format!("{name}-grid.csv")));
        let rows: Vec<Vec<f64>> =
            grid.lines().skip(1).map(|line| line.split(',').flat_map(str::parse).collect()).collect();
        let width = grid.split(',').position(|name| name == "mean").unwrap();
        let x = Array2::from_shape_fn((rows.len(), width), |(i, a)| rows[i][a]);
        let column = |j: usize| rows.iter().map(|row| row[x.ncols() + j]).collect::<Array1<f64>>();
        for model in [&model, &Model::from_json(&model.to_json()).unwrap()] {
            assert_near(&model.predict(&x).unwrap(), &column(0), 1e-8);
            if !name.ends_with("mean-only") {
                assert_near(&model.interval(&x, 0.95).unwrap().upper, &column(3), 1e-7);
            }
        }
    }
}

#[test]
fn damaged_and_newer_files_are_refused_by_name() {
    let edited = |change: fn(&mut Value)| {
        let mut file: Value = serde_json::from_str(FIXTURE).unwrap();
        change(&mut file);
        Model::from_json(&serde_json::to_string_pretty(&file).unwrap())
    };
    assert!(edited(|_| ()).is_ok());
    assert_refused(edited(|file| file["version"] = json!(FORMAT_VERSION + 1)), &["newer", "upgrade"]);
    assert_refused(edited(|file| file["model"]["summary"]["sigma"] = json!(2.0)), &["edited"]);
    assert_refused(Model::from_json(&FIXTURE[..FIXTURE.len() / 2]), &["cut short"]);
    for foreign in ["x,y\n1,2\n", "{\"a\": 1}", ""] {
        assert_refused(Model::from_json(foreign), &["not a hiernet model"]);
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(hiernet::MAX_MODEL_BYTES + 1).unwrap();
    assert_refused(Model::load(file.path()), &["limit"]);
}

#[test]
fn random_damage_is_refused_or_harmless() {
    let (mut random, expected) = (Random::new(1), Model::from_json(FIXTURE).unwrap().predict([0.5]).unwrap());
    for _ in 0..3000 {
        let bytes = random.damage(FIXTURE.as_bytes(), &[b"null", b"1e999", b"[", b"}", b"-1", b"\"", b" "]);
        if let Ok(model) = Model::from_json(&String::from_utf8_lossy(&bytes)) {
            assert_eq!(model.predict([0.5]).unwrap(), expected);
        }
    }
}

#[test]
fn the_binary_form_opens_and_any_damage_to_it_is_refused_by_name() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Random::new(3));
    let (path, bytes) = (folder.path().join("model"), include_bytes!("../fixtures/v3-thinned.hn"));
    let load = |bytes: &[u8]| {
        std::fs::write(&path, bytes).unwrap();
        Model::load(&path).map(|model| model.to_json())
    };
    let whole = Model::from_json(&fixture("v3-thinned.json")).unwrap().to_json();
    assert_eq!(load(bytes).unwrap(), whole);
    for length in (8..bytes.len()).step_by(7) {
        assert_refused(load(&bytes[..length]), &["damaged", "cut short", "restore"]);
    }
    for _ in 0..3000 {
        match load(&random.damage(bytes, &[b"\xff\xff\xff\x7f", b"\0\0", b"\x01"])) {
            Ok(text) => assert_eq!(text, whole),
            Err(error) => assert!(
                ["damaged", "not a hiernet model", "newer"].iter().any(|cause| error.to_string().contains(cause)),
                "{error}"
            ),
        }
    }
    for (name, text) in fixtures() {
        let model = Model::from_json(&text).unwrap();
        model.save(&path).unwrap();
        assert_eq!(std::fs::metadata(&path).unwrap().len(), model.file_sizes_as(&path).0 as u64);
        assert!(Model::load(&path).unwrap().to_json() == model.to_json(), "{name}");
    }
}

/// The checksum as docs/model-file.md defines it.
fn feed(value: &Value, sum: &mut crc32fast::Hasher) {
    match value {
        Value::Array(items) => items.iter().for_each(|item| feed(item, sum)),
        Value::Object(fields) => fields.iter().for_each(|(key, field)| {
            sum.update(key.as_bytes());
            feed(field, sum);
        }),
        Value::String(text) => sum.update(text.as_bytes()),
        Value::Number(number) => sum.update(&(number.as_f64().unwrap() + 0.0).to_le_bytes()),
        other => sum.update(&other.to_string().as_bytes()[..1]),
    }
}

#[test]
fn an_edit_with_a_mended_checksum_never_panics() {
    let (mut random, mut opened) = (Random::new(2), 0);
    let values = [
        json!(0),
        json!(-1.0),
        json!(1u64 << 60),
        json!(1e308),
        json!([]),
        json!([1.0, 2.0, 3.0]),
        json!(null),
        json!("AAAA"),
        json!(true),
    ];
    let files: Vec<Value> = fixtures().iter().map(|(_, text)| serde_json::from_str(text).unwrap()).collect();
    let unfolded: Vec<Value> = files.iter().filter_map(unfolded).collect();
    for file in files.iter().chain(&unfolded).cycle().take(8000) {
        let mut file = file.clone();
        let mut place = &mut file["model"];
        while (place.is_object() || place.is_array()) && random.below(8) > 0 && *place != json!([]) {
            let mut children: Vec<&mut Value> = match place {
                Value::Object(fields) => fields.values_mut().collect(),
                other => other.as_array_mut().unwrap().iter_mut().collect(),
            };
            place = children.swap_remove(random.below(children.len()));
        }
        *place = match place.as_str().and_then(|text| BASE64_STANDARD.decode(text).ok()) {
            Some(bytes) if bytes.len() > 16 => {
                let mut damaged = random.damage(&bytes, &[b"\xff\xff\xff\x7f", b"\0\0"]);
                damaged.resize(bytes.len(), 0);
                json!(BASE64_STANDARD.encode(damaged))
            }
            _ => values[random.below(values.len())].clone(),
        };
        if let Ok(model) = mended(file) {
            opened += 1;
            let (summary, is_rate) = (model.summary().to_string(), model.summary().rate.is_some());
            assert!(summary.contains(if is_rate { "straight line" } else { "centres" }));
            let band = model.interval(Array2::from_elem((1, model.dimension()), 0.2), 0.95);
            assert!(band.map_or(true, |band| band.lower[0].is_finite()));
        }
    }
    assert!(opened > 30);
}

/// The model of an edited file, with its checksum put right.
fn mended(mut file: Value) -> hiernet::Result<Model> {
    let mut sum = crc32fast::Hasher::new();
    feed(&file["model"], &mut sum);
    file["checksum"] = json!(sum.finalize());
    Model::from_json(&file.to_string())
}

/// The file with its details, if it has any, spelled out.
fn unfolded(file: &Value) -> Option<Value> {
    let mut file = file.clone();
    let bytes = BASE64_STANDARD.decode(file["model"].as_object_mut()?.remove("details")?.as_str()?).unwrap();
    let details: Value = serde_json::from_reader(flate2::read::DeflateDecoder::new(&bytes[..])).unwrap();
    for (key, value) in details.as_object()? {
        let home = if ["scales", "found"].contains(&key.as_str()) {
            &mut file["model"]["summary"]
        } else {
            &mut file["model"]
        };
        home[key] = value.clone();
    }
    Some(file)
}

#[test]
fn a_small_file_that_would_unpack_past_the_limit_is_refused() {
    let file: Value = serde_json::from_str(&fixture("v2-multiscale.json")).unwrap();
    assert!(mended(unfolded(&file).unwrap()).is_ok());
    let mut long = file.clone();
    long["model"]["centres"]["rows"] = json!(1u64 << 40);
    assert_refused(mended(long), &["unpack", "limit"]);
    let (mut inflating, mut bytes) = (file, Vec::new());
    let spaces = std::io::repeat(b' ').take(70 << 20);
    flate2::read::DeflateEncoder::new(spaces, flate2::Compression::fast()).read_to_end(&mut bytes).unwrap();
    inflating["model"]["details"] = json!(BASE64_STANDARD.encode(bytes));
    assert_refused(mended(inflating), &["unpack", "limit"]);
}
