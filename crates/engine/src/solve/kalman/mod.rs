//! A series under white noise and a [`Wander`](crate::process::wander::Wander), exactly and in time that follows its rows.
//!
//! Each rung is one state of a Kalman filter, whose innovations whiten the series (Durbin and Koopman 2012, Time Series
//! Analysis by State Space Methods, chapter 4). The rows must be sorted by time, and may be uneven or repeat.

mod filter;
mod products;
mod smoother;
#[cfg(test)]
mod tests;

pub(crate) use products::{Products, products};
pub(crate) use smoother::Smoother;
