//! Finding the league's data sets.

use anyhow::{Context, Result, ensure};
use experiments::report::Origin;
use hiernet::Reader;
use hiernet::ndarray::Array1;
use std::path::{Path, PathBuf};

pub const ORIGIN: Origin = Origin::Real("the league's public sets, credited in docs/studies.md");

/// A folder with `train.csv` and `test.csv`, in which x comes first and y last.
pub struct Set {
    pub name: String,
    pub train: PathBuf,
    pub test: PathBuf,
    /// The rows and the size of the training file.
    pub rows: usize,
    pub bytes: f64,
    /// The y of the test file.
    pub truth: Array1<f64>,
}

impl Set {
    fn open(folder: &Path) -> Result<Self> {
        let (train, test) = (folder.join("train.csv"), folder.join("test.csv"));
        Ok(Self {
            name: name_of(folder),
            rows: Reader::new().dataset(&train)?.len(),
            bytes: std::fs::metadata(&train)?.len() as f64,
            truth: Reader::new().dataset(&test)?.y().to_owned(),
            train,
            test,
        })
    }
}

fn name_of(folder: &Path) -> String {
    folder.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The `wanted` sets, or else all, among the folders of `league/` and `satellite/`. The smallest come first.
pub fn find(data: &Path, wanted: &[String]) -> Result<Vec<Set>> {
    let mut folders = vec![data.join("satellite")];
    let league = data.join("league");
    if league.is_dir() {
        for entry in std::fs::read_dir(&league).with_context(|| format!("cannot list {}", league.display()))? {
            folders.push(entry?.path());
        }
    }
    folders.retain(|folder| folder.join("train.csv").is_file());
    folders.sort();
    ensure!(
        !folders.is_empty(),
        "{} holds no league/NAME/train.csv or satellite/train.csv; check --data against docs/studies.md",
        data.display()
    );
    let names: Vec<String> = folders.iter().map(|folder| name_of(folder)).collect();
    for name in wanted {
        ensure!(names.contains(name), "there is no set '{name}'; give any of {}", names.join(", "));
    }
    folders.retain(|folder| wanted.is_empty() || wanted.contains(&name_of(folder)));
    let mut sets = folders.iter().map(|folder| Set::open(folder)).collect::<Result<Vec<_>>>()?;
    sets.sort_by_key(|set| set.rows);
    Ok(sets)
}
