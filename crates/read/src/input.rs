//! The bytes of a file.

use crate::binary::spill_failure;
use hiernet_data::error::{Error, Result, ensure};
use std::io::{BufReader, Cursor, Read, Seek};
use std::path::{Path, PathBuf};

pub(crate) type Stream = Box<dyn Read + Send>;

/// The limit on a file that is read whole. One of unknown size is measured first if it is past the second figure.
const MOST_BYTES: u64 = 2 << 30;
const UNMEASURED_BYTES: u64 = 64 << 20;

/// A failure to read or to decompress.
pub(crate) fn unreadable(label: &str) -> impl Fn(std::io::Error) -> Error + '_ {
    use std::io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
    move |cause| match cause.kind() {
        InvalidData | InvalidInput | UnexpectedEof => damaged(label, cause),
        _ => Error::Io { path: label.into(), cause },
    }
}

/// The first bytes of a stream, and the stream as it was.
pub(crate) fn peek(mut stream: Stream, label: &str) -> Result<(Vec<u8>, Stream)> {
    let mut start = Vec::new();
    stream.by_ref().take(512).read_to_end(&mut start).map_err(unreadable(label))?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(stream))))
}

pub(crate) fn damaged(label: &str, cause: impl std::fmt::Display) -> Error {
    Error::Data(format!("{label}: the file is damaged or cut short ({cause}); save or fetch it again"))
}

/// The error for a format that this build leaves out.
#[cfg(not(feature = "files"))]
pub(crate) fn needs_feature(label: &str, format: &str, feature: &str) -> Error {
    Error::Data(format!("{label}: {format} needs hiernet's `{feature}` feature; turn it on or save the data as CSV"))
}

/// Runs another crate's decoder, and takes a panic in it for damage to the file. The panic is not printed.
#[cfg(any(feature = "netcdf", feature = "geotiff", feature = "parquet"))]
pub(crate) fn guarded<T>(label: &str, decode: impl FnOnce() -> Result<T>) -> Result<T> {
    thread_local!(static IS_DECODING: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
    static HOOK: std::sync::Once = std::sync::Once::new();
    HOOK.call_once(|| {
        let usual = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if !IS_DECODING.get() {
                usual(panic);
            }
        }));
    });
    IS_DECODING.set(true);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode));
    IS_DECODING.set(false);
    outcome.unwrap_or_else(|_| Err(damaged(label, "its parts do not agree")))
}

/// A file or standard input, with any gzip undone.
pub(crate) struct Input {
    /// Its name, for messages.
    pub label: String,
    /// The first bytes of the stream.
    pub start: Vec<u8>,
    pub stream: Stream,
    /// Its path, if the file there holds the very same bytes.
    pub in_place: Option<PathBuf>,
    /// Its path, if it can be opened again.
    path: Option<PathBuf>,
}

impl Input {
    pub fn open(path: &Path) -> Result<Self> {
        let piped = path == Path::new("-");
        let label = if piped { "standard input".to_owned() } else { path.display().to_string() };
        let stream: Stream = if piped {
            Box::new(std::io::stdin())
        } else {
            Box::new(std::fs::File::open(path).map_err(Error::io(path))?)
        };
        let ((start, stream), path) = (peek(stream, &label)?, (!piped && path.is_file()).then(|| path.to_owned()));
        if start.starts_with(&[0x1f, 0x8b]) {
            let (start, stream) = peek(Box::new(flate2::read::MultiGzDecoder::new(stream)), &label)?;
            return Ok(Self { label, start, stream, in_place: None, path });
        }
        Ok(Self { label, start, stream, in_place: path.clone(), path })
    }

    fn check_size(&self, size: u64) -> Result<()> {
        ensure!(
            size <= MOST_BYTES,
            Limit,
            "{}: it is past the limit of {MOST_BYTES} bytes for a file that is read whole; unpack it, or cut out a part",
            self.label
        );
        Ok(())
    }

    /// All its bytes, for a format that is not read from front to back.
    pub fn bytes(&mut self) -> Result<Vec<u8>> {
        let (label, mut bytes) = (&self.label, Vec::new());
        let size = self.in_place.as_ref().and_then(|path| path.metadata().ok()).map(|file| file.len());
        self.check_size(size.unwrap_or(0))?;
        let at_once = if size.is_some() { MOST_BYTES } else { UNMEASURED_BYTES };
        if (self.stream.by_ref().take(at_once).read_to_end(&mut bytes).map_err(unreadable(label))? as u64) < at_once {
            return Ok(bytes);
        }
        // The rest is counted and read again: from the file, or for a pipe from a temporary copy.
        let mut rest = BufReader::with_capacity(1 << 18, self.stream.by_ref().take(MOST_BYTES + 1 - at_once));
        let (count, mut again): (u64, Stream) = if let Some(path) = &self.path {
            let count = std::io::copy(&mut rest, &mut std::io::sink()).map_err(unreadable(label))?;
            bytes.clear();
            (count, Self::open(path)?.stream)
        } else {
            let mut copy = tempfile::tempfile().map_err(spill_failure)?;
            let count = std::io::copy(&mut rest, &mut copy).map_err(unreadable(label))?;
            copy.rewind().map_err(spill_failure)?;
            (count, Box::new(copy))
        };
        self.check_size(at_once + count)?;
        again.by_ref().take(at_once + count).read_to_end(&mut bytes).map_err(unreadable(label))?;
        Ok(bytes)
    }

    /// The name and the bytes of the first that exists of some files beside it. `named` gives their paths from its
    /// own, less any `.gz`; their endings may be in capitals.
    pub fn side_file(&self, named: impl Fn(&Path) -> Vec<PathBuf>) -> Result<Option<(String, Vec<u8>)>> {
        let Some(path) = &self.path else { return Ok(None) };
        let own =
            if path.extension().is_some_and(|ending| ending == "gz") { path.with_extension("") } else { path.clone() };
        let both = |path: PathBuf| {
            [path.clone(), path.with_extension(path.extension().unwrap_or_default().to_ascii_uppercase())]
        };
        let Some(found) = named(&own).into_iter().flat_map(both).find(|side| side.is_file() && side != path) else {
            return Ok(None);
        };
        let mut side = Self::open(&found)?;
        side.bytes().map(|bytes| Some((side.label, bytes)))
    }
}
