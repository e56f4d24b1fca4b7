//! Summaries in words, as tables, and in a notebook.

mod describe;
mod found;
mod notebook;
mod rate;
