//! Proper scores of predictions with their uncertainty.

use anyhow::{Context, Result, ensure};
use hiernet::ndarray::Array1;
use statrs::distribution::{Continuous, ContinuousCDF, Normal};

/// The interval score charges a miss `2 / (1 - level)` times its size, and the level is 95%.
const MISS_PENALTY: f64 = 40.0;

/// The prediction of one new observation, with its 95% interval.
#[derive(Clone, Copy)]
struct Forecast {
    mean: f64,
    std_error: f64,
    lower: f64,
    upper: f64,
}

impl Forecast {
    /// From a line of CSV that ends in the four fields.
    fn parse(line: &str) -> Option<Self> {
        let mut fields = line.rsplit(',').map(|field| field.trim().parse::<f64>().ok());
        let (upper, lower, std_error, mean) = (fields.next()??, fields.next()??, fields.next()??, fields.next()??);
        Some(Self { mean, std_error, lower, upper })
    }

    /// The continuous ranked probability score, taking the prediction as normal.
    fn crps(self, y: f64) -> f64 {
        if self.std_error == 0.0 {
            return (y - self.mean).abs();
        }
        let (z, normal) = ((y - self.mean) / self.std_error, Normal::standard());
        self.std_error * (z * (2.0 * normal.cdf(z) - 1.0) + 2.0 * normal.pdf(z) - std::f64::consts::PI.sqrt().recip())
    }

    /// How far `y` lies outside the interval.
    fn miss(self, y: f64) -> f64 {
        (self.lower - y).max(y - self.upper).max(0.0)
    }
}

/// Means over the held-out rows.
pub struct Scores {
    pub rmse: f64,
    pub crps: f64,
    pub interval_score: f64,
    pub coverage: f64,
}

impl Scores {
    /// Scores CSV text as `hiernet predict` prints it: a header, then rows that end in mean, standard
    /// error, lower and upper.
    pub fn of(csv: &str, truth: &Array1<f64>) -> Result<Self> {
        let forecasts: Vec<Forecast> =
            csv.lines().skip(1).map(Forecast::parse).collect::<Option<_>>().context("a prediction is unreadable")?;
        ensure!(
            forecasts.len() == truth.len(),
            "{} predictions came back for {} test rows; drop incomplete rows from test.csv",
            forecasts.len(),
            truth.len()
        );
        let mean = |score: fn(Forecast, f64) -> f64| {
            forecasts.iter().zip(truth).map(|(&forecast, &y)| score(forecast, y)).sum::<f64>() / truth.len() as f64
        };
        Ok(Self {
            rmse: mean(|forecast, y| (forecast.mean - y).powi(2)).sqrt(),
            crps: mean(Forecast::crps),
            interval_score: mean(|forecast, y| forecast.upper - forecast.lower + MISS_PENALTY * forecast.miss(y)),
            coverage: mean(|forecast, y| f64::from(forecast.miss(y) == 0.0)),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn crps_is_the_integral_that_defines_it() {
        let (forecast, y) = (Forecast { mean: 1.0, std_error: 2.0, lower: 0.0, upper: 0.0 }, 3.5);
        let (normal, step) = (Normal::new(1.0, 2.0).unwrap(), 1e-3);
        let points = (0..40_000).map(|i| -20.0 + step * (f64::from(i) + 0.5));
        let integral: f64 = points.map(|t| step * (normal.cdf(t) - f64::from(t >= y)).powi(2)).sum();
        assert!((forecast.crps(y) - integral).abs() < 1e-5);
    }

    #[test]
    fn a_miss_costs_forty_times_its_size() {
        let csv = "x,mean,std_error,lower,upper\n1,0,1,-2,2\n2,0,1,-2,2\n";
        let scores = Scores::of(csv, &Array1::from(vec![0.0, -3.0])).unwrap();
        assert_eq!((scores.interval_score, scores.coverage, scores.rmse), (24.0, 0.5, 4.5f64.sqrt()));
        assert!(Scores::of(csv, &Array1::zeros(3)).is_err());
    }
}
