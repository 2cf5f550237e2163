//! The viewer: one page that is both `report.html` and the live view.

mod live;
mod page;
mod view;

pub(crate) use live::{LiveView, SharedView, serve};
pub(crate) use page::FILE;
pub use page::{draw_routes, rebuild};
