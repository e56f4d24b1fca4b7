//! Running mgcv on the same numbers.

use super::process::{peer_command, run};
use anyhow::{Context, Result};
use hiernet::Dataset;
use hiernet::ndarray::{Array1, ArrayView2, Axis, concatenate};
use std::io::Write;
use std::path::{Path, PathBuf};

/// mgcv's answer to one case.
pub struct Answer {
    /// The time of the fit alone.
    pub seconds: f64,
    pub sigma: f64,
    pub mean: Array1<f64>,
    /// Empty unless it was asked for.
    pub std_error: Array1<f64>,
}

impl Answer {
    /// The fraction of the values within 95% intervals, with or without the noise.
    pub fn coverage(&self, values: &Array1<f64>, with_noise: bool) -> f64 {
        let inside = |&i: &usize| {
            (values[i] - self.mean[i]).abs()
                <= 1.96 * self.std_error[i].hypot(if with_noise { self.sigma } else { 0.0 })
        };
        (0..values.len()).filter(inside).count() as f64 / values.len() as f64
    }
}

/// Writes doubles as a row-major `.npy` file whose data start at byte 128.
pub fn write_npy(path: &Path, (rows, columns): (usize, usize), values: impl IntoIterator<Item = f64>) -> Result<()> {
    let mut file = std::io::BufWriter::with_capacity(1 << 20, std::fs::File::create(path)?);
    let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({rows}, {columns}), }}");
    file.write_all(&[&b"\x93NUMPY\x01\x00\x76\x00"[..], format!("{header:<117}\n").as_bytes()].concat())?;
    values
        .into_iter()
        .try_for_each(|value| file.write_all(&value.to_le_bytes()))
        .with_context(|| format!("cannot write {}; point TMPDIR at more space", path.display()))?;
    Ok(file.into_inner()?.sync_all()?)
}

/// Whether R has mgcv, with a note if not.
pub fn has_mgcv() -> bool {
    let installed = run(peer_command("Rscript").args(["-e", "library(mgcv)"])).is_ok();
    if !installed {
        eprintln!(
            "note: R with mgcv was not found, so its columns stay empty; on Debian, install r-cran-mgcv and libopenblas-dev"
        );
    }
    installed
}

/// Cases waiting for mgcv, in a temporary folder.
pub struct Peer {
    folder: tempfile::TempDir,
    installed: bool,
    /// Each case's line for R, and the number of points at which it predicts.
    cases: Vec<(String, usize)>,
}

impl Peer {
    pub fn new() -> Result<Self> {
        Ok(Self { folder: tempfile::tempdir()?, installed: has_mgcv(), cases: Vec::new() })
    }

    /// The file for the rows of the next case.
    pub fn next_file(&self) -> PathBuf {
        self.folder.path().join(format!("case{}.npy", self.cases.len()))
    }

    pub fn write(&self, data: &Dataset) -> Result<PathBuf> {
        let table = concatenate![Axis(1), data.x(), data.y().insert_axis(Axis(1))];
        write_npy(&self.next_file(), table.dim(), table.iter().copied())?;
        Ok(self.next_file())
    }

    /// Queues a fit to the rows in [`next_file`](Self::next_file), whose columns are `x1`, `x2`, ... and `y`.
    pub fn queue(&mut self, call: &str, at: ArrayView2<f64>, with_errors: bool) -> Result<()> {
        let name = format!("case{}", self.cases.len());
        write_npy(&self.folder.path().join(format!("{name}-at.npy")), at.dim(), at.iter().copied())?;
        self.cases.push((
            format!("{name}\t{}\t{}\t{call}\n", at.ncols(), if with_errors { "TRUE" } else { "FALSE" }),
            at.nrows(),
        ));
        Ok(())
    }

    /// Runs the queue. There are no answers if R is absent.
    pub fn run(&mut self) -> Result<Vec<Answer>> {
        let (folder, cases) = (self.folder.path(), std::mem::take(&mut self.cases));
        if !self.installed {
            return Ok(Vec::new());
        }
        std::fs::write(folder.join("cases.tsv"), cases.iter().map(|case| case.0.as_str()).collect::<String>())?;
        std::fs::write(folder.join("mgcv.R"), include_str!("mgcv.R"))?;
        run(peer_command("Rscript").arg(folder.join("mgcv.R")).arg(folder))?;
        let answer = |(i, (_, points)): (usize, &(String, usize))| {
            let bytes = std::fs::read(folder.join(format!("case{i}.out")))?;
            let values: Vec<f64> = bytes.as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes)).collect();
            let (mean, std_error) = values[2..].split_at(*points);
            Ok(Answer {
                seconds: values[0],
                sigma: values[1],
                mean: mean.to_vec().into(),
                std_error: std_error.to_vec().into(),
            })
        };
        cases.iter().enumerate().map(answer).collect()
    }
}
