//! What a study writes: tables, figures, its verdict, and one self-contained HTML page.

use anyhow::{Context, Result};
use base64::prelude::{BASE64_STANDARD, Engine};
use hiernet::figure::Figure;
use hiernet::text::{TextTable, escape_html};
use hiernet_data::atomic::write_atomically;
use rayon::prelude::*;
use std::io::Write;
use std::path::{Path, PathBuf};

const STYLE: &str = "body{font:16px/1.5 system-ui,sans-serif;max-width:60rem;margin:2rem auto;padding:0 1rem;color:#222}\
h2{margin-top:3rem;border-bottom:1px solid #ccc}table{border-collapse:collapse;font-size:.85rem;font-variant-numeric:tabular-nums}\
th,td{padding:.15rem .5rem}td{white-space:nowrap}thead{border-bottom:1px solid #222}tbody{border-bottom:1px solid #222}\
figure{margin:1.6rem 0;overflow-x:auto}img{max-width:100%}figcaption{font-size:.9rem;color:#555;margin:.3rem 0}";

/// Where the numbers behind a table or figure come from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    /// With the credit for them.
    Real(&'static str),
    Simulated,
    /// A drawing that shows no data.
    Diagram,
}

impl Origin {
    fn sentence(self) -> String {
        match self {
            Self::Real(credit) => format!("Data: {credit}."),
            Self::Simulated => "Simulated data.".into(),
            Self::Diagram => String::new(),
        }
    }
}

pub struct Report {
    folder: PathBuf,
    html: String,
    /// The name of the current section, and its text so far.
    section: (String, String),
    /// Drawn together at the end, on all cores.
    figures: Vec<(String, Figure)>,
}

/// Prints a line; a closed pipe is no reason to stop writing the files.
fn say(text: &str) {
    let _ = writeln!(std::io::stdout(), "{text}");
}

impl Report {
    pub fn new(folder: &Path) -> Result<Self> {
        std::fs::create_dir_all(folder)
            .with_context(|| format!("cannot create {}; choose another --out", folder.display()))?;
        Ok(Self { folder: folder.to_owned(), html: String::new(), section: Default::default(), figures: Vec::new() })
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
        Ok(write_atomically(self.folder.join(name), content.as_ref())?)
    }

    /// Starts a section, whose paragraphs go to `NAME-verdict.md`.
    pub fn section(&mut self, name: &str, title: &str) {
        say(&format!("\n== {title}\n"));
        self.html += &format!("<h2>{}</h2>\n", escape_html(title));
        self.section = (format!("{name}-verdict.md"), format!("# {title}\n"));
    }

    pub fn paragraph(&mut self, text: &str) -> Result<()> {
        say(text);
        self.html += &format!("<p>{}</p>\n", escape_html(text));
        self.section.1 += &format!("\n{text}\n");
        self.write(&self.section.0, &self.section.1)
    }

    /// A computed finding, marked if the data are simulated.
    pub fn verdict(&mut self, origin: Origin, text: &str) -> Result<()> {
        self.paragraph(&format!("{}{text}", if origin == Origin::Simulated { "On simulated data: " } else { "" }))
    }

    pub fn table(&mut self, name: &str, caption: &str, origin: Origin, table: &TextTable) -> Result<()> {
        let caption = format!("{caption} {}", origin.sentence());
        say(&format!("\n{caption}\n{table}"));
        self.html +=
            &format!("<figure><figcaption>{}</figcaption>\n{}</figure>\n", escape_html(&caption), table.html());
        // A CSV file has no caption, so a last column says where its numbers come from.
        let tag = if origin == Origin::Simulated { "simulated" } else { "real" };
        let csv: String = table
            .csv()
            .lines()
            .enumerate()
            .map(|(i, line)| format!("{line},{}\n", if i == 0 { "data" } else { tag }))
            .collect();
        self.write(&format!("{name}.csv"), csv)?;
        self.write(&format!("{name}.md"), format!("{caption}\n\n{}", table.markdown()))?;
        self.write(&format!("{name}.tex"), format!("% {caption}\n{}", table.latex()))
    }

    pub fn figure(&mut self, name: &str, caption: &str, origin: Origin, figure: Figure) {
        let caption = escape_html(&format!("{caption} {}", origin.sentence()));
        self.html += &format!("<figure><img alt=\"{caption}\" <{name}>><figcaption>{caption}</figcaption></figure>\n");
        self.figures
            .push((name.to_owned(), if origin == Origin::Simulated { figure.title("Simulated data") } else { figure }));
    }

    pub fn finish(self, page: &str) -> Result<()> {
        let draw = |(name, figure): &(String, Figure)| {
            figure.warnings().iter().for_each(|warning| eprintln!("warning: {name}: {warning}"));
            let png = figure.png()?;
            self.write(&format!("{name}.png"), &png)?;
            ["svg", "pdf"].iter().try_for_each(|ending| figure.save(self.folder.join(format!("{name}.{ending}"))))?;
            // The header's width, scaled so that a full page of 183 mm fills the text column.
            let width = u32::from_be_bytes(png[16..20].try_into()?) * 4 / 9;
            Ok((
                format!("<{name}>"),
                format!("width=\"{width}\" src=\"data:image/png;base64,{}\"", BASE64_STANDARD.encode(png)),
            ))
        };
        let images = self.figures.par_iter().with_max_len(1).map(draw).collect::<Result<Vec<_>>>()?;
        let body = images.iter().fold(self.html.clone(), |html, (slot, image)| html.replace(slot, image));
        let head = format!(
            "<meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\"><title>hiernet: {page}</title><style>{STYLE}</style>"
        );
        let intro = "<h1>Hierarchical regularization networks</h1>\n<p>Computed by hiernet. Published values are from Shekhar and Patra (2020), \
                     <i>Hierarchical regularization networks for sparsification based learning on noisy datasets</i>.</p>";
        self.write(
            &format!("{page}.html"),
            format!("<!doctype html>\n<html lang=\"en\"><head>{head}</head><body>\n{intro}\n{body}</body></html>\n"),
        )?;
        say(&format!(
            "\nWrote {}, with its tables and figures beside it.",
            self.folder.join(format!("{page}.html")).display()
        ));
        Ok(())
    }
}
