//! Timing the `hiernet` command as a whole process.

use super::{median, timed};
use anyhow::{Context, Result, ensure};
use hiernet::Model;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};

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

    fn once(&self, data: &Path, flags: &[&str], model: &Path) -> Result<(f64, Option<f64>)> {
        let mut command = Command::new(&self.0);
        command.arg("fit").arg(data).args(flags).arg("-o").arg(model).stdout(Stdio::null()).stderr(Stdio::piped());
        let (child, starting) = timed(|| command.spawn());
        let (child, over) = (child.context("the hiernet command did not start")?, AtomicBool::new(false));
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
            ensure!(output.status.success(), "hiernet failed: {}", String::from_utf8_lossy(&output.stderr));
            Ok((starting + running, watcher.join().unwrap_or(None)))
        })
    }

    /// `hiernet fit DATA FLAGS -o MODEL`: the median of three runs, or one run if that takes over 3 s.
    pub fn fit(&self, data: &Path, flags: &[&str]) -> Result<Measured> {
        let model = data.with_extension("json");
        let (first, megabytes) = self.once(data, flags, &model)?;
        let mut times = vec![first];
        while times.len() < 3 && first < 3.0 {
            times.push(self.once(data, flags, &model)?.0);
        }
        Ok(Measured { seconds: median(times), megabytes, model: Model::load(model)? })
    }
}
