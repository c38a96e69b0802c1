//! The built-in orchestra, measured against formulas.

mod expression;
mod historic;
mod live;
mod loudness;
mod measure;
mod playing;
mod purity;
mod room;
mod scores;
mod timbre;
