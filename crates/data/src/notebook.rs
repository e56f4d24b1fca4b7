//! Display in Jupyter. evcxr calls a value's `evcxr_display` when it ends a cell; those are the only
//! functions of the library that print.

use crate::bounds::range;
use crate::column::ColumnKind;
use crate::dataset::Dataset;
use crate::prediction::Prediction;
use crate::text::{TextTable, escape_html, significant};

/// Hands evcxr some content of this media type.
pub fn show(mime: &str, content: &str) {
    println!("EVCXR_BEGIN_CONTENT {mime}\n{content}\nEVCXR_END_CONTENT");
}

/// Each text as an HTML paragraph that starts with the label.
pub fn paragraphs(label: &str, texts: &[String]) -> String {
    texts.iter().map(|text| format!("\n<p><b>{label}:</b> {}</p>", escape_html(text))).collect()
}

impl TextTable {
    /// Shows the table in a notebook.
    pub fn evcxr_display(&self) {
        show("text/html", &self.html());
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
            let (low, high) = range(values.iter().copied());
            let text = |v| if column.kind() == ColumnKind::Number { significant(v, 6) } else { column.format(v) };
            table.push([role.to_owned(), column.name().to_owned(), self.len().to_string(), text(low), text(high)]);
        }
        show("text/html", &(table.html() + &paragraphs("Note", self.notes())));
    }
}
