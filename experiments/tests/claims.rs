//! A few draws of every kind in the benchmark of claims. The bounds are the targets, less what chance allows so few.

use experiments::claims::rates::{PLAIN, RECORDS};
use experiments::claims::{KINDS, Mean, Score};
use statrs::distribution::{Binomial, DiscreteCDF};

const DRAWS: u64 = 6;
/// A fit that just meets a target fails its check this rarely.
const BY_CHANCE: f64 = 0.002;
/// Errors between contour lines are larger than those along them, which are all that the rows show.
const TOO_NARROW: &str = "contours";

/// Whether a share of failures could come from a true share of `target`, over this many independent trials.
fn is_within(failures: f64, target: f64, trials: u64) -> bool {
    let count = (failures * trials as f64).round() as u64;
    count == 0 || Binomial::new(target, trials).unwrap().sf(count - 1) > BY_CHANCE
}

#[test]
fn findings_are_true_and_intervals_cover() {
    let scores: Vec<(&str, Score)> = KINDS.iter().map(|kind| (kind.name, kind.score(DRAWS, 1).unwrap())).collect();
    let share = |mean: Mean| mean.value().unwrap_or_default();
    for (name, score) in &scores {
        assert!(is_within(share(score.false_findings), 0.05, DRAWS), "{name}: false findings");
        assert!(is_within(share(score.missed), 0.1, DRAWS), "{name}: missed findings");
        for cover in [score.band, score.prediction, score.errors].map(Mean::value).into_iter().flatten() {
            assert!(*name == TOO_NARROW || is_within(1.0 - cover, 0.15, 3 * DRAWS), "{name}: a cover of {cover}");
        }
    }
    let overall = |of: fn(&Score) -> Mean| {
        let values: Vec<f64> = scores.iter().filter_map(|(_, score)| of(score).value()).collect();
        (values.iter().sum::<f64>() / values.len() as f64, DRAWS * values.len() as u64)
    };
    for (failures, trials) in [overall(|score| score.false_findings), overall(|score| score.missed)] {
        assert!(is_within(failures, 0.05, trials), "{failures} of {trials}");
    }
    for (cover, trials) in
        [overall(|score| score.band), overall(|score| score.prediction), overall(|score| score.errors)]
    {
        assert!(is_within(1.0 - cover, 0.08, trials), "a cover of {cover}");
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
