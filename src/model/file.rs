//! The model file: one JSON object with a format version and a checksum. docs/model-file.md gives the format.

use super::{Affine, Local, Method, Model, Posterior, Scales, Spread, Summary, Trend};
use crate::error::ensure;
use crate::evidence::MAX_GRID_DIMENSION;
use crate::numeric::linalg;
use crate::process::kernel::Kernel;
use crate::{Error, Result, write_atomically};
use base64::prelude::{BASE64_STANDARD, Engine};
use ndarray::{Array1, Array2, s};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

/// The format version that this release writes. It reads this one and all before it.
pub const FORMAT_VERSION: u64 = 1;
/// The largest model file that is read or written.
pub const MAX_MODEL_BYTES: u64 = 1 << 30;
const FORMAT: &str = "hiernet-model";

/// A matrix as little-endian doubles in base64, column by column; a triangle omits the zeros above
/// its diagonal.
#[derive(Serialize, Deserialize)]
struct Block {
    rows: usize,
    columns: usize,
    lower: bool,
    data: String,
}

#[derive(Serialize, Deserialize)]
struct StoredTrend {
    origin: Vec<f64>,
    directions: Block,
    coefficients: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum StoredSpread {
    Ridge { factor: Block },
    Process { factor: Block, cross: Block, trend_factor: Block, lost: f64 },
    Local,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    summary: Summary,
    rates: Vec<f64>,
    weights: Vec<f64>,
    centres: Block,
    values: Block,
    coefficients: Block,
    trend: Option<StoredTrend>,
    spread: Option<StoredSpread>,
    /// Present in a local model alone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    noise: Option<Block>,
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::ModelFile(format!("the model file is damaged ({cause}); restore a copy or fit again"))
}

impl Block {
    fn new(matrix: &Array2<f64>, lower: bool) -> Self {
        let mut bytes = Vec::with_capacity(Self::count(matrix, lower));
        for (j, column) in matrix.columns().into_iter().enumerate() {
            column.slice(s![if lower { j } else { 0 }..]).iter().for_each(|value| bytes.push(value.to_le_bytes()));
        }
        Self { data: BASE64_STANDARD.encode(bytes.as_flattened()), ..Self::hollow(matrix, lower) }
    }

    /// The block without its data.
    fn hollow(matrix: &Array2<f64>, lower: bool) -> Self {
        Self { rows: matrix.nrows(), columns: matrix.ncols(), lower, data: String::new() }
    }

    fn count(matrix: &Array2<f64>, lower: bool) -> usize {
        if lower { (matrix.len() + matrix.nrows()) / 2 } else { matrix.len() }
    }

    /// The matrix, if it has the given shape and is sound.
    fn matrix(&self, rows: usize, columns: usize, lower: bool) -> Result<Array2<f64>> {
        let bytes = BASE64_STANDARD.decode(&self.data).map_err(damaged)?;
        let count = if lower { rows as u128 * (rows as u128 + 1) / 2 } else { rows as u128 * columns as u128 };
        if (self.rows, self.columns, self.lower) != (rows, columns, lower)
            || count.checked_mul(8) != Some(bytes.len() as u128)
        {
            return Err(damaged("a matrix has the wrong size"));
        }
        let mut values = bytes.as_chunks::<8>().0.iter().map(|bytes| f64::from_le_bytes(*bytes));
        let mut out = linalg::zeros(rows, columns);
        for (j, column) in out.columns_mut().into_iter().enumerate() {
            column.into_iter().skip(if lower { j } else { 0 }).zip(&mut values).for_each(|(out, value)| *out = value);
        }
        let sound = out.t().iter().all(|v| v.is_finite()) && !(lower && out.diag().iter().any(|&d| d == 0.0));
        if sound { Ok(out) } else { Err(damaged("a matrix is singular or not finite")) }
    }

    fn vector(&self, length: usize) -> Result<Array1<f64>> {
        Ok(self.matrix(length, 1, false)?.column(0).to_owned())
    }
}

/// A CRC-32 of the content, whatever its spacing, key order or spelling of numbers.
fn checksum(value: &Value) -> u32 {
    fn feed(value: &Value, sum: &mut crc32fast::Hasher) {
        match value {
            Value::Null => sum.update(b"n"),
            Value::Bool(flag) => sum.update(if *flag { b"t" } else { b"f" }),
            Value::Number(number) => sum.update(&(number.as_f64().unwrap_or_default() + 0.0).to_le_bytes()),
            Value::String(text) => sum.update(text.as_bytes()),
            Value::Array(items) => items.iter().for_each(|item| feed(item, sum)),
            Value::Object(fields) => {
                for (key, field) in fields.iter().collect::<std::collections::BTreeMap<_, _>>() {
                    sum.update(key.as_bytes());
                    feed(field, sum);
                }
            }
        }
    }
    let mut sum = crc32fast::Hasher::new();
    feed(value, &mut sum);
    sum.finalize()
}

impl Stored {
    /// `large` stores the factor, the one matrix that is large.
    fn new(model: &Model, large: fn(&Array2<f64>, bool) -> Block) -> Self {
        let posterior = &model.posterior;
        Self {
            summary: model.summary.clone(),
            rates: posterior.kernel.rates.clone(),
            weights: posterior.kernel.weights.clone(),
            centres: Block::new(&posterior.centres, false),
            values: Block::new(&linalg::as_column(model.values.view()), false),
            coefficients: Block::new(&linalg::as_column(posterior.coefficients.view()), false),
            trend: posterior.trend.as_ref().map(|trend| StoredTrend {
                origin: trend.basis.origin.to_vec(),
                directions: Block::new(&trend.basis.directions, false),
                coefficients: trend.coefficients.to_vec(),
            }),
            spread: posterior.spread.as_ref().map(|spread| match spread {
                Spread::Ridge { factor } => StoredSpread::Ridge { factor: large(factor, true) },
                Spread::Process { factor, cross, trend_factor, lost } => StoredSpread::Process {
                    factor: large(factor, true),
                    cross: Block::new(cross, false),
                    trend_factor: Block::new(trend_factor, true),
                    lost: *lost,
                },
                Spread::Local => StoredSpread::Local,
            }),
            noise: posterior.local.as_ref().map(|local| Block::new(&linalg::as_column(local.noise.view()), false)),
        }
    }

    fn is_consistent(&self) -> bool {
        let (summary, d) = (&self.summary, self.rates.len());
        let method_agrees = match (&summary.scales, summary.method, &self.trend, &self.spread) {
            (Scales::Paper(rows), Method::Paper, None, None | Some(StoredSpread::Ridge { .. })) => {
                rows.iter().all(|row| row.orders.len() == d && row.lambdas.len() == d) && summary.scale < rows.len()
            }
            (
                Scales::Multiscale(rows),
                Method::Multiscale,
                Some(trend),
                None | Some(StoredSpread::Process { .. } | StoredSpread::Local),
            ) => {
                let sized = trend.origin.len() == d && (1..=d + 1).contains(&trend.coefficients.len());
                sized && rows.len() == self.weights.len() && rows.iter().all(|row| row.lengths.len() == d)
            }
            _ => false,
        };
        let locality_agrees = match (&self.noise, &self.spread) {
            (Some(_), None | Some(StoredSpread::Local)) => {
                self.trend.is_some() && d <= MAX_GRID_DIMENSION && self.weights.iter().sum::<f64>() <= Local::RANGE.1
            }
            (Some(_), _) | (None, Some(StoredSpread::Local)) => false,
            (None, _) => true,
        };
        method_agrees
            && locality_agrees
            && summary.layout.check().is_ok()
            && [summary.layout.x.len(), summary.bounds.len()] == [d, d]
            && summary.bounds.iter().all(|(low, high)| low <= high)
            && summary.centres > 0
            && (1..=512).contains(&self.weights.len())
            && self.weights.iter().chain(&self.rates).chain([&summary.sigma]).all(|&v| v >= 0.0)
    }

    fn into_model(self) -> Result<Model> {
        if !self.is_consistent() {
            return Err(damaged("its parts do not agree"));
        }
        let (m, d) = (self.summary.centres, self.rates.len());
        let p = self.trend.as_ref().map_or(0, |trend| trend.coefficients.len());
        let trend = match self.trend {
            Some(trend) => Some(Trend {
                basis: Affine { origin: trend.origin.into(), directions: trend.directions.matrix(d, p - 1, false)? },
                coefficients: trend.coefficients.into(),
            }),
            None => None,
        };
        let spread = match self.spread {
            Some(StoredSpread::Ridge { factor }) => Some(Spread::Ridge { factor: factor.matrix(m, m, true)? }),
            Some(StoredSpread::Process { factor, cross, trend_factor, lost }) => Some(Spread::Process {
                factor: factor.matrix(m, m, true)?,
                cross: cross.matrix(m, p, false)?,
                trend_factor: trend_factor.matrix(p, p, true)?,
                lost: lost.max(0.0),
            }),
            Some(StoredSpread::Local) => Some(Spread::Local),
            None => None,
        };
        let kernel = Kernel { rates: self.rates, weights: self.weights };
        let (centres, coefficients) = (self.centres.matrix(m, d, false)?, self.coefficients.vector(m)?);
        let noise = self.noise.map(|noise| noise.vector(m)).transpose()?;
        let in_range = |noise: &Array1<f64>| {
            noise.iter().all(|v| (Local::RANGE.0..=Local::RANGE.1).contains(v))
                && centres.iter().all(|x| x.abs() <= crate::data::LARGEST)
        };
        if !noise.as_ref().is_none_or(in_range) {
            return Err(damaged("a centre or its noise is out of range"));
        }
        let local = noise.map(|noise| Arc::new(Local::new(centres.view(), &kernel.rates, noise)));
        let posterior = Posterior { kernel, centres, coefficients, trend, spread, local };
        Ok(Model { values: self.values.vector(m)?, summary: self.summary, posterior })
    }

    fn into_text(self) -> String {
        let model = json!(self);
        // The checksum is padded, so that the size of a file does not depend on it.
        let mut text =
            format!(r#"{{"format":"{FORMAT}","version":{FORMAT_VERSION},"checksum":{:10},"model":"#, checksum(&model));
        text += &serde_json::to_string(&model).expect("a JSON value");
        text + "}\n"
    }
}

impl Model {
    /// The text of the model file.
    pub fn to_json(&self) -> String {
        Stored::new(self, Block::new).into_text()
    }

    /// The bytes of the model file and of its mean-only form.
    pub fn file_sizes(&self) -> (usize, usize) {
        let stored = || Stored::new(self, Block::hollow);
        let factor = match &self.posterior.spread {
            Some(Spread::Ridge { factor } | Spread::Process { factor, .. }) => 8 * Block::count(factor, true),
            Some(Spread::Local) | None => 0,
        };
        (stored().into_text().len() + factor.div_ceil(3) * 4, Stored { spread: None, ..stored() }.into_text().len())
    }

    /// Reads the text of a model file.
    ///
    /// # Errors
    /// [`Error::ModelFile`] if the text is cut short, edited, not a model, or from a newer release.
    pub fn from_json(text: &str) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}').trim_start();
        let foreign =
            || Error::ModelFile("this is not a hiernet model file; make one with `hiernet fit DATA -o MODEL`".into());
        if !text.starts_with('{') {
            return Err(foreign());
        }
        let parsed = serde_json::from_str(text);
        let mut file: Value = parsed.map_err(|e| if e.is_eof() { damaged("it is cut short") } else { damaged(e) })?;
        if file["format"] != FORMAT {
            return Err(foreign());
        }
        let version = file["version"].as_u64().filter(|&v| v > 0).ok_or_else(|| damaged("it has no format version"))?;
        ensure!(
            version <= FORMAT_VERSION,
            ModelFile,
            "the model file has format version {version}, newer than this release reads ({FORMAT_VERSION}); upgrade hiernet"
        );
        if file["checksum"] != checksum(&file["model"]) {
            return Err(damaged("it was edited, and its checksum no longer matches"));
        }
        serde_json::from_value::<Stored>(file["model"].take()).map_err(damaged)?.into_model()
    }

    /// Writes the model file. An interrupted write leaves any earlier file whole.
    ///
    /// # Errors
    /// If the file cannot be written or would be past [`MAX_MODEL_BYTES`].
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let text = self.to_json();
        ensure!(
            text.len() as u64 <= MAX_MODEL_BYTES,
            Limit,
            "the model file would be past the limit of {MAX_MODEL_BYTES} bytes; save the mean only or keep fewer centres"
        );
        write_atomically(path, text.as_bytes())
    }

    /// Reads a model file.
    ///
    /// # Errors
    /// As [`from_json`](Self::from_json), or if the file cannot be read or is past [`MAX_MODEL_BYTES`].
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = std::fs::File::open(path).map_err(Error::io(path))?;
        let size = file.metadata().map_err(Error::io(path))?.len();
        ensure!(
            size <= MAX_MODEL_BYTES,
            Limit,
            "{}: {size} bytes are past the limit of {MAX_MODEL_BYTES} for a model file; check that it is one",
            path.display()
        );
        let mut bytes = Vec::new();
        file.take(MAX_MODEL_BYTES).read_to_end(&mut bytes).map_err(Error::io(path))?;
        Self::from_json(&String::from_utf8_lossy(&bytes))
            .map_err(|error| Error::ModelFile(format!("{}: {error}", path.display())))
    }
}
