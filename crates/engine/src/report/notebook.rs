//! Fits and their summaries in Jupyter, where evcxr calls `evcxr_display` on a value that ends a cell.

use crate::model::{Model, Scales, Summary, TradeOff};
use hiernet_data::notebook::{paragraphs, show};
use hiernet_data::text::TextTable;

impl Scales {
    /// Shows the per-scale table in a notebook.
    pub fn evcxr_display(&self) {
        self.table().evcxr_display();
    }
}

impl TradeOff {
    /// Shows the table in a notebook.
    pub fn evcxr_display(&self) {
        self.table().evcxr_display();
    }
}

impl Summary {
    /// Shows the facts and warnings in a notebook.
    pub fn evcxr_display(&self) {
        let mut table = TextTable::new(["fit", ""]);
        self.facts().into_iter().for_each(|(name, value)| table.push([name.to_owned(), value]));
        show("text/html", &(table.html() + &paragraphs("Warning", &self.warnings)));
    }
}

impl Model {
    /// Shows the summary in a notebook.
    pub fn evcxr_display(&self) {
        self.summary().evcxr_display();
    }
}
