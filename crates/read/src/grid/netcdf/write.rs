//! A grid as a NetCDF file, in the CF conventions.

use hiernet_data::attribute::Attribute;
use hiernet_data::bounds::range;
use hiernet_data::error::{Error, Result};
use hiernet_data::variable::Variable;
use netcdf_writer::{DimensionId, NcAttrValue, NcFileBuilder, NcWriteOptions};
use std::collections::HashMap;

fn add(file: &mut NcFileBuilder, variable: &Variable, dimensions: &[DimensionId]) -> netcdf_writer::Result<()> {
    let id = file.add_variable::<f64>(variable.name.as_str(), dimensions)?;
    let (low, high) = range(variable.values.iter().copied().filter(|value| value.is_finite()));
    let mut attributes = variable.attributes.clone();
    let mut by_default = |name: &str, numbers: Vec<f64>| {
        if attributes.iter().all(|attribute| attribute.0 != name) {
            attributes.push((name.into(), Attribute::Numbers(numbers)));
        }
    };
    if !dimensions.is_empty() && variable.dimensions != [variable.name.clone()] {
        by_default("_FillValue", vec![f64::NAN]);
    }
    // GMT takes its colour scale and the ends of its axes from this.
    if !dimensions.is_empty() && low <= high {
        by_default("actual_range", vec![low, high]);
    }
    for (name, value) in attributes {
        let value = match value {
            Attribute::Text(text) => NcAttrValue::Chars(text),
            Attribute::Numbers(numbers) => NcAttrValue::Doubles(numbers),
            _ => continue,
        };
        file.add_variable_attribute(id, name, value)?;
    }
    file.write_variable(id, &variable.values.iter().copied().collect::<Vec<f64>>())
}

fn encode(variables: &[Variable]) -> std::result::Result<Vec<u8>, Box<dyn std::error::Error>> {
    let (mut file, mut known) = (NcFileBuilder::new(), HashMap::new());
    file.add_attribute("Conventions", NcAttrValue::Chars("CF-1.8".into()))?;
    file.add_attribute("source", NcAttrValue::Chars(format!("hiernet {}", env!("CARGO_PKG_VERSION"))))?;
    for variable in variables {
        let mut dimensions = Vec::new();
        for (name, &size) in variable.dimensions.iter().zip(variable.values.shape()) {
            if !known.contains_key(name) {
                known.insert(name, (file.add_dimension(name.as_str(), size as u64)?, size));
            }
            if known[name].1 != size {
                return Err(format!("dimension '{name}' has two sizes").into());
            }
            dimensions.push(known[name].0);
        }
        add(&mut file, variable, &dimensions)?;
    }
    Ok(file.to_vec(NcWriteOptions::default())?.1)
}

/// The bytes of a classic NetCDF file that holds these variables.
pub(crate) fn to_netcdf(variables: &[Variable]) -> Result<Vec<u8>> {
    encode(variables).map_err(|cause| {
        Error::Data(format!("the grid cannot be written as NetCDF ({cause}); check its names and shapes"))
    })
}
