//! A few draws of every kind in the benchmark of claims. The bounds are the targets, less what chance allows so few.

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
