//! Saving and opening models.

use crate::support::*;
use hiernet::ndarray::{Array1, array};
use hiernet::{FORMAT_VERSION, Model};
use serde_json::{Value, json};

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
        let (whole, mean_only) = model.file_sizes();
        assert!(
            std::fs::metadata(&path).unwrap().len() == mean_only as u64
                && 2 * mean_only < whole
                && whole == model.to_json().len()
        );
    }
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}

/// Each fixture is a fit to simulated data, with the predictions of the release that wrote it.
/// The local one of version 1 is cut to its first 150 centres. Those of version 2 hold structure.
#[test]
fn the_files_of_every_format_version_open() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    for name in (1..=FORMAT_VERSION)
        .flat_map(|version| ["paper", "multiscale", "local"].map(|method| format!("v{version}-{method}")))
    {
        let model = Model::load(folder.join(format!("{name}.json"))).unwrap();
        let text = std::fs::read_to_string(folder.join(format!("{name}-grid.csv"))).unwrap();
        let column = |j: usize| {
            text.lines().skip(1).map(|line| line.split(',').nth(j).unwrap().parse().unwrap()).collect::<Array1<f64>>()
        };
        let band = model.interval(column(0), 0.95).unwrap();
        assert_near(&band.mean, &column(1), 1e-8);
        assert_near(&band.upper, &column(4), 1e-7);
    }
}

/// Tiles are rebuilt on loading, so a change to their rule would change what saved models predict.
#[test]
fn a_saved_model_with_tiles_predicts_as_it_did() {
    let model = Model::from_json(include_str!("../fixtures/v1-tiles.json")).unwrap();
    let band = model.interval(model.grid(5).unwrap(), 0.95).unwrap();
    let rows = include_str!("../fixtures/v1-tiles-grid.csv").lines().skip(1);
    let column = |j: usize| rows.clone().map(|line| line.split(',').nth(j).unwrap().parse().unwrap()).collect();
    assert_near(&band.mean, &column(2), 1e-8);
    assert_near(&band.upper, &column(5), 1e-7);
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
    for text in [
        FIXTURE,
        include_str!("../fixtures/v1-local.json"),
        include_str!("../fixtures/v2-multiscale.json"),
        include_str!("../fixtures/v2-local.json"),
    ]
    .repeat(1500)
    {
        let mut file: Value = serde_json::from_str(text).unwrap();
        let mut place = &mut file["model"];
        while (place.is_object() || place.is_array()) && random.below(8) > 0 && *place != json!([]) {
            let mut children: Vec<&mut Value> = match place {
                Value::Object(fields) => fields.values_mut().collect(),
                other => other.as_array_mut().unwrap().iter_mut().collect(),
            };
            place = children.swap_remove(random.below(children.len()));
        }
        *place = values[random.below(values.len())].clone();
        let mut sum = crc32fast::Hasher::new();
        feed(&file["model"], &mut sum);
        file["checksum"] = json!(sum.finalize());
        if let Ok(model) = Model::from_json(&file.to_string()) {
            opened += 1;
            assert!(model.summary().to_string().contains("centres"));
            assert!(
                model.interval(array![0.2, 0.7], 0.95).map_or(true, |band| band.lower.iter().all(|v| v.is_finite()))
            );
        }
    }
    assert!(opened > 30);
}
