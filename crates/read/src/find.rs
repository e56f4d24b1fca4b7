//! Finding the columns of a heading by name or by number.

use crate::date_parts::Recipe;
use crate::heading::{Content, Field, Heading, is_path_of, same_name};
use crate::recipe;
use hiernet_data::error::{Error, Result, ensure};

impl Heading {
    pub fn names(&self, columns: impl IntoIterator<Item = usize>) -> String {
        let names: Vec<String> = columns.into_iter().map(|j| format!("'{}'", self.fields[j].name)).collect();
        if names.len() > 12 {
            format!("{} and {} more", names[..12].join(", "), names.len() - 12)
        } else {
            names.join(", ")
        }
    }

    pub fn named(&self, name: &str) -> Result<Option<usize>> {
        let matching = |test: &dyn Fn(&Field) -> bool| {
            Some((0..self.fields.len()).filter(|&j| test(&self.fields[j])).collect::<Vec<_>>())
                .filter(|found| !found.is_empty())
        };
        // A variable in a group of an HDF5 file is known by the end of its path too.
        let goes_by = |field: &Field| {
            (self.has_paths && is_path_of(&field.name, name))
                || field.aliases.iter().chain([&field.name_in_utc()]).any(|alias| same_name(alias, name))
        };
        let found = matching(&|field| field.name == name)
            .or_else(|| matching(&|field| same_name(&field.name, name)))
            .or_else(|| matching(&goes_by))
            .unwrap_or_default();
        // A table may repeat a column at its far side.
        let is_copy =
            |j: &usize| !self.fields[*j].sample.is_empty() && self.fields[*j].sample == self.fields[found[0]].sample;
        ensure!(
            found.len() < 2 || found.iter().all(is_copy),
            Data,
            "{}: columns {} and {} are both named '{name}'; give a column number instead",
            self.label,
            found[0] + 1,
            found[1] + 1
        );
        Ok(found.first().copied())
    }

    pub fn find(&self, column: &str) -> Result<usize> {
        let numbered = column.trim().parse::<usize>().ok().filter(|j| (1..=self.width()).contains(j)).map(|j| j - 1);
        self.named(column)?.or(numbered).ok_or_else(|| {
            let count = self.width();
            Error::Data(format!(
                "{}: there is no column '{column}'; give one of {} or a number from 1 to {count}",
                self.label,
                self.names(0..count)
            ))
        })
    }

    pub fn find_all(&self, columns: &[String]) -> Result<Vec<usize>> {
        columns.iter().map(|column| self.find(column)).collect()
    }

    /// The number of columns in the file itself.
    fn width(&self) -> usize {
        self.fields.iter().filter(|field| field.recipe.is_empty()).count()
    }

    /// Adds a date that is built from other columns, and gives its position.
    pub fn add_date(&mut self, recipe: Recipe) -> usize {
        let names: Vec<&str> = recipe.iter().map(|part| self.fields[part.0].name.as_str()).collect();
        let zone = recipe.iter().rev().find_map(|part| self.fields[part.0].zone.clone());
        let is_timed = recipe.iter().any(|part| part.1.starts_time_of_day());
        self.fields.push(Field { recipe, zone, is_timed, ..Field::new(names.join("+"), Content::Dates) });
        self.fields.len() - 1
    }

    /// As [`find`](Self::find), or a date from columns that are joined by `+`.
    pub fn find_x(&mut self, column: &str) -> Result<usize> {
        if !column.contains('+') || self.named(column)?.is_some() {
            return self.find(column);
        }
        let parts = column.split('+').map(|part| self.find(part)).collect::<Result<Vec<usize>>>()?;
        let refusal = || {
            Error::Setting(format!(
                "the columns of '{column}' make no date; join such as year+month+day+hour, year+doy or date+time"
            ))
        };
        Ok(self.add_date(recipe::listed(&self.fields, &parts).ok_or_else(refusal)?))
    }

    /// The columns of these kinds that are neither `taken` nor part of a date, with any index first and
    /// the rest in the order of the file.
    pub fn holding(&self, contents: &[Content], taken: &[usize]) -> Vec<usize> {
        let parts: Vec<usize> = self.fields.iter().flat_map(|field| &field.recipe).map(|part| part.0).collect();
        let is_free =
            |j: &usize| contents.contains(&self.fields[*j].content) && !taken.contains(j) && !parts.contains(j);
        let mut free: Vec<usize> = (0..self.fields.len()).filter(is_free).collect();
        free.sort_by_key(|&j| (!self.fields[j].is_index, self.fields[j].recipe.first().map_or(j, |part| part.0)));
        free
    }
}
