//! The layout of a voice's state: one flat row of words that both engines use.

use muvm_compiler::graph::{Counter, Graph};
use muvm_ugens::{Input, Line, Table, Val, Var};

/// Where each thing lies in a voice's state. What changes comes first, then what the note fixes.
#[derive(Debug)]
pub struct Layout {
    vars: usize,
    positions: usize,
    line_positions: usize,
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

impl Layout {
    /// The sum of all that a note has sent to globals, which shows who made one not a number. In a file render,
    /// native code keeps it only for a note that reads a global: any other can be played again to find out.
    pub const WITNESS: usize = 0;

    pub fn new(graph: &Graph) -> Layout {
        let vars = 1 + graph.counters as usize;
        let positions = vars + graph.vars.len();
        let line_positions = positions + graph.scans.len();
        let fixed = line_positions + graph.lines.len();
        let scans = fixed + graph.inputs.len() + 1;
        let lines = scans + 2 * graph.scans.len();
        let tables = lines + 2 * graph.lines.len();
        let mut inputs = vec![0; graph.inputs.last().map_or(0, |last| last.index() + 1)];
        graph.inputs.iter().zip(0..).for_each(|(input, index)| inputs[input.index()] = index);
        Layout {
            vars,
            positions,
            line_positions,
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

    pub fn fixed_value(&self, value: Val, inputs: &[f64]) -> f64 {
        match value {
            Val::Const(number) => number,
            Val::Input(input) => inputs[self.kept(input)],
            Val::Reg(_) => f64::NAN,
        }
    }
}
