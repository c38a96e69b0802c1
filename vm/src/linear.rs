//! A graph's nested steps as one list with jumps, so that interpreting them needs no recursion.

use muvm_compiler::graph::{Action, Counter, Graph, Label, Op, Step, live_across_calls};
use muvm_source::Span;
use muvm_ugens::{Reg, Val, Var};

#[derive(Debug)]
pub enum Instruction {
    /// A step that has no steps within it.
    Do(Step),
    Jump(usize),
    JumpUnless(Val, usize),
    /// Goes back to the start of a loop, which counts as a turn.
    Repeat(usize, Span),
    /// Skips a timer's steps unless it has run down.
    JumpUnlessDue(Counter, usize),
    SetTimer(Counter, Val),
    CountDown(Counter),
    Recurse(Recursion),
    /// Goes back to the caller, if the newest call is of this routine.
    EndRoutine(usize),
}

#[derive(Debug)]
pub struct Recursion {
    pub routine: usize,
    pub arguments: Vec<(Var, Val)>,
    pub results: Vec<(Reg, Var)>,
    pub span: Span,
}

/// A function that calls itself, with the variables and registers that each call saves.
#[derive(Debug)]
pub struct Routine {
    label: Label,
    pub start: usize,
    pub vars: Vec<Var>,
    pub regs: Vec<Reg>,
}

#[derive(Debug, Default)]
pub struct LinearCode {
    pub instructions: Vec<Instruction>,
    pub routines: Vec<Routine>,
    /// The most arguments that one effect takes.
    pub most_arguments: usize,
    /// The jumps out of blocks and loops whose ends are not yet known.
    exits: Vec<(Label, usize)>,
}

impl LinearCode {
    pub fn new(graph: &Graph) -> LinearCode {
        let mut code = LinearCode::default();
        code.steps(&graph.steps);
        code
    }

    fn push(&mut self, instruction: Instruction) -> usize {
        self.instructions.push(instruction);
        self.instructions.len() - 1
    }

    /// Points an earlier jump at the next instruction.
    fn patch(&mut self, jump: usize) {
        let next = self.instructions.len();
        if let Instruction::Jump(to) | Instruction::JumpUnless(_, to) | Instruction::JumpUnlessDue(_, to) =
            &mut self.instructions[jump]
        {
            *to = next;
        }
    }

    fn patch_exits(&mut self, label: Label) {
        let exits: Vec<_> = self.exits.extract_if(.., |(left, _)| *left == label).collect();
        exits.into_iter().for_each(|(_, jump)| self.patch(jump));
    }

    fn steps(&mut self, steps: &[Step]) {
        steps.iter().for_each(|step| self.step(step));
    }

    fn step(&mut self, step: &Step) {
        let (start, span) = (self.instructions.len(), step.span);
        match &step.action {
            Action::If(condition, yes, no) => {
                self.push(Instruction::JumpUnless(*condition, 0));
                self.steps(yes);
                let over = self.push(Instruction::Jump(0));
                self.patch(start);
                self.steps(no);
                self.patch(over);
            }
            Action::Timer(counter, steps, wait) => {
                self.push(Instruction::JumpUnlessDue(*counter, 0));
                self.steps(steps);
                self.push(Instruction::SetTimer(*counter, *wait));
                self.patch(start);
                self.push(Instruction::CountDown(*counter));
            }
            Action::Block(label, steps) => {
                self.steps(steps);
                self.patch_exits(*label);
            }
            Action::Loop(label, steps) => {
                self.steps(steps);
                self.push(Instruction::Repeat(start, span));
                self.patch_exits(*label);
            }
            Action::Leave(label) => {
                self.push(Instruction::Jump(0));
                self.exits.push((*label, start));
            }
            Action::Routine { label, vars, steps, .. } => {
                let (routine, regs) = (self.routines.len(), live_across_calls(steps));
                self.routines.push(Routine { label: *label, start, vars: vars.clone(), regs });
                self.steps(steps);
                self.push(Instruction::EndRoutine(routine));
            }
            Action::Recurse { label, arguments, results } => {
                if let Some(routine) = self.routines.iter().rposition(|routine| routine.label == *label) {
                    let (arguments, results) = (arguments.clone(), results.clone());
                    self.push(Instruction::Recurse(Recursion { routine, arguments, results, span }));
                }
            }
            action => {
                if let Action::Let(_, Op::Effect(_, args)) = action {
                    self.most_arguments = self.most_arguments.max(args.len());
                }
                self.push(Instruction::Do(step.clone()));
            }
        }
    }
}
