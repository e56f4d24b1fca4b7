//! `hiernet fit` and `hiernet info`.

use crate::args::{Chart, FitArgs};
use crate::console::{self, Bar, usage};
use crate::method::Method;
use crate::outputs;
use crate::plot::{self, Look};
use hiernet::figure::Figure;
use hiernet::stream::{Source, Team};
use hiernet::text::{TextTable, significant};
use hiernet::{Dataset, Error, Files, Fit, Layout, Model, PaperFit, Reader, Result, Summary};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[expect(clippy::large_enum_variant, reason = "either is large, and there is one for each fit")]
enum Fitted {
    Multiscale(Fit),
    Paper(PaperFit),
}

impl Method {
    fn fit_together(&self, files: &Files, team: &Team) -> Result<Option<Fitted>> {
        Ok(match self {
            Self::Multiscale(method) => method.fit_together(files, team)?.map(Fitted::Multiscale),
            Self::Paper(method) => method.fit_together(files, team)?.map(Fitted::Paper),
        })
    }

    fn fit_many(&self, series: &[Dataset]) -> Result<Vec<Fitted>> {
        Ok(match self {
            Self::Multiscale(method) => method.fit_many(series)?.into_iter().map(Fitted::Multiscale).collect(),
            Self::Paper(method) => method.fit_many(series)?.into_iter().map(Fitted::Paper).collect(),
        })
    }
}

impl Fitted {
    fn fit(&self) -> &Fit {
        match self {
            Self::Multiscale(fit) => fit,
            Self::Paper(fit) => fit,
        }
    }

    /// Saves the model and the figure, where they are wanted. `shown` stands in for streamed rows.
    fn write(
        &self,
        args: &FitArgs,
        look: &Look,
        model_path: Option<&Path>,
        figure_path: Option<&Path>,
        shown: Option<&Dataset>,
    ) -> Result<()> {
        let model = self.fit().model();
        if let Some(path) = model_path {
            if args.mean_only { model.mean_only().save(path) } else { model.save(path) }?;
        }
        let Some(path) = figure_path else { return Ok(()) };
        let figure = match (self, args.figure.chart) {
            (Self::Paper(fit), Some(Chart::Components)) => fit.plot_networks(),
            _ => Figure::of(model, self.fit().data().or(shown), plot::chart(&args.figure)),
        };
        look.save(figure?, path)
    }
}

/// The ranks of the MPI job that started this process, if one did.
fn team() -> Result<Team> {
    let size = |name: &str| std::env::var(name).ok()?.trim().parse::<usize>().ok();
    let (by_mpi, by_slurm) = (size("OMPI_COMM_WORLD_SIZE").or(size("PMI_SIZE")), size("SLURM_STEP_NUM_TASKS"));
    let has_pmix = std::env::var_os("PMIX_RANK").is_some();
    #[cfg(feature = "mpi")]
    if by_mpi.is_some() || has_pmix {
        return Team::mpi();
    }
    if by_mpi.or(by_slurm).map_or(!has_pmix, |tasks| tasks <= 1) {
        return Ok(Team::alone());
    }
    let remedy = if cfg!(feature = "mpi") {
        "start it with `srun --mpi=pmix`"
    } else {
        "this build has no MPI: install with `--features mpi`"
    };
    usage(&format!(
        "this is one of several tasks, and each would repeat the whole fit; {remedy}, or if each has a fit of its own, unset PMIX_RANK and SLURM_STEP_NUM_TASKS"
    ))
}

pub fn run(args: &FitArgs) -> ExitCode {
    match team() {
        // The leader speaks before the team is dropped, since mpirun ends the job at the first exit.
        Ok(team) => crate::exit_code(fit(args, &team), team.rank() == 0),
        Err(error) => crate::exit_code(Err(error), true),
    }
}

fn fit(args: &FitArgs, team: &Team) -> Result<()> {
    let bar = Bar::new();
    let method = Method::new(args, bar.observer())?;
    let look = &Look::new(&args.figure, args.plot.as_deref())?;
    let reader = args.reader().on_progress(bar.observer());
    if args.y.len() > 1 || args.by.is_some() {
        if args.data.len() > 1 || team.size() > 1 {
            return usage("several series come from one file, in one process; give a single file");
        }
        return fit_many(args, look, method, &reader, bar);
    }

    let wanted: Vec<PathBuf> = args.output.iter().chain(&args.plot).cloned().collect();
    team.agree(if team.rank() == 0 { outputs::check(&wanted, &args.inputs()) } else { Ok(()) })?;
    if args.multiscale.offsets.is_some() {
        return fit_with_offsets(args, look, method, &reader, bar, team);
    }
    let mine: Vec<&PathBuf> = args.data.iter().skip(team.rank()).step_by(team.size()).collect();
    let files = team.agree(if mine.is_empty() {
        reader.files(&args.data[..1]).map(Files::emptied)
    } else {
        reader.files(mine)
    })?;
    let early = files.notes();
    bar.say(|| {
        console::notes(&early);
        if team.rank() == 0 {
            say_columns(args, &files.layout(), files.layout().y.name());
        }
    });
    let fitted = team.agree(method.told(args, &files.layout()))?.fit_together(&files, team);
    drop(bar);
    console::notes(&files.notes().into_iter().filter(|note| !early.contains(note)).collect::<Vec<_>>());
    let Some(fitted) = fitted? else { return Ok(()) };
    suggest_sphere(fitted.fit().summary());
    let streamed = args.plot.is_some() && fitted.fit().data().is_none();
    let shown = streamed.then(|| hiernet::stream::sample(&files, plot::MAX_SHOWN_ROWS)).transpose()?;
    fitted.write(args, look, args.output.as_deref(), args.plot.as_deref(), shown.as_ref())?;
    print_model(fitted.fit().model(), args.output.as_deref(), args.json)
}

/// Offsets need the rows in memory.
fn fit_with_offsets(args: &FitArgs, look: &Look, method: Method, reader: &Reader, bar: Bar, team: &Team) -> Result<()> {
    if args.data.len() > 1 || team.size() > 1 {
        return usage("offsets are fitted from one file, in one process; join the files into one");
    }
    let data = reader.dataset(&args.data[0])?;
    bar.say(|| {
        console::notes(data.notes());
        say_columns(args, data.layout(), data.layout().y.name());
    });
    let fits = method.told(args, data.layout())?.fit_many(std::slice::from_ref(&data));
    drop(bar);
    let fitted = fits?.remove(0);
    suggest_sphere(fitted.fit().summary());
    fitted.write(args, look, args.output.as_deref(), args.plot.as_deref(), None)?;
    print_model(fitted.fit().model(), args.output.as_deref(), args.json)
}

fn suggest_sphere(summary: &Summary) {
    /// Across this many degrees of longitude, the way round the back of the globe is as short.
    const MUCH: f64 = 180.0;
    let x = &summary.layout.x;
    let (longitude, latitude) = (x.iter().position(|x| x.is_longitude()), x.iter().position(|x| x.is_latitude()));
    let Some((longitude, latitude)) = longitude.zip(latitude).filter(|_| summary.wrapping.is_flat()) else { return };
    let ((west, east), (south, north)) = (summary.bounds[longitude], summary.bounds[latitude]);
    if east - west >= MUCH && south >= -90.0 && north <= 90.0 && summary.method == hiernet::Method::Multiscale {
        console::say(&format!(
            "note: the data span much of the globe, but were fitted as a flat map with a seam; try --sphere, with {},{} as the first x columns",
            x[longitude].name(),
            x[latitude].name()
        ));
    }
}

fn say_columns(args: &FitArgs, layout: &Layout, y: &str) {
    let x: Vec<&str> = layout.coordinates().iter().map(|column| column.name()).collect();
    let is_coordinate = |column: &hiernet::Column| {
        column.is_longitude()
            || column.is_latitude()
            || column.is_time()
            || ["x", "y", "z"].contains(&column.name().to_lowercase().as_str())
    };
    let is_guess =
        x.len() > 1 && !layout.coordinates().iter().all(is_coordinate) && (args.x.is_empty() || args.y.is_empty());
    let advice = if is_guess { "; that is a guess, and -x and -y name others" } else { "" };
    console::say(&format!("note: took x = {}; y = {y}{advice}", x.join(", ")));
}

const SMOOTHING_HEADER: &[&str] = &["series", "n", "scale", "centres", "edf", "sigma", "leave-one-out", "lag-1"];
const RATE_HEADER: &[&str] = &["series", "n", "rate", "error", "unit", "noise"];

/// What follows the name and the rows of one series, in the table of several.
fn figures_of(summary: &Summary) -> Vec<String> {
    if let Some(rate) = &summary.rate {
        let digits = 3 + (rate.value / rate.error).abs().log10().clamp(0.0, 12.0) as usize;
        return vec![
            significant(rate.value, digits),
            significant(rate.error, 2),
            rate.unit.clone(),
            rate.noise.kind.name().into(),
        ];
    }
    let counts = [summary.scale, summary.centres].map(|count| count.to_string());
    let errors = [format!("{:.1}", summary.edf), significant(summary.sigma, 4), significant(summary.leave_one_out, 4)];
    counts.into_iter().chain(errors).chain(summary.lag1.map(|r| format!("{r:.2}"))).collect()
}

fn fit_many(args: &FitArgs, look: &Look, method: Method, reader: &Reader, bar: Bar) -> Result<()> {
    let (names, series): (Vec<String>, Vec<Dataset>) = reader.series(&args.data[0])?.into_iter().unzip();
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let [models, figures] = [&args.output, &args.plot]
        .map(|path| path.as_ref().map_or(Vec::new(), |path| outputs::per_series(path, &names)));
    outputs::check(&[&models[..], &figures].concat(), &args.inputs())?;
    let ys: Vec<&str> = series.iter().take(args.y.len().max(1)).map(|data| data.layout().y.name()).collect();
    bar.say(|| {
        console::notes(series[0].notes());
        say_columns(args, series[0].layout(), &ys.join(", "));
    });
    let method = method.told(args, series[0].layout())?;
    let fits = method.fit_many(&series).map_err(|error| {
        let culprit = series.iter().position(|data| method.fit_many(std::slice::from_ref(data)).is_err());
        culprit.map_or(error.to_string(), |i| format!("series '{}': {error}", names[i]))
    });
    drop(bar);

    let mut table = TextTable::new(if args.multiscale.rate { RATE_HEADER } else { SMOOTHING_HEADER }.iter().copied());
    let mut objects = Vec::new();
    for (i, fitted) in fits.map_err(Error::Data)?.iter().enumerate() {
        fitted.write(args, look, models.get(i).map(PathBuf::as_path), figures.get(i).map(PathBuf::as_path), None)?;
        let summary = fitted.fit().summary();
        summary.warnings.iter().for_each(|warning| console::say(&format!("warning: series '{}': {warning}", names[i])));
        table.push([names[i].to_owned(), summary.n.to_string()].into_iter().chain(figures_of(summary)));
        if args.json {
            objects.push(to_json(fitted.fit().model(), args.output.as_deref()));
            objects[i]["series"] = names[i].into();
        }
    }
    if let [first, .., last] = &models[..] {
        console::say(&format!("note: saved {} models, {} to {}", models.len(), first.display(), last.display()));
    }
    console::print(&if args.json { format!("{}\n", Value::from(objects)) } else { table.to_string() })
}

/// The bytes of the data as doubles, of the model file and of its mean-only form. The `file` says how those are written;
/// with none, they are text.
fn sizes(model: &Model, file: Option<&Path>) -> [usize; 3] {
    let (whole, mean_only) = model.file_sizes_as(file.unwrap_or(Path::new("model.json")));
    [model.summary().n.saturating_mul(8 * (model.summary().layout.x.len() + 1)), whole, mean_only]
}

fn to_json(model: &Model, file: Option<&Path>) -> Value {
    let (mut object, [data, whole, mean_only]) = (json!(model.summary()), sizes(model, file));
    object["bytes"] = json!({"data": data, "model": whole, "mean_only": mean_only});
    object
}

pub fn print_model(model: &Model, file: Option<&Path>, json: bool) -> Result<()> {
    let printed = console::print(&if json {
        format!("{}\n", to_json(model, file))
    } else {
        let [data, whole, mean_only] = sizes(model, file);
        format!(
            "{}{:<21}data {data} (as doubles), model file {whole}, mean only {mean_only}\n",
            model.summary(),
            "bytes"
        )
    });
    console::warnings(&model.summary().warnings);
    printed
}
