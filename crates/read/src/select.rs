//! Which columns play which part.

use crate::date_parts::Unit;
use crate::date_parts::{Recipe, days};
use crate::guess::Guess;
use crate::heading::{Content, Field, Heading, same_name};
use crate::numbers;
use crate::reader::Reader;
use crate::recipe;
use crate::table::Table;
use hiernet_data::column::{Column, ColumnKind};
use hiernet_data::dataset::{Layout, Weighting};
use hiernet_data::error::{Error, Result, ensure};
use hiernet_data::variable::column_of;
use hiernet_data::zones::Zone;
use ndarray::Array2;

const VALUES: [Content; 3] = [Content::Numbers, Content::Dates, Content::Clocks];
/// A fill value from 0 up to this could be a true month, day, hour or minute, so the parts of a date keep it.
const TRUE_PARTS: f64 = 99.0;

/// What the text of a column is read as.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reading {
    Number,
    Date,
    Clock,
    Month,
}

/// A column of the file that is read.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub position: usize,
    pub name: String,
    pub reading: Reading,
    /// The numbers that stand for a missing value in it.
    pub fills: Vec<f64>,
    /// The seconds by which its times of day are ahead of UTC, where they do not say.
    pub ahead: i32,
}

#[derive(Clone, Debug)]
pub(crate) struct Selection {
    /// The x columns, then the y columns, then any column of sigmas or weights.
    pub described: Vec<Column>,
    /// What is read for them: one source for each, or for a date that is built one for each of its `units`.
    pub sources: Vec<Source>,
    units: Vec<Vec<Unit>>,
    pub dimension: usize,
    pub series: usize,
    pub weighting: Weighting,
    /// The columns that are read as text: any that parts the series, then any for offsets, then any of groups.
    pub labels: Vec<usize>,
    pub has_groups: bool,
    pub notes: Vec<String>,
}

fn zone_note(column: &str, Zone { spelling, offset }: &Zone) -> String {
    match offset {
        Some(_) => format!("the times of '{column}' were converted from {spelling} to UTC"),
        None => format!(
            "warning: the zone {spelling} of '{column}' has no one offset, so its times are kept as they are written; to get UTC, put such as UTC-6 in its place"
        ),
    }
}

impl Heading {
    /// `ahead` is the offset of the zone in which its times of day are told.
    fn source(&self, position: usize, is_x: bool, unit: Option<Unit>, ahead: i32, reader: &Reader) -> Source {
        let Field { name, content, fills: declared, .. } = &self.fields[position];
        let reading = match content {
            Content::Dates if is_x => Reading::Date,
            Content::Clocks if is_x => Reading::Clock,
            Content::Words if unit == Some(Unit::Month) => Reading::Month,
            _ => Reading::Number,
        };
        let number = |text: &str| numbers::parse(text, '.').or(numbers::parse(text, ','));
        let fill = |text: &String| match text.rsplit_once('=') {
            Some((column, value)) => number(value).filter(|_| self.find(column).is_ok_and(|found| found == position)),
            None => number(text).filter(|fill| unit.is_none() || !(0.0..TRUE_PARTS).contains(fill)),
        };
        let fills = reader.missing.iter().filter_map(fill).chain(declared.iter().copied());
        let ahead = if unit.is_none_or(Unit::starts_time_of_day) { ahead } else { 0 };
        Source {
            position,
            name: name.clone(),
            reading,
            fills: fills.filter(|_| reading == Reading::Number).collect(),
            ahead,
        }
    }

    /// Refuses a column of text that has no number in it.
    fn check_not_categories(&self, position: usize) -> Result<()> {
        let Field { name, content, sample, .. } = &self.fields[position];
        ensure!(
            *content != Content::Words || !sample.is_empty(),
            Data,
            "{}: column '{name}' holds text, such as categories, and no numbers; choose another (-x, -y), and name this one with --by for a fit to each, or with --offsets or --groups for one fit",
            self.label
        );
        Ok(())
    }

    fn select(&self, x: Vec<usize>, y: Vec<usize>, reader: &Reader) -> Result<Selection> {
        let (dimension, series) = (x.len(), y.len());
        let noise = reader.noise.as_ref().map(|(column, _)| self.find(column)).transpose()?;
        let columns: Vec<usize> = x.into_iter().chain(y).chain(noise).collect();
        let labels = self.find_all(&reader.label_columns())?;
        let mut seen = std::collections::HashSet::new();
        if let Some(&twice) = columns.iter().chain(&labels).find(|&&j| !seen.insert(j)) {
            return Err(Error::Setting(format!(
                "column {} is chosen twice; give each column one part",
                self.names([twice])
            )));
        }
        for (column, _) in
            reader.missing.iter().filter_map(|fill| fill.rsplit_once('=')).filter(|fill| numbers::is_number(fill.1))
        {
            self.find(column)?;
        }
        let (mut described, mut sources, mut units) = (Vec::new(), Vec::new(), Vec::new());
        let censored = reader.missing.iter().filter(|word| numbers::is_censored(word));
        let mut notes: Vec<String> = censored
            .map(|word| format!("warning: if '{word}' marks a detection limit, dropping its rows biases the fit"))
            .collect();
        for (i, j) in columns.into_iter().enumerate() {
            self.check_not_categories(j)?;
            let (field, is_x) = (&self.fields[j], i < dimension);
            let is_date = is_x && matches!(field.content, Content::Dates | Content::Clocks);
            let zone = field.zone.as_ref().filter(|_| is_date && field.is_timed);
            notes.extend(zone.map(|zone| zone_note(&field.name, zone)));
            let (name, ahead) =
                zone.map_or((field.name.clone(), 0), |zone| (field.name_in_utc(), zone.offset.unwrap_or(0)));
            let column =
                column_of(&name, if is_date { ColumnKind::Date } else { ColumnKind::Number }, &field.attributes);
            described.push(field.grid_mapping.clone().into_iter().fold(column, Column::with_grid_mapping));
            sources.extend(field.recipe.is_empty().then(|| self.source(j, is_x, None, ahead, reader)));
            sources.extend(field.recipe.iter().map(|&(part, unit)| self.source(part, true, Some(unit), ahead, reader)));
            units.push(field.recipe.iter().map(|part| part.1).collect());
        }
        let weighting = reader.noise.as_ref().map_or(Weighting::Equal, |noise| noise.1);
        Ok(Selection {
            described,
            sources,
            units,
            dimension,
            series,
            weighting,
            labels,
            has_groups: reader.groups.is_some(),
            notes,
        })
    }

    fn named_x(&mut self, reader: &Reader) -> Result<Vec<usize>> {
        reader.x.iter().map(|column| self.find_x(column)).collect()
    }

    /// If one of several `x` columns holds text, takes it out of them, and gives a reader that has it as the groups.
    fn with_text_as_groups(&mut self, x: &mut Vec<usize>, reader: &Reader) -> Reader {
        let is_text = |j: &usize| self.fields[*j].content == Content::Words;
        let Some(position) = x.iter().position(is_text).filter(|_| x.len() > 1 && reader.groups.is_none()) else {
            return reader.clone();
        };
        let name = self.names([x.remove(position)]);
        self.notes.push(format!(
            "{name} holds text, so it was taken as groups, each with its own level and curve (--groups)"
        ));
        reader.clone().groups(&reader.x[position])
    }

    /// The x columns of a model: by name, or else by position.
    fn x_of(&mut self, wanted: &[Column], taken: &[usize]) -> Result<Vec<usize>> {
        let mut by_name = Vec::new();
        for column in wanted {
            let mut found = self.named(column.name())?;
            if found.is_none() && column.kind() == ColumnKind::Date {
                let listed = column.name().contains('+').then(|| self.find_x(column.name()).ok()).flatten();
                found = listed.or_else(|| Some(self.add_date(recipe::plain(&self.fields, &[])?)));
            }
            by_name.push(found);
        }
        if let Some(all) = by_name.iter().copied().collect() {
            return Ok(all);
        }
        let x: Vec<usize> = self.holding(&VALUES, taken).into_iter().take(wanted.len()).collect();
        let invented = |j: usize| self.fields[j].name == Field::unnamed(j);
        ensure!(
            !by_name.iter().zip(&x).any(|(named, &j)| named.is_some_and(|named| named != j && !invented(named))),
            Data,
            "{}: only some of the model's x columns are there by name, and not in its order; rename them or give -x",
            self.label
        );
        if x.len() == wanted.len() && !x.iter().all(|&j| invented(j)) {
            self.notes.push(format!("took {} as the model's x, by position", self.names(x.iter().copied())));
        }
        Ok(x)
    }
}

impl Selection {
    pub fn for_fit(heading: &mut Heading, reader: &Reader) -> Result<Self> {
        let (y, mut x, covariates) =
            (heading.find_all(&reader.y)?, heading.named_x(reader)?, heading.find_all(&reader.covariates)?);
        let reader = &heading.with_text_as_groups(&mut x, reader);
        if let Some(&text) = covariates.iter().find(|&&j| heading.fields[j].content == Content::Words) {
            return Err(Error::Data(format!(
                "{}: the covariate {} holds text, and a straight line needs numbers; give it as --groups or --offsets, or name its missing values (--missing)",
                heading.label,
                heading.names([text])
            )));
        }
        let others: Vec<String> =
            reader.noise.iter().map(|noise| noise.0.clone()).chain(reader.label_columns()).collect();
        let taken = [x.clone(), y.clone(), covariates.clone(), heading.find_all(&others)?].concat();
        // A date is built only if that leaves something to fit.
        let leaves_y = |parts: &Recipe| {
            !y.is_empty()
                || heading.holding(&[Content::Numbers], &taken).iter().any(|j| parts.iter().all(|part| part.0 != *j))
        };
        if let Some(parts) =
            recipe::plain(&heading.fields, &taken).filter(|parts| x.is_empty() && !heading.has_paths && leaves_y(parts))
        {
            heading.add_date(parts);
        }
        let Guess { x, y, notes } = heading.guess(x, y, heading.holding(&VALUES, &taken), reader.noise.is_some())?;
        ensure!(
            !x.is_empty() || !y.is_empty(),
            Data,
            "{}: no rows of numbers were found; check that there are data below the header, then --delimiter and --decimal",
            heading.label
        );
        ensure!(
            !x.is_empty() && !y.is_empty(),
            Data,
            "{}: a fit needs an x and a y column of numbers, but among {} there are too few; name them with -x and -y, or check --delimiter and --decimal",
            heading.label,
            heading.names(0..heading.fields.len())
        );
        let coordinates = x.len();
        let mut selection = heading.select([x, covariates].concat(), y, reader)?;
        selection.notes.extend(notes);
        for column in &mut selection.described[coordinates..selection.dimension] {
            *column = column.clone().into_covariate();
        }
        selection.layout().check()?;
        let mut ignored = heading.holding(&[Content::Words, Content::Nothing, Content::Index], &taken);
        ignored
            .retain(|&j| heading.fields[j].content != Content::Nothing || heading.fields[j].name != Field::unnamed(j));
        if !ignored.is_empty() && (reader.x.is_empty() || reader.y.is_empty()) {
            selection.notes.push(format!("left out {} (text, an index or no values)", heading.names(ignored)));
        }
        Ok(selection)
    }

    pub fn for_table(heading: &mut Heading, reader: &Reader) -> Result<Self> {
        let x = if reader.x.is_empty() { heading.holding(&VALUES, &[]) } else { heading.named_x(reader)? };
        ensure!(!x.is_empty(), Data, "{}: no column holds numbers; check --delimiter and --decimal", heading.label);
        heading.select(x, Vec::new(), reader)
    }

    /// The corners of a polygon on a map with these two columns.
    pub fn for_corners(heading: &mut Heading, reader: &Reader, map: &[Column; 2]) -> Result<Self> {
        let numbers = heading.holding(&[Content::Numbers], &[]);
        let called = |test: &dyn Fn(Column) -> bool| {
            numbers.iter().copied().find(|&j| test(heading.fields[j].name.as_str().into()))
        };
        let [by_name, usual] = [[map[0].name(), map[1].name()], ["x", "y"]].map(|names| {
            let [east, north] = names.map(|name| called(&|column| same_name(column.name(), name)));
            east.zip(north)
        });
        let by_angle = called(&|column| column.is_longitude()).zip(called(&|column| column.is_latitude()));
        let (east, north) = by_name
            .or(usual)
            .or(by_angle)
            .or(numbers.first().copied().zip(numbers.get(1).copied()))
            .ok_or_else(|| {
                Error::Data(format!(
                    "{}: there is no polygon; give GeoJSON, or a table with the x and the y of a corner in each row",
                    heading.label
                ))
            })?;
        heading.select(vec![east, north], Vec::new(), reader)
    }

    /// The coordinates and the covariates of a model, and its groups if the file has them.
    pub fn for_points(heading: &mut Heading, reader: &Reader, layout: &Layout) -> Result<Self> {
        let (wanted, mut covariates) = (layout.coordinates(), Vec::new());
        for name in layout.x[layout.covariates()].iter().map(Column::name) {
            let missing = || {
                Error::Data(format!(
                    "{}: the model's covariate '{name}' is missing; add a column of that name",
                    heading.label
                ))
            };
            covariates.push(heading.named(name)?.ok_or_else(missing)?);
        }
        let name = layout.groups().map(|column| layout.x[column].name());
        let groups = name.map(|name| heading.named(name)).transpose()?.flatten();
        let reader = &Reader { groups: groups.and(name).map(String::from), ..reader.clone() };
        let taken: Vec<usize> = covariates.iter().copied().chain(groups).collect();
        let mut x = if reader.x.is_empty() { heading.x_of(wanted, &taken)? } else { heading.named_x(reader)? };
        x.retain(|j| !taken.contains(j));
        let names: Vec<&str> = wanted.iter().map(Column::name).collect();
        ensure!(
            x.len() == wanted.len(),
            Data,
            "{}: the model needs {} x column(s) ({}) but {} were found; add the rest",
            heading.label,
            wanted.len(),
            names.join(", "),
            x.len()
        );
        // A model that kept a zone in its column's name kept its times in that zone too.
        for (&j, _) in x.iter().zip(wanted).filter(|(_, column)| Zone::within(column.name()).is_some()) {
            heading.fields[j].zone = None;
        }
        let selection = heading.select([x, covariates].concat(), Vec::new(), reader)?;
        for (found, wanted) in selection.described.iter().zip(&layout.x[..layout.covariates().end]) {
            let spelling = if wanted.kind() == ColumnKind::Date { "dates, such as 2020-01-31" } else { "numbers" };
            ensure!(
                found.kind() == wanted.kind(),
                Data,
                "{}: column '{}' must hold {spelling}, as the model's '{}' did",
                heading.label,
                found.name(),
                wanted.name()
            );
            if let Some(clash) = found.clash(wanted) {
                return Err(Error::Data(format!("{}: {clash} as the model's was; convert the points", heading.label)));
            }
        }
        Ok(selection)
    }

    /// The same for a table that holds just its columns, read already.
    pub fn parsed(self) -> Self {
        let source = |(position, column): (usize, &Column)| Source {
            position,
            name: column.name().into(),
            reading: Reading::Number,
            fills: Vec::new(),
            ahead: 0,
        };
        Self { sources: self.described.iter().enumerate().map(source).collect(), ..self }
    }

    pub fn builds_dates(&self) -> bool {
        self.sources.len() > self.described.len()
    }

    /// Turns the value of each source into that of each column, at the front of the row.
    pub fn build_dates(&self, row: &mut [f64]) -> std::result::Result<(), String> {
        let mut from = 0;
        for (j, units) in self.units.iter().enumerate() {
            let parts = &row[from..from + units.len().max(1)];
            let counted = self.sources[from..][..parts.len()].iter().filter(|source| source.reading == Reading::Number);
            let ahead = f64::from(counted.map(|source| source.ahead).sum::<i32>()) / 86_400.0;
            from += parts.len();
            let refusal = || {
                format!(
                    "{parts:?} in '{}' is not a date; correct it, or name the parts in their order, as in -x year+month+day",
                    self.described[j].name()
                )
            };
            row[j] = if units.is_empty() { parts[0] } else { days(units, parts).ok_or_else(refusal)? - ahead };
        }
        Ok(())
    }

    pub fn layout(&self) -> Layout {
        Layout::of(self.described[..self.dimension].to_vec(), self.described[self.dimension].clone(), self.weighting)
    }

    pub fn table(&self, values: Vec<f64>) -> Table {
        let shape = (values.len() / self.described.len(), self.described.len());
        Table { columns: self.described.clone(), values: Array2::from_shape_vec(shape, values).expect("whole rows") }
    }
}
