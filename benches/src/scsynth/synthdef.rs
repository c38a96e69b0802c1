//! Builds SuperCollider's synth definitions (file version 2), which sclang would otherwise make.

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rate {
    Scalar,
    Control,
    Audio,
}

#[derive(Clone, Copy)]
pub enum Signal {
    Constant(f32),
    Output { unit: usize, index: usize, rate: Rate },
}

impl Signal {
    fn rate(self) -> Rate {
        match self {
            Signal::Constant(_) => Rate::Scalar,
            Signal::Output { rate, .. } => rate,
        }
    }
}

impl From<f64> for Signal {
    fn from(value: f64) -> Signal {
        Signal::Constant(value as f32)
    }
}

/// A unit's inputs: signals and plain numbers together.
macro_rules! inputs {
    ($($input:expr),* $(,)?) => { &[$(Signal::from($input)),*] };
}
pub(super) use inputs;

struct Unit {
    class: &'static str,
    rate: Rate,
    operator: i16,
    inputs: Vec<Signal>,
    outputs: usize,
}

/// Unit 0 holds the note's fields.
pub struct SynthDef {
    units: Vec<Unit>,
}

impl SynthDef {
    pub fn new<const FIELDS: usize>() -> (SynthDef, [Signal; FIELDS]) {
        let mut def = SynthDef { units: Vec::new() };
        let fields = def.unit("Control", Rate::Scalar, &[]);
        (def, fields)
    }

    pub fn unit<const N: usize>(
        &mut self,
        class: &'static str,
        rate: Rate,
        inputs: &[Signal],
    ) -> [Signal; N] {
        self.units.push(Unit { class, rate, operator: 0, inputs: inputs.to_vec(), outputs: N });
        std::array::from_fn(|index| Signal::Output { unit: self.units.len() - 1, index, rate })
    }

    pub fn ar(&mut self, class: &'static str, inputs: &[Signal]) -> Signal {
        self.unit::<1>(class, Rate::Audio, inputs)[0]
    }

    pub fn kr(&mut self, class: &'static str, inputs: &[Signal]) -> Signal {
        self.unit::<1>(class, Rate::Control, inputs)[0]
    }

    fn arithmetic(&mut self, class: &'static str, operator: i16, inputs: &[Signal]) -> Signal {
        let rate = inputs.iter().map(|input| input.rate()).max().unwrap_or(Rate::Scalar);
        self.units.push(Unit { class, rate, operator, inputs: inputs.to_vec(), outputs: 1 });
        Signal::Output { unit: self.units.len() - 1, index: 0, rate }
    }

    pub fn sub(&mut self, a: impl Into<Signal>, b: impl Into<Signal>) -> Signal {
        self.arithmetic("BinaryOpUGen", 1, inputs![a.into(), b.into()])
    }

    pub fn mul(&mut self, a: Signal, b: impl Into<Signal>) -> Signal {
        self.arithmetic("BinaryOpUGen", 2, inputs![a, b.into()])
    }

    /// `a` must have at least the rate of the other two inputs: audio, control or constant.
    pub fn mul_add(&mut self, a: Signal, times: impl Into<Signal>, plus: impl Into<Signal>) -> Signal {
        self.arithmetic("MulAdd", 0, &[a, times.into(), plus.into()])
    }

    /// Straight lines from 0 through each (level, time), at control rate. The note ends with them.
    pub fn envelope(&mut self, gain: Signal, stretch: impl Into<Signal>, lines: &[(f64, Signal)]) -> Signal {
        let (gate, bias, free_the_synth, no_node, straight) = (1.0, 0.0, 2.0, -99.0, 1.0);
        let mut all = inputs![
            gate,
            gain,
            bias,
            stretch.into(),
            free_the_synth,
            0.0,
            lines.len() as f64,
            no_node,
            no_node
        ]
        .to_vec();
        all.extend(lines.iter().flat_map(|&(level, time)| *inputs![level, time, straight, 0.0]));
        self.kr("EnvGen", &all)
    }

    pub fn out(&mut self, bus: f64, channels: &[Signal]) {
        self.unit::<0>("Out", Rate::Audio, &[&[bus.into()], channels].concat());
    }

    pub fn encode(&self, name: &str) -> Vec<u8> {
        let int = |value: usize| (value as i32).to_be_bytes();
        let text = |text: &str| [&[text.len() as u8], text.as_bytes()].concat();
        let (mut constants, mut units) = (Vec::new(), Vec::new());
        for unit in &self.units {
            units.extend(text(unit.class));
            units.push(unit.rate as u8);
            units.extend([int(unit.inputs.len()), int(unit.outputs)].concat());
            units.extend(unit.operator.to_be_bytes());
            for &input in &unit.inputs {
                match input {
                    Signal::Output { unit, index, .. } => units.extend([int(unit), int(index)].concat()),
                    Signal::Constant(value) => {
                        units.extend([(-1_i32).to_be_bytes(), int(constants.len())].concat());
                        constants.push(value.to_be_bytes());
                    }
                }
            }
            units.extend(vec![unit.rate as u8; unit.outputs]);
        }
        let fields = self.units[0].outputs;
        let (version, one_definition, no_names, no_variants) = (int(2), [0, 1], int(0), [0, 0]);
        let head: [&[u8]; 4] = [b"SCgf", &version, &one_definition, &text(name)];
        let values: [&[u8]; 4] =
            [&int(constants.len()), &constants.concat(), &int(fields), &vec![0; 4 * fields]];
        let graph: [&[u8]; 4] = [&no_names, &int(self.units.len()), &units, &no_variants];
        [head, values, graph].concat().concat()
    }
}
