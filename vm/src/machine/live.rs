//! A live performance: one PLAY block that never finishes, whose notes are taken away as they are made.

use muvm_compiler::{FileSpec, Op, Program, Slot};
use muvm_source::{Diagnostic, Sources, Span};

use super::scores::FieldCaller;
use super::{Field, Host, Machine, Surroundings, Value, VmResult, fault};
use crate::score::Score;

impl Machine {
    /// Makes the performance live, if it is not yet. From here on, starts count from this sample.
    pub fn set_live_origin(&mut self, sample: u64) {
        self.live_origin = Some(sample);
    }

    /// Does some work within the performance's block, and tidies up if it fails.
    pub(super) fn in_live_block<T>(
        &mut self,
        (program, sources, host): (&Program, &Sources, &mut dyn Host),
        work: impl FnOnce(&mut Machine, &mut Surroundings) -> VmResult<T>,
    ) -> Result<T, Diagnostic> {
        let mut around = Surroundings { program, sources, host };
        self.live_origin.get_or_insert(0);
        self.make_room(program);
        let opened = self.begin_block(&mut around, &FileSpec::default(), Span::default());
        opened.and_then(|()| work(self, &mut around)).map_err(|fault| {
            self.recover(&mut around);
            *fault
        })
    }

    /// Calls an instrument with these fields, from P1 on. The note follows the controls of `channel`, unless that is 0.
    pub fn call_live(
        &mut self,
        surroundings: (&Program, &Sources, &mut dyn Host),
        instrument: u32,
        fields: Vec<Field>,
        channel: u32,
    ) -> Result<(), Diagnostic> {
        self.calling.channel = channel;
        let result = self.in_live_block(surroundings, |machine, around| {
            machine.call_with(around, &mut FieldCaller::default(), instrument, fields, None)
        });
        self.calling.channel = 0;
        result
    }

    /// Assigns to the variable in a static slot, or to the first elements of the array there.
    pub fn set_live(
        &mut self,
        surroundings: (&Program, &Sources, &mut dyn Host),
        slot: u32,
        values: &[f64],
    ) -> Result<(), Diagnostic> {
        self.in_live_block(surroundings, |machine, around| {
            match (machine.memory[slot as usize].clone(), values) {
                (Value::Array(array), _) if values.len() <= array.len() => {
                    machine.will_change(around.program, &array, 0..values.len())?;
                    array.elements.borrow_mut()[..values.len()].copy_from_slice(values);
                    Ok(())
                }
                (Value::Array(array), _) => fault(
                    format!(
                        "{} has {} elements, too few for {} values",
                        array.name,
                        array.len(),
                        values.len()
                    ),
                    "declare a longer array",
                ),
                (_, [value]) => machine.store(around, slot as usize, Value::Number(*value), Span::default()),
                _ => fault(
                    format!("a variable takes one value, not {}", values.len()),
                    "declare an array instead",
                ),
            }
        })
    }

    /// Gives the notes and writes since it was last asked. Writes that no note has timed take effect at `at`.
    pub fn take_live_score(
        &mut self,
        surroundings: (&Program, &Sources, &mut dyn Host),
        at: u64,
    ) -> Result<Score, Diagnostic> {
        self.in_live_block(surroundings, |machine, around| {
            let program = around.program;
            let Some(mut block) = machine.block.take() else { return Ok(Score::default()) };
            // A PLAY block knows which arrays its notes write. Here they must be foreseen from the instruments.
            for instrument in program.instruments.iter().filter(|_| program.writes_arrays) {
                for pair in instrument.code.ops.windows(2).take_while(|_| !instrument.is_built_in) {
                    if let [Op::Load(Slot::Static(slot)), Op::SetTable(table)] = *pair
                        && instrument.graph.tables[table.index()].written
                        && let Value::Array(array) = &machine.memory[slot as usize]
                        && !array.local
                    {
                        block.share(array);
                    }
                }
            }
            let score = machine.close_score(program, &mut block, at);
            (machine.block, machine.scores) = (Some(block), machine.scores + 1);
            let mut score = score?;
            // Every later assignment to a global is among the writes.
            let unknown = &program.globals[score.before.globals.len()..];
            score.before.globals.extend(unknown.iter().map(|slot| program.statics[*slot as usize].initial));
            score.channels =
                machine.foreseen_channels(program.instruments.iter().map(|instrument| &instrument.graph));
            machine.block.iter_mut().for_each(|block| block.unfilled.clear());
            Ok(score)
        })
    }
}
