//! `--preset paper`: the paper's literal method, as a baseline. It has no leases and no margins,
//! and constrains only the knots, so it is not safe.
//!
//! Nothing outside this folder reads [`Params::paper`](crate::Params::paper).

mod boxes;
pub(crate) mod coordination;
mod settings;
pub(crate) mod trajectories;
