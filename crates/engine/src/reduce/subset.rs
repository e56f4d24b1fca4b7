//! Standing in for crowded sites with some of them, so that thinning has few to work on.

use super::variances::independent_noise;
use crate::numeric::tree::{Thinning, Tree};
use crate::process::kernel::Kernel;
use crate::process::need::needs;
use crate::process::noise::Correlation;
use crate::solve::neighbours::Observations;
use ndarray::{Array1, Axis};

/// At each site, the centres that a unit of volume needs, over their mean. `None` if the kernel is alike everywhere.
fn densities(kernel: &Kernel, sites: &Observations, tree: &Tree) -> Option<Array1<f64>> {
    kernel.roughness.as_ref()?;
    let needs = Array1::from(needs(kernel, (sites.x.view(), &sites.noise), tree.squared_spacing()?, 1.0));
    let densities = needs.powf(kernel.space.dimension() as f64 / 2.0);
    Some(&densities / densities.mean()?)
}

/// So many of the sites, evenly spread, and about as many again at most where the kernel is rough. They are in rising
/// order, and each is trusted as much as all those that it stands for.
pub(crate) fn subset(kernel: &Kernel, sites: &Observations, count: usize) -> (Vec<usize>, Observations) {
    let tree = Tree::new(kernel.space.places(sites.x.view(), sites.x.row(0)).view());
    let (Thinning { order, parents }, densities) = (tree.thinning(), densities(kernel, sites, &tree));
    let (mut precisions, mut chosen) = (independent_noise(sites).recip(), order[..count].to_vec());
    for (position, &site) in order.iter().enumerate().skip(count).rev() {
        if densities.as_ref().is_some_and(|densities| (position as f64) < count as f64 * densities[site]) {
            chosen.push(site);
        } else {
            precisions[order[parents[position]]] += precisions[site];
        }
    }
    chosen.sort_unstable();
    let noise = precisions.select(Axis(0), &chosen).recip();
    let subset = Observations { noise, correlation: Correlation::Independent, ..sites.select(&chosen) };
    (chosen, subset)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::process::field::{Field, Knots};
    use crate::process::roughness::Roughness;
    use crate::process::space::Space;
    use std::sync::Arc;

    #[test]
    fn a_subset_tells_as_much_as_all_the_sites_and_is_denser_where_the_kernel_is_rough() {
        let (space, line) = (Space::upright(vec![1.0]), |count| Array1::linspace(0.0, 1.0, count).insert_axis(Axis(1)));
        let (values, noise) = (Array1::zeros(20_000), Array1::linspace(0.5, 2.0, 20_000));
        let sites = Observations { x: line(20_000), values, noise, correlation: Correlation::Independent };
        let even = Kernel::new(space.clone(), (0..22).map(|scale| 0.3f64.powi(scale)).collect());
        let logs = line(101).column(0).mapv(|x| if x < 0.1 { 12.0 } else { 0.0 });
        let field = Field::new(Arc::new(Knots::new(space, line(101))), logs);
        let rough = Kernel { roughness: Some(Roughness { field, onset: 4 }), ..even.clone() };
        for (kernel, in_first_tenth) in [(even, 90..115), (rough, 500..1100)] {
            let (chosen, kept) = subset(&kernel, &sites, 1000);
            let first = chosen.iter().filter(|&&site| site < 2000).count();
            assert!(in_first_tenth.contains(&first) && (850..950).contains(&(chosen.len() - first)), "{first}");
            assert!((kept.noise.recip().sum() / sites.noise.recip().sum() - 1.0).abs() < 1e-12);
        }
    }
}
