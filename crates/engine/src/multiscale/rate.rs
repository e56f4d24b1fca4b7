//! The fit of a long-run rate, and what it cannot go with.

use crate::evidence::Passes;
use crate::find::{Line, name_outliers};
use crate::fit::settings::Settings;
use crate::model::Fit;
use hiernet_data::column::Column;
use hiernet_data::dataset::{Dataset, Layout};
use hiernet_data::error::{Result, ensure};
use hiernet_data::source::Source;

/// The search for cycles takes about 2 kB for each row.
const MOST_ROWS: usize = 1_000_000;

fn check(layout: &Layout, rows: usize) -> Result<()> {
    ensure!(
        !layout.has_groups_or_covariates(),
        Setting,
        "a rate is that of one plain series, with no groups or covariates; drop those, and for a rate in each group give its column to --by"
    );
    ensure!(
        layout.x.len() == 1,
        Setting,
        "a rate runs along one x column, and there are {} ({}); name the time alone with -x, and for a rate at each place use --by or `hiernet cells`",
        layout.x.len(),
        layout.x.iter().map(Column::name).collect::<Vec<_>>().join(", ")
    );
    ensure!(
        rows <= MOST_ROWS,
        Limit,
        "{rows} rows are past the limit of {MOST_ROWS} for a rate; average them over days or months, which costs a long-run rate nothing"
    );
    Ok(())
}

impl Settings {
    /// `data` are all the rows of the `source`.
    fn fit_line(&self, data: Dataset, source: &dyn Source) -> Result<Fit> {
        name_outliers(Fit { model: Line::fit(self, &data, None)?.model()?, data: Some(data) }, source)
    }

    pub(super) fn fit_rate(&self, data: &Dataset) -> Result<Fit> {
        check(data.layout(), data.len())?;
        ensure!(
            data.groups().is_none(),
            Setting,
            "a rate takes no offsets; drop them, and give each change of instrument as a step (--step)"
        );
        self.fit_line(data.clone(), data)
    }

    /// The same for the rows of a team. Only its leader gets the fit.
    pub(super) fn fit_rate_of(&self, source: &dyn Source, passes: &Passes) -> Result<Option<Fit>> {
        check(&passes.layout, passes.extent.count)?;
        passes.sample(passes.extent.count)?.map(|data| self.fit_line(data, source)).transpose()
    }
}
