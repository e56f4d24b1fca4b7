//! Progress reports from long jobs. The library never prints; it calls the caller's closure.

use std::sync::Arc;

/// How far a job has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done, in a word or two.
    pub stage: &'static str,
    /// Steps of this stage done so far.
    pub done: u64,
    /// Steps of this stage in all, or 0 when that is not known.
    pub total: u64,
}

/// The caller's closure, if there is one.
#[derive(Clone, Default)]
#[doc(hidden)]
pub struct Observer(Option<Arc<dyn Fn(Progress) + Send + Sync>>);

impl Observer {
    pub fn new(callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(callback)))
    }

    pub fn tell(&self, stage: &'static str, done: usize, total: usize) {
        if let Some(callback) = &self.0 {
            callback(Progress { stage, done: done as u64, total: total as u64 });
        }
    }
}

impl std::fmt::Debug for Observer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(if self.0.is_some() { "Observer" } else { "None" })
    }
}
