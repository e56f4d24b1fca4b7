//! Which columns play which part.

use crate::date_parts::Recipe;
use crate::guess::Guess;
use crate::heading::{Content, Field, Heading, same_name};
use crate::reader::Reader;
use crate::recipe;
use crate::selection::Selection;
use hiernet_data::column::{Column, ColumnKind};
use hiernet_data::dataset::Layout;
use hiernet_data::error::{Error, Result, ensure};

const VALUES: [Content; 3] = [Content::Numbers, Content::Dates, Content::Clocks];

impl Heading {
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
        let reader = &Reader { groups: groups.and(name).map(String::from), ..reader.clone().in_zone_of(layout) };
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
}
