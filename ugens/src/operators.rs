//! Arithmetic and the numeric functions. The stack VM, the constant folder and the reference engine
//! all call `apply`. The `libm` crate, unlike a system's library, gives the same bits everywhere.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Negate,
    Not,
    Abs,
    Floor,
    Sqrt,
    /// 2 to a whole power from -1022 to 1023. It has no name in the language.
    TwoTo,
    /// The whole part of the logarithm to base 2 of a positive number. It has no name either.
    Octave,
    /// An index into [`UNARY_CALLS`].
    Call(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Less,
    LessOrEqual,
    Equal,
    NotEqual,
    GreaterOrEqual,
    Greater,
    And,
    Or,
    Min,
    Max,
    Mod,
    Power,
    Atan2,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Unary(Unary),
    Binary(Binary),
}

/// Added to a whole number, this leaves in the low bits the exponent field of 2 to that power.
pub const TO_EXPONENT: f64 = ((1u64 << 52) + 1023) as f64;

/// A function that native code calls instead of inlining.
pub struct UnaryCall {
    pub name: &'static str,
    pub summary: &'static str,
    pub function: extern "C" fn(f64) -> f64,
}

macro_rules! unary_calls {
    ($($name:literal $summary:literal $function:expr;)*) => {
        pub static UNARY_CALLS: &[UnaryCall] = &[$(UnaryCall {
            name: $name,
            summary: $summary,
            function: {
                extern "C" fn call(x: f64) -> f64 {
                    $function(x)
                }
                call
            },
        }),*];
    };
}

unary_calls! {
    "SIN" "The sine of X radians." libm::sin;
    "COS" "The cosine of X radians." libm::cos;
    "TAN" "The tangent of X radians." libm::tan;
    "SIND" "The sine of X degrees." sin_degrees;
    "COSD" "The cosine of X degrees." cos_degrees;
    "ATAN" "The angle, in radians, whose tangent is X." libm::atan;
    "TANH" "The hyperbolic tangent of X." libm::tanh;
    "EXP" "e to the power X." libm::exp;
    "ALOG" "The natural logarithm of X." libm::log;
    "ALOG10" "The logarithm of X to base 10." libm::log10;
    "LOG2" "The logarithm of X to base 2." libm::log2;
    "ASIN" "The angle, from -π/2 to π/2, whose sine is X." libm::asin;
    "ACOS" "The angle, from 0 to π, whose cosine is X." libm::acos;
}

const INLINE_FUNCTIONS: &[(&str, Operator, &str)] = &[
    ("ABS", Operator::Unary(Unary::Abs), "X without its sign."),
    ("INT", Operator::Unary(Unary::Floor), "The greatest whole number not above X."),
    ("SQRT", Operator::Unary(Unary::Sqrt), "The square root of X."),
    ("MIN", Operator::Binary(Binary::Min), "The lesser of X and Y."),
    ("MAX", Operator::Binary(Binary::Max), "The greater of X and Y."),
    ("MOD", Operator::Binary(Binary::Mod), "The remainder of X divided by Y, with the sign of Y."),
    ("ATAN2", Operator::Binary(Binary::Atan2), "The angle, from -π to π, whose tangent is X/Y."),
];

/// Every numeric function that has a name: the name, the operator and a summary.
pub fn functions() -> impl Iterator<Item = (&'static str, Operator, &'static str)> {
    let calls = UNARY_CALLS.iter().zip(0..);
    let calls = calls.map(|(call, index)| (call.name, Operator::Unary(Unary::Call(index)), call.summary));
    INLINE_FUNCTIONS.iter().copied().chain(calls)
}

fn name_of(operator: Operator) -> &'static str {
    functions().find(|(_, candidate, _)| *candidate == operator).map_or("?", |(name, ..)| name)
}

fn truth(condition: bool) -> f64 {
    f64::from(u8::from(condition))
}

impl Unary {
    /// The one of [`UNARY_CALLS`] that has this name.
    pub(crate) fn named(name: &str) -> Unary {
        Unary::Call(UNARY_CALLS.iter().position(|call| call.name == name).expect("it is in the table") as u8)
    }

    #[inline]
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Unary::Negate => -x,
            Unary::Not => truth(x == 0.0),
            Unary::Abs => x.abs(),
            Unary::Floor => x.floor(),
            Unary::Sqrt => x.sqrt(),
            Unary::TwoTo => f64::from_bits((x + TO_EXPONENT).to_bits() << 52),
            Unary::Octave => (x.to_bits() >> 52) as f64 - 1023.0,
            Unary::Call(index) => (UNARY_CALLS[usize::from(index)].function)(x),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Unary::Negate => "-",
            Unary::Not => "NOT",
            Unary::TwoTo => "2↑",
            Unary::Octave => "octave",
            _ => name_of(Operator::Unary(self)),
        }
    }
}

impl Binary {
    #[inline(always)]
    pub fn apply(self, x: f64, y: f64) -> f64 {
        match self {
            Binary::Add => x + y,
            Binary::Subtract => x - y,
            Binary::Multiply => x * y,
            Binary::Divide => x / y,
            Binary::Less => truth(x < y),
            Binary::LessOrEqual => truth(x <= y),
            Binary::Equal => truth(x == y),
            Binary::NotEqual => truth(x != y),
            Binary::GreaterOrEqual => truth(x >= y),
            Binary::Greater => truth(x > y),
            Binary::And => truth(x != 0.0 && y != 0.0),
            Binary::Or => truth(x != 0.0 || y != 0.0),
            Binary::Min if y < x => y,
            Binary::Max if x < y => y,
            Binary::Min | Binary::Max => x,
            Binary::Mod => modulo(x, y),
            Binary::Power => power(x, y),
            Binary::Atan2 => atan2(x, y),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Binary::Add => "+",
            Binary::Subtract => "-",
            Binary::Multiply => "*",
            Binary::Divide => "/",
            Binary::Less => "<",
            Binary::LessOrEqual => "≤",
            Binary::Equal => "=",
            Binary::NotEqual => "≠",
            Binary::GreaterOrEqual => "≥",
            Binary::Greater => ">",
            Binary::And => "AND",
            Binary::Or => "OR",
            Binary::Power => "↑",
            _ => name_of(Operator::Binary(self)),
        }
    }
}

pub extern "C" fn modulo(x: f64, y: f64) -> f64 {
    // This is exact whenever it lands in range, and far quicker than a long division.
    let quick = (-y).mul_add((x / y).floor(), x);
    if quick >= 0.0 && quick < y {
        return quick;
    }
    let remainder = libm::fmod(x, y);
    if remainder == 0.0 || (remainder < 0.0) == (y < 0.0) {
        return remainder + 0.0;
    }
    // A tiny remainder of the wrong sign would round to `y` itself, which no subscript may reach.
    if remainder + y == y { 0.0 } else { remainder + y }
}

pub extern "C" fn power(x: f64, y: f64) -> f64 {
    libm::pow(x, y)
}

pub extern "C" fn atan2(x: f64, y: f64) -> f64 {
    libm::atan2(x, y)
}

/// Folds the angle while it is still in degrees, so that half turns give exactly 0.
pub fn sin_degrees(degrees: f64) -> f64 {
    let turned = libm::remainder(degrees, 360.0);
    let folded = if turned.abs() > 90.0 { 180f64.copysign(turned) - turned } else { turned };
    libm::sin(folded.to_radians())
}

fn cos_degrees(degrees: f64) -> f64 {
    sin_degrees(90.0 - libm::remainder(degrees, 360.0).abs())
}
