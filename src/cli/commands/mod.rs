//! One module for each command.

mod accompany;
mod batch;
mod check;
mod convert;
mod devices;
mod disasm;
mod events;
mod expand;
mod live;
mod manuals;
mod play;
mod plot;
mod run;
mod transport;

pub use accompany::accompany;
pub use batch::batch;
pub use check::check;
pub use convert::convert;
pub use devices::devices;
pub use disasm::disasm;
pub use events::events;
pub use expand::expand;
pub use live::live;
pub use manuals::{completions, man};
pub use play::play;
pub use plot::plot;
pub use run::run;
