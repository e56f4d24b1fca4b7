//! Tables of text, written as plain text, Markdown, CSV, LaTeX or HTML with the right escapes.

use std::fmt::{self, Display, Write};

/// A header and rows of cells. It prints aligned, and shows itself in a notebook.
///
/// ```
/// # use hiernet_data::text::TextTable;
/// let mut table = TextTable::new(["scale", "cost_%"]);
/// table.push(["0", "4.99"]);
/// assert!(table.latex().contains(r"cost\_\%"));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TextTable {
    #[doc(hidden)]
    pub header: Vec<String>,
    #[doc(hidden)]
    pub rows: Vec<Vec<String>>,
    #[doc(hidden)]
    pub highlight: Option<usize>,
}

/// Text as it must be written in HTML or SVG.
pub fn escape_html(text: &str) -> String {
    let text: String = text
        .chars()
        .filter(|&c| !c.is_control() || c == '\n')
        .filter(|c| !matches!(c, '\u{fffe}' | '\u{ffff}'))
        .collect();
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn escape_latex(text: &str) -> String {
    let escape = |c: char| match c {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{c}"),
        '\\' => r"\textbackslash{}".into(),
        '~' => r"\textasciitilde{}".into(),
        '^' => r"\textasciicircum{}".into(),
        '<' => r"\textless{}".into(),
        '>' => r"\textgreater{}".into(),
        '|' => r"\textbar{}".into(),
        '[' | ']' | '*' => format!("{{{c}}}"),
        _ => c.to_string(),
    };
    text.chars().map(escape).collect()
}

/// Text as a CSV field. Text that a spreadsheet would run as a formula gets a leading apostrophe,
/// which this library's reader takes off again.
pub fn csv_field(text: &str) -> String {
    let formula = text.trim_start().starts_with(['=', '+', '-', '@']) && !text.parse::<f64>().is_ok_and(f64::is_finite);
    let text = if formula { format!("'{text}") } else { text.to_owned() };
    if text.contains([',', ';', '"', '\n', '\r', '\t']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

/// A number to this many significant digits, with an exponent only if it is very large or small.
pub fn significant(value: f64, digits: usize) -> String {
    let magnitude = value.abs().log10().floor();
    if value == 0.0 {
        "0".into()
    } else if (-3.0..6.0).contains(&magnitude) {
        format!("{value:.*}", (digits as f64 - 1.0 - magnitude).clamp(0.0, 20.0) as usize)
    } else {
        format!("{value:.*e}", digits.clamp(1, 20) - 1)
    }
}

impl TextTable {
    /// A table with these column names and no rows.
    pub fn new<S: Into<String>>(header: impl IntoIterator<Item = S>) -> Self {
        Self { header: header.into_iter().map(Into::into).collect(), ..Self::default() }
    }

    /// Adds a row, padded or cut to the width of the header.
    pub fn push<S: Into<String>>(&mut self, row: impl IntoIterator<Item = S>) {
        self.rows.push(
            row.into_iter().map(Into::into).chain(std::iter::repeat(String::new())).take(self.header.len()).collect(),
        );
    }

    /// Marks one row, counted from 0, as the winner.
    pub fn highlight(&mut self, row: usize) {
        self.highlight = Some(row);
    }

    /// Each row with its cells escaped, those of the marked row between `open` and `close`.
    fn marked(&self, escape: impl Fn(&str) -> String, open: &str, close: &str) -> Vec<Vec<String>> {
        let cell = |i: usize, text: &str| match self.highlight == Some(i) && !text.is_empty() {
            true => format!("{open}{}{close}", escape(text)),
            false => escape(text),
        };
        self.rows.iter().enumerate().map(|(i, row)| row.iter().map(|text| cell(i, text)).collect()).collect()
    }

    /// Whether a column holds words, which are set to the left, and not numbers.
    #[doc(hidden)]
    pub fn is_words(&self, column: usize) -> bool {
        2 * self.rows.iter().filter(|row| row[column].starts_with(char::is_alphabetic)).count() > self.rows.len()
    }

    fn alignments(&self, left: &'static str, right: &'static str) -> impl Iterator<Item = &'static str> {
        (0..self.header.len()).map(move |column| if self.is_words(column) { left } else { right })
    }

    /// GitHub's Markdown.
    pub fn markdown(&self) -> String {
        let escape = |text: &str| {
            ['\\', '|', '*', '_'].iter().fold(escape_html(text), |text, c| text.replace(*c, &format!("\\{c}")))
        };
        let head = [
            self.header.iter().map(|name| escape(name)).collect(),
            self.alignments("---", "--:").map(String::from).collect(),
        ];
        head.into_iter()
            .chain(self.marked(escape, "**", "**"))
            .fold(String::new(), |out, row| out + "| " + &row.join(" | ") + " |\n")
    }

    /// Comma-separated values.
    pub fn csv(&self) -> String {
        let line = |row: &Vec<String>| row.iter().map(|text| csv_field(text)).collect::<Vec<_>>().join(",") + "\n";
        std::iter::once(&self.header).chain(&self.rows).map(line).collect()
    }

    /// A `tabular` that needs no package.
    pub fn latex(&self) -> String {
        let line = |row: Vec<String>| row.join(" & ") + " \\\\\n";
        let head = line(self.header.iter().map(|name| escape_latex(name)).collect());
        let body: String = self.marked(escape_latex, r"\textbf{", "}").into_iter().map(line).collect();
        let columns: String = self.alignments("l", "r").collect();
        format!("\\begin{{tabular}}{{{columns}}}\n\\hline\n{head}\\hline\n{body}\\hline\n\\end{{tabular}}\n")
    }

    /// A `<table>` element.
    pub fn html(&self) -> String {
        let line = |tag: &str, row: Vec<String>| {
            let cells = row.iter().zip(self.alignments("left", "right"));
            cells.fold("<tr>".to_owned(), |out, (cell, side)| {
                format!("{out}<{tag} style=\"text-align:{side}\">{cell}</{tag}>")
            }) + "</tr>\n"
        };
        let head = line("th", self.header.iter().map(|name| escape_html(name)).collect());
        let body: String = self.marked(escape_html, "<b>", "</b>").into_iter().map(|row| line("td", row)).collect();
        format!("<table>\n<thead>{head}</thead>\n<tbody>\n{body}</tbody>\n</table>")
    }
}

impl Display for TextTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let all = || std::iter::once(&self.header).chain(&self.rows);
        let widths: Vec<usize> =
            (0..self.header.len()).map(|j| all().map(|row| row[j].chars().count()).max().unwrap_or(0)).collect();
        for (i, row) in all().enumerate() {
            let mut line = String::from(if i > 0 && self.highlight == Some(i - 1) { "*" } else { " " });
            for (j, (cell, &width)) in row.iter().zip(&widths).enumerate() {
                if self.is_words(j) { write!(line, " {cell:<width$} ") } else { write!(line, " {cell:>width$} ") }?;
            }
            writeln!(f, "{}", line.trim_end())?;
        }
        Ok(())
    }
}
