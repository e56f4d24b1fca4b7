//! The command line.

use clap::{Args, Parser, Subcommand, ValueEnum};
use hiernet::figure::Size;
use std::path::PathBuf;

/// Smooth noisy data and reduce it to a few representative points, with honest uncertainty.
#[derive(Parser)]
#[command(
    name = "hiernet",
    version,
    after_help = "A column is a name or a number from 1. Exit status: 0, 1 for bad data, 2 for bad usage."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Fit a model to a table, and print the per-scale table and a summary
    Fit(Box<FitArgs>),
    /// Print means and intervals as CSV, or write them as a NetCDF grid or a GeoTIFF
    Predict(Box<PredictArgs>),
    /// Print the representative points as CSV, most informative first
    Reduce {
        /// A model file from `hiernet fit -o`
        model: PathBuf,
        /// Give each point the y and the sigma with which they stand for all the rows
        #[arg(long)]
        weighted: bool,
        /// Print error and bytes against the number of points kept
        #[arg(long, conflicts_with = "weighted")]
        curve: bool,
    },
    /// Fit the series of every cell of a NetCDF cube, and write the smoothed cube with maps
    Cells(Box<CellsArgs>),
    /// Print what `fit` printed
    Info {
        /// A model file from `hiernet fit -o`
        model: PathBuf,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Draw a model, with its data if they are given
    Plot(Box<PlotArgs>),
}

#[derive(Args)]
pub struct FitArgs {
    /// Text tables, arrays, workbooks, Parquet, NetCDF, HDF5, MATLAB files or grids, gzipped or not, or - for standard input. Several files make one data set
    #[arg(required = true)]
    pub data: Vec<PathBuf>,
    /// The x columns; year+month+day makes one date [default: every column of numbers or dates but y]
    #[arg(short, value_name = "COL,COL", value_delimiter = ',', allow_hyphen_values = true)]
    pub x: Vec<String>,
    /// The y column, or several for a model each [default: the last column of numbers that is no uncertainty, flag or constant]
    #[arg(short, value_name = "COL", value_delimiter = ',', allow_hyphen_values = true)]
    pub y: Vec<String>,
    /// Fit one model for each value of this column
    #[arg(long, value_name = "COL")]
    pub by: Option<String>,
    /// The column of each row's known standard deviation
    #[arg(long, value_name = "COL", conflicts_with = "weights")]
    pub sigma: Option<String>,
    /// The column of each row's relative weight
    #[arg(long, value_name = "COL")]
    pub weights: Option<String>,
    /// All scales together, or the paper's single best scale
    #[arg(long, value_enum, default_value_t = Method::Multiscale)]
    pub method: Method,
    /// Multiscale: how far dropping centres may move the fit, in standard errors; 0 keeps the full fit
    /// [default: about 1% of the error].
    /// Paper: pick centres down to this unexplained kernel variance, which suits large data (try 1e-4)
    #[arg(long, allow_negative_numbers = true)]
    pub tolerance: Option<f64>,
    /// The seed of the paper's sketch; the multiscale method uses no random numbers
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// Save the model here; with several series, each name is added to the file's
    #[arg(short, long, value_name = "MODEL")]
    pub output: Option<PathBuf>,
    /// Save only the sparse model, which gives means and no intervals
    #[arg(long, requires = "output")]
    pub mean_only: bool,
    /// Draw the fit, as .svg, .png or .pdf
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
    /// Print one JSON object (an array of them for several series)
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub multiscale: MultiscaleArgs,
    #[command(flatten)]
    pub paper: PaperArgs,
    #[command(flatten)]
    pub reading: ReadArgs,
    #[command(flatten)]
    pub figure: FigureArgs,
}

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Multiscale method")]
pub struct MultiscaleArgs {
    /// The most centres to keep; the best fit is rebuilt on its most informative ones
    #[arg(long, value_name = "N")]
    pub max_centres: Option<usize>,
    /// Keep the fewest centres that stay within this of the full fit (RMS, in the unit of y)
    #[arg(long, value_name = "E", allow_negative_numbers = true)]
    pub max_error: Option<f64>,
    /// Spread the centres of a smaller model evenly, by position alone
    #[arg(long)]
    pub even_centres: bool,
    /// Treat all x columns as one unit, as for map coordinates
    #[arg(long)]
    pub common_unit: bool,
    /// Take the first two x columns as longitude and latitude, in degrees
    #[arg(long)]
    pub sphere: bool,
    /// An x column that wraps around, as in direction=360; may be repeated
    #[arg(long, value_name = "COL=PERIOD", value_delimiter = ',')]
    pub wrap: Vec<String>,
    /// AR(1) noise for a time series; --ar1=RHO fixes its correlation over the median step
    #[arg(long, value_name = "RHO", num_args = 0..=1, require_equals = true)]
    pub ar1: Option<Option<f64>>,
    /// The structure to look for [default: all]
    #[arg(long, value_enum, value_name = "KIND,...", value_delimiter = ',')]
    pub find: Vec<Find>,
    /// Periods known beforehand; along dates, year, week, day or such as 12.42h
    #[arg(long, value_name = "P,...", value_delimiter = ',', allow_negative_numbers = true)]
    pub period: Vec<String>,
    /// Places of steps known beforehand; along dates, such as 2020-01-31
    #[arg(long, value_name = "X,...", value_delimiter = ',', allow_hyphen_values = true)]
    pub step: Vec<String>,
    /// The column that names each row's pass, track or instrument; each gets an offset
    #[arg(long, value_name = "COL")]
    pub offsets: Option<String>,
    /// The column that names each row's subject, station or batch; each gets a level and a curve about the common one
    #[arg(long, value_name = "COL")]
    pub groups: Option<String>,
    /// Columns that enter as straight lines, whose slopes are reported
    #[arg(long, value_name = "COL,...", value_delimiter = ',')]
    pub covariate: Vec<String>,
    /// What values y can take [default: real]
    #[arg(long, value_enum)]
    pub response: Option<Response>,
    /// Fit the long-run rate of a series: a straight line beside the seasons and steps, under correlated noise
    #[arg(long)]
    pub rate: bool,
}

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Paper's method")]
pub struct PaperArgs {
    /// How lambda is searched [default: global]
    #[arg(long, value_enum)]
    pub search: Option<Search>,
    /// The penalty orders to choose from, up to 4 [default: 1,2]
    #[arg(long, value_name = "Q,Q", value_delimiter = ',')]
    pub orders: Option<Vec<usize>>,
    /// The kernel's squared length at scale 0 [default: half the squared diameter of x]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    pub initial_epsilon: Option<f64>,
    /// The factor between the squared lengths of neighbouring scales [default: 2]
    #[arg(long, value_name = "M")]
    pub ratio: Option<f64>,
    /// The most scales to try [default: 128]
    #[arg(long, value_name = "N")]
    pub max_scales: Option<usize>,
    /// The most distinct points for which n x n matrices are formed [default: 8000]
    #[arg(long, value_name = "N")]
    pub max_points: Option<usize>,
}

#[derive(Args)]
#[command(next_help_heading = "Reading tables (all detected by default)")]
pub struct ReadArgs {
    /// A number or word that stands for a missing value, or COL=NUMBER for one column; may be repeated
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    pub missing: Vec<String>,
    /// The character between fields, or tab or space
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    pub delimiter: Option<char>,
    /// The decimal mark, . or ,
    #[arg(long, value_name = "CHAR")]
    pub decimal: Option<char>,
    /// The order of day, month and year in dates
    #[arg(long, value_enum, value_name = "ORDER")]
    pub date_order: Option<DateOrder>,
    /// The first row holds names
    #[arg(long, conflicts_with = "no_header")]
    pub header: bool,
    /// The first row holds data
    #[arg(long)]
    pub no_header: bool,
    /// Lines to pass over at the top
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub skip: usize,
    /// Which table, or page of a GeoTIFF, from 1; 0 reads on across comments and blank lines
    #[arg(long, value_name = "N")]
    pub table: Option<usize>,
    /// The worksheet, by name or number
    #[arg(long)]
    pub sheet: Option<String>,
}

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Figure")]
pub struct FigureArgs {
    /// What to draw [default: fit]
    #[arg(long, value_enum)]
    pub chart: Option<Chart>,
    /// single or double (a journal's columns), or a size such as 120x80mm or 5x3in
    #[arg(long, value_parser = size)]
    pub size: Option<Size>,
    /// The size of text in points [default: 8]
    #[arg(long, value_name = "POINTS")]
    pub font_size: Option<f64>,
    /// The resolution of a PNG [default: 300]
    #[arg(long)]
    pub dpi: Option<f64>,
    /// A title above the figure. Titles and labels take TeX between dollars, as in '$\sigma_s$'
    #[arg(long, value_name = "TEXT")]
    pub title: Option<String>,
    /// The label of the x axis
    #[arg(long, value_name = "TEXT")]
    pub x_label: Option<String>,
    /// The label of the y axis
    #[arg(long, value_name = "TEXT")]
    pub y_label: Option<String>,
    /// Coastlines or polygons to draw on maps: GeoJSON, in the map's own coordinates
    #[arg(long, value_name = "FILE")]
    pub outline: Option<PathBuf>,
    /// The colour map of the first map [default: blue-red for a signed quantity, else viridis]
    #[arg(long, value_enum, alias = "colors")]
    pub colours: Option<Colours>,
    /// The values at the ends of its colour bar
    #[arg(long, value_name = "LOW/HIGH", value_parser = range, allow_hyphen_values = true)]
    pub range: Option<(f64, f64)>,
    /// The label of that colour bar
    #[arg(long, value_name = "TEXT", alias = "color-label")]
    pub colour_label: Option<String>,
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("points").required(true))]
pub struct PredictArgs {
    /// A model file from `hiernet fit -o`
    pub model: PathBuf,
    /// A table of points; the model's x columns are found by name, else by position
    #[arg(long, value_name = "FILE", group = "points")]
    pub at: Option<PathBuf>,
    /// An even grid over the data, N points along each x column
    #[arg(long, value_name = "N", group = "points")]
    pub grid: Option<usize>,
    /// The nodes of a grid, both ends included: two ends for each x column
    #[arg(long, value_name = "W/E/S/N", group = "points", requires = "spacing", allow_hyphen_values = true)]
    pub region: Option<String>,
    /// The spacing of --region, or one for each x column as in 2/1; along dates, such as month or 6h
    #[arg(long, value_name = "D", requires = "region", conflicts_with_all = ["at", "grid"], allow_hyphen_values = true)]
    pub spacing: Option<String>,
    /// Give one row: the mean over the points, by area on a sphere
    #[arg(long, conflicts_with = "draws")]
    pub average: bool,
    /// With --average, give a row for each value of this x column
    #[arg(long, value_name = "COL", requires = "average")]
    pub each: Option<String>,
    /// Keep only the points in these polygons: GeoJSON, or a table of x and y
    #[arg(long, value_name = "FILE")]
    pub within: Option<PathBuf>,
    /// Keep only the points out of these polygons
    #[arg(long, value_name = "FILE")]
    pub outside: Option<PathBuf>,
    /// Give the change since this time, with the error of the change
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    pub since: Option<String>,
    /// Write here: CSV, or a grid for a name that ends in .nc (NetCDF) or .tif (GeoTIFF)
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The columns of --at that hold x, in the model's order
    #[arg(short, value_name = "COL,COL", value_delimiter = ',', conflicts_with_all = ["grid", "region"])]
    pub x: Vec<String>,
    /// The coverage of the intervals
    #[arg(long, default_value_t = 0.95, allow_negative_numbers = true)]
    pub level: f64,
    /// What the intervals contain: the function, a new observation, or the function at all points at once
    #[arg(long, value_enum, default_value_t = Interval::Confidence)]
    pub interval: Interval,
    /// Give only these parts of the fit
    #[arg(long, value_enum, value_name = "NAME,...", value_delimiter = ',')]
    pub part: Vec<Part>,
    /// Give the derivative along this x column of the model; two, as in t,t or x,y, give a second derivative
    #[arg(long, value_name = "COL[,COL]")]
    pub derivative: Option<String>,
    /// The unit of time of a derivative along dates [default: day]
    #[arg(long, value_enum, value_name = "UNIT", requires = "derivative")]
    pub per: Option<TimeUnit>,
    /// The column of --at with the noise of each new observation, for prediction intervals
    #[arg(long, value_name = "COL", conflicts_with_all = ["grid", "region"])]
    pub sigma: Option<String>,
    /// Add this many columns of functions drawn from the posterior
    #[arg(long, value_name = "N", conflicts_with = "derivative")]
    pub draws: Option<usize>,
    /// The seed of draws and of simultaneous bands
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    #[command(flatten)]
    pub reading: ReadArgs,
}

#[derive(Args)]
#[command(
    mut_arg("data", |arg| arg.value_name("GRID").num_args(1).help("A NetCDF or HDF5 file")),
    mut_arg("x", |arg| arg.value_name("TIME").help("The variable of times [default: the only coordinate of dates]")),
    mut_arg("y", |arg| arg.value_name("VARIABLE").help("The variable to smooth [default: the only one]")),
    mut_arg("output", |arg| arg.value_name("FILE.nc").required(true).help("Write the smoothed cube and the maps here")),
    mut_arg("plot", |arg| arg.help("Draw the maps, as .svg, .png or .pdf")),
    mut_arg("json", |arg| arg.help("Print the counts and the rate of the total as one JSON object")),
    mut_arg("by", |arg| arg.hide(true)),
    mut_arg("groups", |arg| arg.hide(true)),
    mut_arg("covariate", |arg| arg.hide(true)),
    mut_arg("rate", |arg| arg.hide(true)),
    mut_arg("mean_only", |arg| arg.hide(true))
)]
pub struct CellsArgs {
    /// Predict at the missing epochs of each cell too
    #[arg(long)]
    pub fill_gaps: bool,
    /// Predict at even epochs this far apart, such as month, in place of the file's own
    #[arg(long, value_name = "D")]
    pub spacing: Option<String>,
    /// The coverage of the intervals
    #[arg(long, default_value_t = 0.95, allow_negative_numbers = true)]
    pub level: f64,
    /// What the intervals contain
    #[arg(long, value_enum, default_value_t = Interval::Confidence)]
    pub interval: Interval,
    #[command(flatten)]
    pub fit: FitArgs,
}

#[derive(Args)]
pub struct PlotArgs {
    /// A model file from `hiernet fit -o`
    pub model: PathBuf,
    /// The data that were fitted
    pub data: Option<PathBuf>,
    /// The figure, as .svg, .png or .pdf
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// The x columns of DATA [default: the model's]
    #[arg(short, value_name = "COL,COL", value_delimiter = ',', requires = "data")]
    pub x: Vec<String>,
    /// The y column of DATA [default: the model's]
    #[arg(short, value_name = "COL", requires = "data")]
    pub y: Option<String>,
    /// The column of DATA with each row's standard deviation, to scale residuals
    #[arg(long, value_name = "COL", requires = "data")]
    pub sigma: Option<String>,
    #[command(flatten)]
    pub figure: FigureArgs,
    #[command(flatten)]
    pub reading: ReadArgs,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Method {
    Multiscale,
    Paper,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Find {
    All,
    None,
    Cycles,
    Steps,
    Outliers,
    Noise,
    Grain,
    Roughness,
    Components,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Response {
    Real,
    Positive,
    Counts,
    Fraction,
    Degrees,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Part {
    Trend,
    Scales,
    Cycles,
    Steps,
    Static,
    Changing,
    Groups,
    Covariates,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Search {
    Global,
    Local,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Interval {
    Confidence,
    Prediction,
    Simultaneous,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum TimeUnit {
    Second,
    Minute,
    Hour,
    Day,
    Year,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Chart {
    Fit,
    Surface,
    Derivative,
    Scales,
    Table,
    Components,
    Parts,
    Residuals,
    Reduction,
    Map,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Colours {
    Viridis,
    Magma,
    Cividis,
    #[value(alias = "gray")]
    Grey,
    BlueRed,
    RedBlue,
    BrownGreen,
    Cyclic,
}

fn delimiter(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().map_err(|_| "give one character, or tab or space"),
    }
}

fn range(text: &str) -> Result<(f64, f64), &'static str> {
    let ends =
        text.split_once(['/', ',', ':']).and_then(|(low, high)| low.trim().parse().ok().zip(high.trim().parse().ok()));
    let rises = |(low, high): &(f64, f64)| low < high && (high - low).is_finite();
    ends.filter(rises).ok_or("give two numbers, the lower first, such as -5/5")
}

fn size(text: &str) -> Result<Size, &'static str> {
    let sides = |unit: &str| {
        let (width, height) = text.strip_suffix(unit)?.split_once('x')?;
        Some((width.trim().parse().ok()?, height.trim().parse().ok()?))
    };
    match (text, sides("mm"), sides("in")) {
        ("single", ..) => Ok(Size::SINGLE_COLUMN),
        ("double", ..) => Ok(Size::DOUBLE_COLUMN),
        (_, Some((width, height)), _) => Ok(Size::mm(width, height)),
        (_, _, Some((width, height))) => Ok(Size::inches(width, height)),
        _ => Err("give single, double, or a size such as 120x80mm or 5x3in"),
    }
}

impl From<Interval> for hiernet::Interval {
    fn from(interval: Interval) -> Self {
        match interval {
            Interval::Confidence => Self::Confidence,
            Interval::Prediction => Self::Prediction,
            Interval::Simultaneous => Self::Simultaneous,
        }
    }
}

impl From<TimeUnit> for hiernet::TimeUnit {
    fn from(unit: TimeUnit) -> Self {
        match unit {
            TimeUnit::Second => Self::Second,
            TimeUnit::Minute => Self::Minute,
            TimeUnit::Hour => Self::Hour,
            TimeUnit::Day => Self::Day,
            TimeUnit::Year => Self::Year,
        }
    }
}

/// Applies a setting to a builder if its flag was given.
pub fn set<B, T>(builder: B, value: Option<T>, setter: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => setter(builder, value),
        None => builder,
    }
}
