//! The names of files to be written, checked before any work is done.

use hiernet::{Error, Result};
use std::path::{Path, PathBuf};

/// Refuses outputs that would replace an input or one another, or that cannot be written.
pub fn check(outputs: &[PathBuf], inputs: &[PathBuf]) -> Result<()> {
    let mut seen = std::collections::HashSet::new();
    for output in outputs {
        let refuse = |why: &str| Err(Error::Setting(format!("{}: {why}", output.display())));
        let is_input = |input: &PathBuf| match input.as_os_str() == "-" {
            true => same_file::Handle::from_path(output)
                .is_ok_and(|file| same_file::Handle::stdin().is_ok_and(|piped| piped == file)),
            false => same_file::is_same_file(input, output).unwrap_or(false),
        };
        let folder = output.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        if output.is_file() && inputs.iter().any(is_input) {
            return refuse("this is an input, and will not be overwritten; choose another name");
        } else if output.is_dir() {
            return refuse("this is a folder; give the name of a file");
        } else if !folder.is_dir() {
            return refuse("its folder does not exist; create it first");
        } else if !seen.insert(folder.canonicalize().unwrap_or_default().join(output.file_name().unwrap_or_default())) {
            return refuse("two outputs would have this name; give them different ones");
        }
        hiernet_data::atomic::check_writable(output)?;
    }
    Ok(())
}

/// `fit.json` for the series `a b` is `fit-a_b.json`. Names that come out alike are numbered.
pub fn per_series(path: &Path, names: &[&str]) -> Vec<PathBuf> {
    let mut taken = std::collections::HashSet::new();
    let name_for = |name: &&str| {
        let safe: String =
            name.chars().take(60).map(|c| if c.is_alphanumeric() || "-.+".contains(c) { c } else { '_' }).collect();
        let numbered = (1..).map(|count| if count == 1 { safe.clone() } else { format!("{safe}-{count}") });
        let unique = numbered.into_iter().find(|candidate| taken.insert(candidate.to_lowercase())).unwrap_or_default();
        let ending = path.extension().map(|ending| format!(".{}", ending.to_string_lossy())).unwrap_or_default();
        path.with_file_name(format!("{}-{unique}{ending}", path.file_stem().unwrap_or_default().to_string_lossy()))
    };
    names.iter().map(name_for).collect()
}
