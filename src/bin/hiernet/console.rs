//! Results to standard output; notes and progress to standard error.

use hiernet::{Error, Progress, Result};
use indicatif::{ProgressBar, ProgressStyle};
use std::borrow::Cow;
use std::io::Write;

/// Text from a file could steer the terminal, so its control characters are shown as `?`.
fn harmless(text: &str) -> Cow<'_, str> {
    let steers = |c: char| c.is_control() && !matches!(c, '\n' | '\t');
    if text.contains(steers) { text.replace(steers, "?").into() } else { text.into() }
}

pub fn print(text: &str) -> Result<()> {
    let mut out = std::io::stdout().lock();
    out.write_all(harmless(text).as_bytes())
        .and_then(|()| out.flush())
        .map_err(|cause| Error::Io { path: "standard output".into(), cause })
}

pub fn usage<T>(message: &str) -> Result<T> {
    Err(Error::Setting(message.into()))
}

/// A line on standard error, where a failure to write is no reason to stop.
pub fn say(line: &str) {
    let _ = std::io::stderr().write_all(format!("{}\n", harmless(line)).as_bytes());
}

/// Passes on the reader's notes, some of which are warnings.
pub fn notes(notes: &[String]) {
    for note in notes {
        say(&note
            .split_once(": warning: ")
            .map_or_else(|| format!("note: {note}"), |(file, text)| format!("warning: {file}: {text}")));
    }
}

pub fn warnings(warnings: &[String]) {
    warnings.iter().for_each(|warning| say(&format!("warning: {warning}")));
}

/// A progress bar that shows only on a terminal, and is wiped when dropped.
pub struct Bar(ProgressBar);

impl Bar {
    pub fn new() -> Self {
        let bar = ProgressBar::new_spinner();
        if !bar.is_hidden() {
            bar.enable_steady_tick(std::time::Duration::from_millis(120));
        }
        Self(bar)
    }

    /// Hides the bar while `speak` writes to standard error.
    pub fn say(&self, speak: impl FnOnce()) {
        self.0.suspend(speak);
    }

    pub fn observer(&self) -> impl Fn(Progress) + Send + Sync + 'static {
        let bar = self.0.clone();
        move |progress| {
            if bar.is_hidden() {
                return;
            }
            if bar.message() != progress.stage {
                let template = match progress {
                    Progress { total: 1.., .. } => "{spinner} {msg:12} [{bar:30}] {percent:>3}% {elapsed}",
                    Progress { done: 1.., .. } => "{spinner} {msg:12} {human_pos} {elapsed}",
                    _ => "{spinner} {msg:12} {elapsed}",
                };
                bar.set_style(
                    ProgressStyle::with_template(template)
                        .unwrap_or_else(|_| ProgressStyle::default_bar())
                        .progress_chars("=> "),
                );
                bar.set_length(progress.total);
                bar.set_message(progress.stage);
            }
            bar.set_position(progress.done);
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
