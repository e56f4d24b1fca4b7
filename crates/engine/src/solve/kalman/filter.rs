//! The filter's gains, which depend on the times and the noise but not on y.
#![allow(clippy::needless_range_loop, reason = "zips are unrolled only where the build inlines across units")]

use crate::numeric::simd::decay;
use crate::process::wander::Wander;

/// The filter for `LANES` wanders side by side, which fill the vector units. Each list has an entry for each state.
pub(super) struct Filter<const LANES: usize> {
    /// One over a rung's time, its variance, and the variance that a walk gains in a unit of time.
    rates: Vec<[f64; LANES]>,
    variances: Vec<[f64; LANES]>,
    walks: Vec<[f64; LANES]>,
    /// If the wanders differ only in their variances, their rates with the states side by side, to save exponentials.
    common_rates: Option<Vec<[f64; LANES]>>,
    /// The covariance of the errors in the states, as the rows of a lower triangle.
    covariance: Vec<[f64; LANES]>,
    /// The time from the last row but one to the last, the share of each state that outlasted it, and the variance gained.
    gap: f64,
    pub decays: Vec<[f64; LANES]>,
    growths: Vec<[f64; LANES]>,
    /// The share of the last innovation that went to each state.
    pub gains: Vec<[f64; LANES]>,
}

#[inline(always)]
fn decays_over<const LANES: usize>(gap: f64, mut rates: [f64; LANES]) -> [f64; LANES] {
    for lane in 0..LANES {
        rates[lane] = decay(gap * rates[lane]);
    }
    rates
}

impl<const LANES: usize> Filter<LANES> {
    /// Lanes that are left over hold white noise alone.
    pub fn new(wanders: &[Wander]) -> Self {
        let states = |wander: &Wander| wander.rungs.len() + usize::from(wander.walk > 0.0);
        let zeros = vec![[0.0; LANES]; wanders.iter().map(states).max().unwrap_or_default()];
        let [mut rates, mut variances, mut walks, decays, growths, gains] = std::array::from_fn(|_| zeros.clone());
        for (lane, wander) in wanders.iter().enumerate() {
            for (state, rung) in wander.rungs.iter().enumerate() {
                (rates[state][lane], variances[state][lane]) = (rung.time.recip(), rung.variance);
            }
            if wander.walk > 0.0 {
                walks[wander.rungs.len()][lane] = wander.walk;
            }
        }
        let row = |state: usize| std::iter::repeat_n([0.0; LANES], state).chain([variances[state]]);
        let covariance = (0..zeros.len()).flat_map(row).collect();
        let are_common = rates.iter().all(|rates| rates[..wanders.len()].iter().all(|&rate| rate == rates[0]));
        let packed =
            |states: &[[f64; LANES]]| std::array::from_fn(|state| states.get(state).map_or(0.0, |rates| rates[0]));
        let common_rates = are_common.then(|| rates.chunks(LANES).map(packed).collect());
        Self { rates, variances, walks, common_rates, covariance, gap: f64::NAN, decays, growths, gains }
    }

    pub fn states(&self) -> usize {
        self.rates.len()
    }

    #[inline(always)]
    fn set_gap(&mut self, gap: f64) {
        self.gap = gap;
        match &self.common_rates {
            Some(common) => {
                for (decays, &rates) in self.decays.chunks_mut(LANES).zip(common) {
                    decays.iter_mut().zip(decays_over(gap, rates)).for_each(|(lanes, decay)| *lanes = [decay; LANES]);
                }
            }
            None => {
                for state in 0..self.rates.len() {
                    self.decays[state] = decays_over(gap, self.rates[state]);
                }
            }
        }
        for state in 0..self.states() {
            let (decays, variances, mut growths) = (self.decays[state], self.variances[state], self.walks[state]);
            for lane in 0..LANES {
                growths[lane] = variances[lane] * (1.0 - decays[lane] * decays[lane]) + growths[lane] * gap;
            }
            self.growths[state] = growths;
        }
    }

    /// Takes in a row that comes `gap` after the last and has white noise of this variance. Gives the variance of its
    /// innovation.
    #[inline(always)]
    pub fn advance(&mut self, gap: f64, noise: f64) -> [f64; LANES] {
        if gap != self.gap {
            self.set_gap(gap);
        }
        // Each state's covariance with the row is gathered where its gain will be.
        let (mut entries, shared) = (&mut self.covariance[..], &mut self.gains[..]);
        for i in 0..shared.len() {
            let (row, rest) = entries.split_at_mut(i + 1);
            let (own, mut sum) = (self.decays[i], self.growths[i]);
            for j in 0..i {
                let (mut entry, mut other, decays) = (row[j], shared[j], self.decays[j]);
                for lane in 0..LANES {
                    entry[lane] *= own[lane] * decays[lane];
                    sum[lane] += entry[lane];
                    other[lane] += entry[lane];
                }
                (row[j], shared[j]) = (entry, other);
            }
            let (mut diagonal, growth) = (row[i], self.growths[i]);
            for lane in 0..LANES {
                diagonal[lane] *= own[lane] * own[lane];
                sum[lane] += diagonal[lane];
                diagonal[lane] += growth[lane];
            }
            (row[i], shared[i], entries) = (diagonal, sum, rest);
        }

        let mut variance = [noise; LANES];
        for shared in &*shared {
            for lane in 0..LANES {
                variance[lane] += shared[lane];
            }
        }
        let mut precision = [0.0; LANES];
        for lane in 0..LANES {
            precision[lane] = 1.0 / variance[lane];
        }
        let mut entries = &mut self.covariance[..];
        for i in (0..shared.len()).rev() {
            let (rest, row) = entries.split_at_mut(entries.len() - i - 1);
            let mut gain = shared[i];
            for lane in 0..LANES {
                gain[lane] *= precision[lane];
            }
            for j in 0..i + 1 {
                let (mut entry, other) = (row[j], shared[j]);
                for lane in 0..LANES {
                    entry[lane] -= gain[lane] * other[lane];
                }
                row[j] = entry;
            }
            (shared[i], entries) = (gain, rest);
        }
        variance
    }

    /// Moves the `states` of one column on to the last row, where the column has this value. Gives its innovation.
    #[inline(always)]
    pub fn innovation(&self, states: &mut [[f64; LANES]], value: f64) -> [f64; LANES] {
        let (decays, gains) = (&self.decays[..states.len()], &self.gains[..states.len()]);
        let mut innovation = [value; LANES];
        for i in 0..states.len() {
            let (state, decays) = (states[i], decays[i]);
            for lane in 0..LANES {
                innovation[lane] -= decays[lane] * state[lane];
            }
        }
        for i in 0..states.len() {
            let (mut state, decays, gains) = (states[i], decays[i], gains[i]);
            for lane in 0..LANES {
                state[lane] = decays[lane] * state[lane] + gains[lane] * innovation[lane];
            }
            states[i] = state;
        }
        innovation
    }
}

/// The time from each row back to the one before it, which is 0 for the first.
pub(super) fn gaps(times: ndarray::ArrayView1<f64>) -> Vec<f64> {
    (0..times.len()).map(|row| times[row] - times[row.saturating_sub(1)]).collect()
}
