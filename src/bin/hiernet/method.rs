//! The method that the flags of a fit describe.

use crate::args::{self, FitArgs, set};
use crate::console::usage;
use crate::structure;
use hiernet::{Layout, Multiscale, Noise, Paper, Progress, Result, Search};

pub enum Method {
    Multiscale(Multiscale),
    Paper(Paper),
}

impl Method {
    pub fn new(args: &FitArgs, observer: impl Fn(Progress) + Send + Sync + 'static) -> Result<Self> {
        if args.method == args::Method::Multiscale {
            if args.paper != Default::default() {
                return usage(
                    "--search, --orders, --initial-epsilon, --ratio, --max-scales and --max-points belong to the paper's method; add --method paper",
                );
            }
            let noise = args.multiscale.ar1.map_or(Noise::Independent, |rho| rho.map_or(Noise::Ar1, Noise::Ar1Fixed));
            let method = Multiscale::new().common_unit(args.multiscale.common_unit).noise(noise).on_progress(observer);
            let method = set(
                set(method, args.tolerance, Multiscale::tolerance),
                args.multiscale.max_centres,
                Multiscale::max_centres,
            );
            let method = set(method, args.multiscale.max_error, Multiscale::max_error)
                .even_centres(args.multiscale.even_centres)
                .rate(args.multiscale.rate);
            let method = structure::looking(method, &args.multiscale)?;
            return method.check().map(|()| Self::Multiscale(method));
        }
        if args.multiscale != Default::default() {
            return usage(
                "--max-centres, --max-error, --even-centres, --common-unit, --sphere, --wrap, --ar1, --find, --period, --step, --offsets, --groups, --covariate, --response and --rate belong to the multiscale method; drop --method paper, or use --tolerance for fewer centres",
            );
        }
        let search = if args.paper.search == Some(args::Search::Local) { Search::Local } else { Search::Global };
        let mut method = Paper::new().seed(args.seed).search(search).on_progress(observer);
        method = set(method, args.tolerance, Paper::tolerance);
        method = set(method, args.paper.orders.clone(), Paper::orders);
        method = set(method, args.paper.initial_epsilon, Paper::initial_epsilon);
        method = set(method, args.paper.ratio, Paper::ratio);
        method = set(method, args.paper.max_scales, Paper::max_scales);
        method = set(method, args.paper.max_points, Paper::max_points);
        method.check().map(|()| Self::Paper(method))
    }

    /// With the terms that the flags give for data of this layout.
    pub fn told(self, args: &FitArgs, layout: &Layout) -> Result<Self> {
        match self {
            Self::Multiscale(method) => structure::told(method, &args.multiscale, layout).map(Self::Multiscale),
            Self::Paper(_) => Ok(self),
        }
    }
}
