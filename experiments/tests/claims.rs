//! Every kind in the benchmark of claims, held to the targets on fewer draws.

use experiments::claims::rates::{PLAIN, RECORDS};
use experiments::claims::{KINDS, Mean, Score};
use statrs::distribution::{Binomial, DiscreteCDF};

const DRAWS: u64 = 30;
/// These take four fifths of the time of all, and get fewer draws.
const SLOW: [&str; 8] = ["floods", "peaks", "contours", "hill", "rain", "grain-2d", "grain-3d", "stations"];
const FEWER_DRAWS: u64 = 12;
/// A fit that just meets a target fails its check this rarely.
const BY_CHANCE: f64 = 0.02;

/// What one kind is held to.
struct Targets {
    false_findings: f64,
    missed: f64,
    /// The least cover of the band and of the prediction intervals.
    cover: f64,
}

const TARGETS: Targets = Targets { false_findings: 0.05, missed: 0.1, cover: 0.85 };
/// Stated errors may fail to cover twice as often as they claim.
const ERRORS_MISS: f64 = 0.1;
/// Prediction intervals at 95% that cover more than this are a quarter too wide.
const TOO_WIDE: f64 = 0.985;

/// Two kinds miss a target, as docs/performance.md shows. They may get no worse.
fn targets(kind: &str) -> Targets {
    match kind {
        // Errors between contour lines are larger than those along them, which are all that the rows show.
        "contours" => Targets { cover: 0.68, ..TARGETS },
        // Two turns of a season can pass for a smooth curve.
        "two-years" => Targets { missed: 0.2, ..TARGETS },
        _ => TARGETS,
    }
}

/// Whether a share of failures could come from a true share of `target`, over this many independent trials.
fn is_within(failures: f64, target: f64, trials: u64) -> bool {
    let count = (failures * trials as f64).round() as u64;
    count == 0 || Binomial::new(target, trials).unwrap().sf(count - 1) > BY_CHANCE
}

/// Each claim that a kind's score breaks. A cover is a mean over many points of each draw, and gets no allowance for chance.
fn faults(score: &Score, targets: &Targets) -> Vec<String> {
    let Score { false_findings, missed, band, prediction, errors, .. } = *score;
    let draws = false_findings.count();
    let check = |claim: &str, mean: Mean, holds: &dyn Fn(f64) -> bool| {
        mean.value().filter(|&value| !holds(value)).map(|value| format!("{claim} {value:.3} in {draws} draws"))
    };
    let checks = [
        check("false findings", false_findings, &|share| is_within(share, targets.false_findings, draws)),
        check("missed findings", missed, &|share| is_within(share, targets.missed, draws)),
        check("band's cover", band, &|cover| cover >= targets.cover),
        check("predictions' cover", prediction, &|cover| (targets.cover..=TOO_WIDE).contains(&cover)),
        check("errors' cover", errors, &|cover| is_within(1.0 - cover, ERRORS_MISS, errors.count())),
    ];
    checks.into_iter().flatten().collect()
}

#[test]
fn findings_are_true_and_intervals_cover() {
    let (mut scores, mut broken) = (Vec::new(), Vec::new());
    for kind in KINDS {
        let score = kind.score(if SLOW.contains(&kind.name) { FEWER_DRAWS } else { DRAWS }, 1).unwrap();
        broken.extend(faults(&score, &targets(kind.name)).iter().map(|fault| format!("{}: {fault}", kind.name)));
        scores.push(score);
    }
    assert!(broken.is_empty(), "{broken:#?}");

    // A small loss in every kind shows only in their mean.
    let overall =
        |of: fn(&Score) -> Mean| scores.iter().filter_map(|score| of(score).value()).collect::<Mean>().value();
    let (false_findings, missed) = (overall(|score| score.false_findings), overall(|score| score.missed));
    assert!(false_findings.unwrap() <= 0.025 && missed.unwrap() <= 0.05, "{false_findings:?} false, {missed:?} missed");
    let covers = [overall(|score| score.band), overall(|score| score.prediction), overall(|score| score.errors)];
    assert!(covers.iter().all(|cover| (0.92..=0.97).contains(&cover.unwrap())), "{covers:?}");
}

#[test]
fn one_broken_kind_fails_even_on_the_fewer_draws() {
    let share = |share: f64| (0..FEWER_DRAWS).map(|_| share).collect::<Mean>();
    let (none, cover) = (share(0.0), share(0.95));
    let sound = Score { false_findings: none, missed: none, band: cover, prediction: cover, errors: cover, rmse: none };
    assert!(faults(&sound, &TARGETS).is_empty());
    for broken in [
        Score { false_findings: share(0.25), ..sound },
        Score { missed: share(0.42), ..sound },
        Score { band: share(0.84), ..sound },
        Score { prediction: share(0.84), ..sound },
        Score { prediction: share(1.0), ..sound },
        Score { errors: share(0.6), ..sound },
    ] {
        assert_eq!(faults(&broken, &TARGETS).len(), 1);
    }
}

#[test]
fn rates_are_covered_by_errors_that_are_not_too_wide() {
    /// Short records are quick to fit, and the hardest.
    const DRAWS: [u64; 3] = [400, 100, 12];
    /// The scatter of the fewest draws is measured to about this factor.
    const DOUBT: f64 = 1.5;
    let mut covers = Vec::new();
    for (noise, (record, draws)) in
        PLAIN.iter().flat_map(|noise| std::iter::repeat(noise).zip(RECORDS.into_iter().zip(DRAWS)))
    {
        let (score, name) = (noise.score(record, draws, 1).unwrap(), format!("{}, {} rows", noise.name, record.0));
        assert!(is_within(1.0 - score.cover, 0.15, draws), "{name}: a cover of {}", score.cover);
        assert!(
            score.ratio <= 1.8 * if draws < 100 { DOUBT } else { 1.0 },
            "{name}: {} times the scatter",
            score.ratio
        );
        assert!(is_within(score.false_findings, 0.05, draws), "{name}: false findings");
        covers.push(score.cover);
    }
    assert!(covers.iter().sum::<f64>() / covers.len() as f64 >= 0.9, "{covers:?}");
}
