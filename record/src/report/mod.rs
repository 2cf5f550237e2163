//! The viewer: one page that is both `report.html` and the live view.

mod live;
mod page;
mod view;

pub use live::{LiveView, SharedView, serve};
pub use page::{FILE, draw_routes, rebuild};
pub use view::View;
