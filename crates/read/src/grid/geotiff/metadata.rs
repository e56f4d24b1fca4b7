//! What GDAL says of an image in XML: in a tag of its own, and in the side file `.aux.xml`, which overrules that.

use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

/// The items that are used, by their names in the side file. The tag spells those of a band in small letters.
const ITEMS: [&str; 7] = ["SRS", "GeoTransform", "Description", "NoDataValue", "Scale", "Offset", "UnitType"];

/// Each item's band from 0, or `None` for the whole image; its name; and its text. The last of a kind holds.
#[derive(Default)]
pub(super) struct Metadata(Vec<(Option<usize>, &'static str, String)>);

fn attribute(element: &BytesStart, name: &str) -> Option<String> {
    Some(element.try_get_attribute(name).ok()??.value.into_owned())
}

impl Metadata {
    /// Adds the items of some XML.
    pub fn read(&mut self, xml: &str) -> Result<(), quick_xml::Error> {
        let (mut reader, mut band) = (quick_xml::Reader::from_str(xml), None);
        loop {
            let element = match reader.read_event()? {
                Event::Start(element) => element,
                Event::End(_) => {
                    band = None;
                    continue;
                }
                Event::Eof => return Ok(()),
                _ => continue,
            };
            let number = |name: &str| attribute(&element, name)?.parse::<usize>().ok();
            let (owner, name) = match element.name().as_ref() {
                "PAMDataset" | "GDALMetadata" => continue,
                "PAMRasterBand" => {
                    band = number("band").and_then(|band| band.checked_sub(1));
                    continue;
                }
                "Item" => (number("sample"), attribute(&element, "role").unwrap_or_default()),
                name => (band, name.to_owned()),
            };
            let escaped = reader.read_text(element.name())?;
            if let Some(item) = ITEMS.into_iter().find(|item| item.eq_ignore_ascii_case(&name)) {
                // GDAL escapes the text in its tag twice.
                let once = unescape(&escaped)?;
                self.0.push((owner, item, unescape(&once).as_deref().unwrap_or(&once).trim().to_owned()));
            }
        }
    }

    pub fn text(&self, band: Option<usize>, name: &str) -> Option<&str> {
        let found = self.0.iter().rfind(|item| item.0 == band && item.1 == name);
        found.map(|item| item.2.as_str()).filter(|text| !text.is_empty())
    }

    pub fn number(&self, band: usize, name: &str) -> Option<f64> {
        self.text(Some(band), name)?.parse().ok()
    }
}
