//! The model file: one JSON object with a format version and a checksum, as text or in binary.
//! docs/model-file.md gives the format.

use super::block::{MAX_MODEL_BYTES, MOST_NUMBERS, damaged};
use super::stored::Stored;
use super::{Model, binary, details};
use hiernet_data::atomic::write_atomically;
use hiernet_data::error::{Error, Result, ensure};
use serde_json::{Value, json};
use std::io::Read;
use std::path::Path;

/// The format version that this release writes. It reads this one and all before it.
pub const FORMAT_VERSION: u64 = 3;
const FORMAT: &str = "hiernet-model";

/// How a model is written.
#[derive(Clone, Copy)]
enum Form {
    Text,
    Binary,
}

impl Form {
    fn of(path: &Path) -> Self {
        let is_json = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json"));
        // What goes to a pipe or a terminal is read as text.
        let is_stream = path.starts_with("/dev/fd")
            || path.parent() == Some(Path::new("/dev"))
            || path.metadata().is_ok_and(|file| !file.is_file());
        if is_json || is_stream { Self::Text } else { Self::Binary }
    }

    fn bytes(self, stored: &Stored) -> Vec<u8> {
        let Self::Binary = self else { return text_of(stored).into_bytes() };
        let model = json!(stored);
        binary::encode(
            json!({"format": FORMAT, "version": FORMAT_VERSION, "checksum": checksum(&model), "model": model}),
        )
    }
}

fn foreign() -> Error {
    Error::ModelFile("this is not a hiernet model file; make one with `hiernet fit DATA -o MODEL`".into())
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

pub(super) fn text_of(stored: &Stored) -> String {
    let mut model = json!(stored);
    details::fold(&mut model);
    // The checksum is padded, so that the size of a file does not depend on it.
    let start =
        format!(r#"{{"format":"{FORMAT}","version":{FORMAT_VERSION},"checksum":{:10},"model":"#, checksum(&model));
    start + &model.to_string() + "}\n"
}

impl Model {
    /// The text of the model file.
    pub fn to_json(&self) -> String {
        text_of(&Stored::new(self))
    }

    /// The bytes of the file that [`save`](Self::save) would write under this name, and of its mean-only form.
    pub fn file_sizes_as(&self, path: impl AsRef<Path>) -> (usize, usize) {
        let (form, stored) = (Form::of(path.as_ref()), Stored::new(self));
        (form.bytes(&stored).len(), form.bytes(&stored.mean_only(self)).len())
    }

    /// Reads the text of a model file.
    pub fn from_json(text: &str) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}').trim_start();
        if !text.starts_with('{') {
            return Err(foreign());
        }
        let parsed = serde_json::from_str(text);
        Self::from_file(parsed.map_err(|e| if e.is_eof() { damaged("it is cut short") } else { damaged(e) })?)
    }

    fn from_file(mut file: Value) -> Result<Self> {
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
        details::unfold(&mut file["model"])?;
        serde_json::from_value::<Stored>(file["model"].take()).map_err(damaged)?.into_model()
    }

    /// Writes the model file: as text if its name ends in `.json`, and otherwise in binary, which is about a third smaller. An
    /// interrupted write leaves any earlier file whole.
    ///
    /// # Errors
    /// If the file cannot be written or would be past [`MAX_MODEL_BYTES`].
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let stored = Stored::new(self);
        let bytes = Form::of(path.as_ref()).bytes(&stored);
        ensure!(
            bytes.len() as u64 <= MAX_MODEL_BYTES && stored.numbers() <= MOST_NUMBERS,
            Limit,
            "the model file would be past the limit of {MAX_MODEL_BYTES} bytes; save the mean only or keep fewer centres"
        );
        write_atomically(path, &bytes)
    }

    /// Reads a model file of either form.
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
        let model = match bytes.strip_prefix(binary::SIGNATURE) {
            Some(rest) => binary::decode(rest).and_then(Self::from_file),
            None => Self::from_json(&String::from_utf8_lossy(&bytes)),
        };
        model.map_err(|error| Error::ModelFile(format!("{}: {error}", path.display())))
    }
}
