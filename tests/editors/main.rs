//! The language server, as editors use it.

mod client;
mod completion;
mod diagnostics;
mod fixes;
mod hover;
mod mangling;
mod names;
mod neovim;
mod protocol;
mod scores;
