//! The layout of a voice's state: one flat row of words that both engines use.

use muvm_compiler::graph::{Counter, Graph, Numbering};
use muvm_ugens::{Curve, Input, Line, Table, Val, Var};

/// Where each thing lies in a voice's state. What changes comes first, then what the note fixes.
#[derive(Clone, Debug)]
pub struct Layout {
    vars: usize,
    positions: usize,
    line_positions: usize,
    curves: usize,
    pub fixed: usize,
    scans: usize,
    lines: usize,
    tables: usize,
    pub size: usize,
    /// Whether it has a delay line or writes a table.
    pub writes_arrays: bool,
    /// By input; only the kept ones have a meaning.
    inputs: Vec<u32>,
}

/// The words of a table.
#[derive(Clone, Copy)]
pub enum TableWord {
    Elements,
    /// The address of its segments, or 0 until native code needs them.
    Segments,
    Length,
    FractionBits,
    IncrementBits,
}

/// The words of a curve.
#[derive(Clone, Copy)]
pub struct CurveWords {
    /// Its value at the start of the group of samples in hand.
    pub level: usize,
    /// Its factor to the power `place`.
    pub power: usize,
    /// The samples since the group's start. Only its low bits count.
    pub place: usize,
    pub factor: usize,
    pub group_factor: usize,
}

const CURVE_WORDS: usize = 5;

impl Layout {
    /// The sum of all that a note has sent to globals, which shows who made one not a number. In a file render,
    /// native code keeps it only for a note that reads a global: any other can be played again to find out.
    pub const WITNESS: usize = 0;

    pub fn new(graph: &Graph) -> Layout {
        let vars = 1 + graph.counters as usize;
        let positions = vars + graph.vars.len();
        let line_positions = positions + graph.scans.len();
        let curves = line_positions + graph.lines.len();
        let fixed = curves + CURVE_WORDS * graph.curves as usize;
        let scans = fixed + graph.inputs.len() + 1;
        let lines = scans + 2 * graph.scans.len();
        let tables = lines + 2 * graph.lines.len();
        let mut inputs = vec![0; graph.inputs.last().map_or(0, |last| last.index() + 1)];
        graph.inputs.iter().zip(0..).for_each(|(input, index)| inputs[input.index()] = index);
        Layout {
            vars,
            positions,
            line_positions,
            curves,
            fixed,
            scans,
            lines,
            tables,
            size: tables + 5 * graph.tables.len(),
            writes_arrays: !graph.lines.is_empty() || graph.tables.iter().any(|table| table.written),
            inputs,
        }
    }

    pub fn counter(&self, counter: Counter) -> usize {
        1 + counter.0 as usize
    }

    pub fn var(&self, var: Var) -> usize {
        self.vars + var.index()
    }

    pub fn position(&self, scan: u32) -> usize {
        self.positions + scan as usize
    }

    pub fn line_position(&self, line: Line) -> usize {
        self.line_positions + line.index()
    }

    pub fn curve(&self, curve: Curve) -> CurveWords {
        let [level, power, place, factor, group_factor]: [usize; CURVE_WORDS] =
            std::array::from_fn(|word| self.curves + CURVE_WORDS * curve.index() + word);
        CurveWords { level, power, place, factor, group_factor }
    }

    /// Its index among the inputs that a note keeps.
    pub fn kept(&self, input: Input) -> usize {
        self.inputs[input.index()] as usize
    }

    pub fn input(&self, input: Input) -> usize {
        self.fixed + self.kept(input)
    }

    /// The note's stream of random numbers.
    pub fn stream(&self) -> usize {
        self.scans - 1
    }

    /// The step of a scan whose increment is fixed.
    pub fn step(&self, scan: u32) -> usize {
        self.scans + 2 * scan as usize
    }

    pub fn scan_stream(&self, scan: u32) -> usize {
        self.step(scan) + 1
    }

    pub fn line_elements(&self, line: Line) -> usize {
        self.lines + 2 * line.index()
    }

    pub fn line_length(&self, line: Line) -> usize {
        self.line_elements(line) + 1
    }

    pub fn table(&self, table: Table, word: TableWord) -> usize {
        self.tables + 5 * table.index() + word as usize
    }

    /// Pairs each word here with its place in the layout of a part of the graph, in order. It leaves out the witness,
    /// and the part's variables that are not kept from sample to sample.
    pub fn words_of_part(
        &self,
        part: &Layout,
        numbering: &Numbering,
        is_kept: impl Fn(Var) -> bool,
    ) -> Vec<(u32, u32)> {
        let mut words = Vec::new();
        let mut pair = |ours: usize, theirs: usize, count: u32| {
            words.extend((0..count).map(|word| (ours as u32 + word, theirs as u32 + word)))
        };
        let Numbering { counters, curves, vars, scans, lines, inputs, tables, .. } = numbering;
        counters.iter().for_each(|(ours, theirs)| pair(self.counter(*ours), part.counter(*theirs), 1));
        for (ours, theirs) in vars.iter().filter(|(_, theirs)| is_kept(**theirs)) {
            pair(self.var(*ours), part.var(*theirs), 1);
        }
        for (&ours, &theirs) in scans {
            pair(self.position(ours), part.position(theirs), 1);
            pair(self.step(ours), part.step(theirs), 2);
        }
        for (&ours, &theirs) in lines {
            pair(self.line_position(ours), part.line_position(theirs), 1);
            pair(self.line_elements(ours), part.line_elements(theirs), 2);
        }
        for (&ours, &theirs) in curves {
            pair(self.curve(ours).level, part.curve(theirs).level, CURVE_WORDS as u32);
        }
        inputs.iter().for_each(|(ours, theirs)| pair(self.input(*ours), part.input(*theirs), 1));
        for (&ours, &theirs) in tables {
            pair(self.table(ours, TableWord::Elements), part.table(theirs, TableWord::Elements), 5);
        }
        pair(self.stream(), part.stream(), 1);
        words.sort_unstable();
        words
    }

    pub fn fixed_value(&self, value: Val, inputs: &[f64]) -> f64 {
        match value {
            Val::Const(number) => number,
            Val::Input(input) => inputs[self.kept(input)],
            Val::Reg(_) => f64::NAN,
        }
    }
}
