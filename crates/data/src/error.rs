//! The one error type of the library.

use std::path::{Path, PathBuf};

/// What went wrong. Each message names the cause and, where there is one, the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The data cannot be read or fitted as they are.
    #[error("{0}")]
    Data(String),
    /// A setting or argument is out of its range, or does not go with another.
    #[error("{0}")]
    Setting(String),
    /// The job is past a stated size limit.
    #[error("{0}")]
    Limit(String),
    /// A model file is damaged or from a newer release.
    #[error("{0}")]
    ModelFile(String),
    /// A factorisation broke down.
    #[error("{0}")]
    Numerical(String),
    /// A figure cannot be drawn.
    #[error("{0}")]
    Figure(String),
    /// The operating system refused a read or a write.
    #[error("{}: {cause}", path.display())]
    Io {
        /// The file in question.
        path: PathBuf,
        /// The operating system's reason.
        cause: std::io::Error,
    },
}

/// The result of anything in the library that can fail.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// For `map_err`: ties an I/O error to its file.
    #[doc(hidden)]
    pub fn io(path: &Path) -> impl Fn(std::io::Error) -> Self + '_ {
        move |cause| Self::Io { path: path.to_owned(), cause }
    }

    #[doc(hidden)]
    pub fn breakdown(step: &str) -> Self {
        Self::Numerical(format!(
            "{step} broke down in floating point; look for extreme weights or for x values far from all others"
        ))
    }
}

/// Returns early with an [`Error`] of the named kind unless the condition holds.
#[macro_export]
macro_rules! ensure {
    ($condition:expr, $kind:ident, $($message:tt)+) => {{
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::Error::$kind(format!($($message)+)));
        }
    }};
}
pub use ensure;
