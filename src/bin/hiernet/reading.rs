//! The reader that the flags ask for.

use crate::args::{DateOrder, FitArgs, ReadArgs, set};
use hiernet::Reader;

impl FitArgs {
    /// The files that no output may replace.
    pub fn inputs(&self) -> Vec<std::path::PathBuf> {
        self.data.iter().chain(&self.figure.outline).cloned().collect()
    }

    /// The reader of the columns that the flags name.
    pub fn reader(&self) -> Reader {
        let mut reader = self.reading.reader().x(&self.x).y(&self.y).covariates(&self.multiscale.covariate);
        reader = reader.sphere(self.multiscale.sphere);
        reader = set(reader, self.multiscale.groups.as_ref(), Reader::groups);
        reader = set(reader, self.sigma.as_ref(), Reader::sigma);
        reader = set(reader, self.weights.as_ref(), Reader::weights);
        reader = set(reader, self.by.as_ref(), Reader::by);
        set(reader, self.multiscale.offsets.as_ref(), Reader::offsets)
    }
}

impl ReadArgs {
    pub fn reader(&self) -> Reader {
        let mut reader = self.missing.iter().fold(Reader::new().skip(self.skip), Reader::missing);
        reader = set(reader, self.delimiter, Reader::delimiter);
        reader = set(reader, self.table, Reader::table_number);
        reader = set(reader, self.decimal, Reader::decimal);
        reader = set(reader, self.sheet.as_ref(), Reader::sheet);
        reader = set(reader, (self.header || self.no_header).then_some(self.header), Reader::header);
        let order = self.date_order.map(|order| match order {
            DateOrder::Dmy => hiernet::DateOrder::DayFirst,
            DateOrder::Mdy => hiernet::DateOrder::MonthFirst,
            DateOrder::Ymd => hiernet::DateOrder::YearFirst,
        });
        set(reader, order, Reader::date_order)
    }
}
