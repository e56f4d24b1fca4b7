//! Timing the `hiernet` command, or a peer, as a whole process.

use super::timed;
use anyhow::{Context, Result, ensure};
use experiments::median;
use hiernet::Model;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};

/// A process that has ended well.
pub struct Run {
    pub seconds: f64,
    /// The peak resident memory, where the system tells it.
    pub megabytes: Option<f64>,
    pub printed: String,
}

pub struct Measured {
    pub seconds: f64,
    /// The peak resident memory, where the system tells it.
    pub megabytes: Option<f64>,
    pub model: Model,
}

pub struct Hiernet(PathBuf);

fn peak_megabytes(process: u32) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kilobytes: f64 =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.trim_end_matches("kB").trim().parse().ok()?;
    Some(kilobytes * 1024.0 / 1e6)
}

impl Hiernet {
    /// The command beside this program, brought up to date first when this was started by cargo.
    pub fn find() -> Result<Self> {
        if let Some(cargo) = std::env::var_os("CARGO") {
            let features: &[&str] = if cfg!(feature = "mkl") { &["--features", "mkl"] } else { &[] };
            let profile: &[&str] = if cfg!(debug_assertions) { &[] } else { &["--release"] };
            let built = Command::new(cargo)
                .args(["build", "--quiet", "--workspace", "--bin", "hiernet"])
                .args(profile)
                .args(features)
                .status()?;
            ensure!(built.success(), "the hiernet command did not build");
        }
        let path = std::env::current_exe()?.with_file_name(format!("hiernet{}", std::env::consts::EXE_SUFFIX));
        ensure!(path.is_file(), "{} is missing; build it with `cargo build --release`", path.display());
        Ok(Self(path))
    }

    /// `hiernet fit DATA FLAGS -o MODEL`.
    pub fn fit_to(&self, data: &Path, flags: &[&str], model: &Path) -> Result<Run> {
        typical_run(Command::new(&self.0).arg("fit").arg(data).args(flags).arg("-o").arg(model))
    }

    /// The same, with the model saved beside the data and read back.
    pub fn fit(&self, data: &Path, flags: &[&str]) -> Result<Measured> {
        let model = data.with_extension("hn");
        let Run { seconds, megabytes, .. } = self.fit_to(data, flags, &model)?;
        Ok(Measured { seconds, megabytes, model: Model::load(model)? })
    }

    /// `hiernet predict MODEL --at POINTS --interval prediction`.
    pub fn predict(&self, model: &Path, points: &Path) -> Result<Run> {
        let mut command = Command::new(&self.0);
        typical_run(command.arg("predict").arg(model).arg("--at").arg(points).args(["--interval", "prediction"]))
    }
}

/// Runs a command to its end, watching its memory.
pub fn run(command: &mut Command) -> Result<Run> {
    let name = command.get_program().display().to_string();
    let (child, starting) = timed(|| command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn());
    let (child, over) = (child.with_context(|| format!("{name} did not start"))?, AtomicBool::new(false));
    let id = child.id();
    std::thread::scope(|scope| {
        let watcher = scope.spawn(|| {
            let mut peak = None;
            while !over.load(Ordering::Relaxed) {
                std::thread::sleep(std::time::Duration::from_millis(5));
                peak = peak_megabytes(id).or(peak);
            }
            peak
        });
        let (output, running) = timed(|| child.wait_with_output());
        over.store(true, Ordering::Relaxed);
        let output = output?;
        ensure!(output.status.success(), "{name} failed: {}", String::from_utf8_lossy(&output.stderr));
        let printed = String::from_utf8_lossy(&output.stdout).into_owned();
        Ok(Run { seconds: starting + running, megabytes: watcher.join().unwrap_or(None), printed })
    })
}

/// A run with the median time of three, or a single run if that is long enough to time well.
fn typical_run(command: &mut Command) -> Result<Run> {
    const LONG_SECONDS: f64 = 3.0;
    let first = run(command)?;
    let mut times = vec![first.seconds];
    while times.len() < 3 && first.seconds < LONG_SECONDS {
        times.push(run(command)?.seconds);
    }
    Ok(Run { seconds: median(times), ..first })
}

/// Some hosts pin OpenBLAS to an old processor, which would slow a peer unfairly.
pub fn peer_command(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    command.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE");
    command
}

/// The Python of the environment that `scripts/install-NAME` makes for a peer, if that imports it.
pub fn cached_python(name: &str) -> Option<PathBuf> {
    let variable = |name: &str| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let caches = variable("XDG_CACHE_HOME").or_else(|| Some(variable("HOME")?.join(".cache")));
    let cache = variable("HIERNET_CACHE").or_else(|| Some(caches?.join("hiernet")));
    let python = cache?.join(name).join("bin/python");
    run(peer_command(&python).args(["-c", &format!("import {name}")])).is_ok().then_some(python)
}
