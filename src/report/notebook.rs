//! Display in Jupyter. evcxr calls a value's `evcxr_display` when it ends a cell; these are the only
//! functions of the library that print.

use super::text::{TextTable, escape_html, significant};
use crate::{Dataset, Fit, Model, Prediction, Scales, Summary, TradeOff};

pub(crate) fn show(mime: &str, content: &str) {
    println!("EVCXR_BEGIN_CONTENT {mime}\n{content}\nEVCXR_END_CONTENT");
}

fn paragraphs(label: &str, texts: &[String]) -> String {
    texts.iter().map(|text| format!("\n<p><b>{label}:</b> {}</p>", escape_html(text))).collect()
}

impl TextTable {
    /// Shows the table in a notebook.
    pub fn evcxr_display(&self) {
        show("text/html", &self.html());
    }
}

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

impl Fit {
    /// Shows the summary in a notebook.
    pub fn evcxr_display(&self) {
        self.summary().evcxr_display();
    }
}

impl Prediction {
    /// Shows the first and last rows in a notebook.
    pub fn evcxr_display(&self) {
        show("text/html", &(self.table().html() + &paragraphs("Warning", &self.warnings)));
    }
}

impl Dataset {
    /// Shows the columns and their ranges in a notebook.
    pub fn evcxr_display(&self) {
        let mut table = TextTable::new(["role", "column", "rows", "least", "greatest"]);
        let x = self.x();
        let columns = self.layout().x.iter().zip(x.columns()).map(|pair| ("x", pair));
        for (role, (column, values)) in columns.chain([("y", (&self.layout().y, self.y()))]) {
            let (low, high) = crate::numeric::stats::range(values.iter().copied());
            let text =
                |v| if column.kind() == crate::ColumnKind::Number { significant(v, 6) } else { column.format(v) };
            table.push([role.to_owned(), column.name().to_owned(), self.len().to_string(), text(low), text(high)]);
        }
        show("text/html", &(table.html() + &paragraphs("Note", self.notes())));
    }
}
