//! The kinds of values and parameters.

/// The kind of value that a place in the text needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Want {
    Number,
    Array,
    Text,
    Any,
}

impl Want {
    pub fn noun(self) -> &'static str {
        match self {
            Want::Number => "a number",
            Want::Array => "an array",
            Want::Text => "a string",
            Want::Any => "a value",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FormalKind {
    Number,
    Integer,
    Array,
    Text,
}

impl FormalKind {
    pub(crate) fn want(self) -> Want {
        match self {
            FormalKind::Number | FormalKind::Integer => Want::Number,
            FormalKind::Array => Want::Array,
            FormalKind::Text => Want::Text,
        }
    }
}
