//! Machine instructions that have yet to be given registers.

use cranelift_codegen::ir::condcodes::IntCC;
use iced_x86::{Code, Register};
use regalloc2::{Block, InstRange, MachineEnv, Operand, PReg, PRegSet, RegClass, VReg};

/// With AVX-512, scalars keep to so many low registers, which the shorter encoding reaches, and vectors have the rest.
/// A function whose loops carry scalars gets the second number.
const SCALAR_REGISTERS: [usize; 2] = [8, 16];
/// By their numbers in the encoding.
pub const RAX: usize = 0;
pub const RDX: usize = 2;
pub const ARGUMENTS: [usize; 6] = [7, 6, 2, 1, 8, 9];
const CALLER_SAVED: [usize; 9] = [0, 1, 2, 6, 7, 8, 9, 10, 11];
pub const CALLEE_SAVED: [usize; 5] = [3, 12, 13, 14, 15];

#[derive(Clone, Copy, PartialEq)]
pub struct Reg {
    pub vreg: VReg,
    /// The first register of the size that is meant, such as `RAX` or `YMM0`.
    pub size: Register,
}

impl Reg {
    pub fn sized(self, size: Register) -> Reg {
        Reg { size, ..self }
    }
}

#[derive(Clone, Copy)]
pub enum Base {
    Reg(VReg),
    Frame,
    Constants,
}

#[derive(Clone, Copy)]
pub struct Address {
    pub base: Base,
    /// With its scale.
    pub index: Option<(VReg, u32)>,
    pub offset: i32,
}

#[derive(Clone, Copy)]
pub enum Arg {
    Def(Reg),
    /// The first overwrites the second.
    Tied(Reg, Reg),
    Use(Reg),
    /// A register, or the place where it has been spilt.
    Any(Reg),
    Memory(Address),
    Named(Register),
    Byte(u8),
    Int(i32),
    Long(u64),
}

pub struct Inst {
    /// `INVALID` only holds operands.
    pub code: Code,
    pub args: Vec<Arg>,
    /// Those of `args` in their order, and then any that are implied.
    pub operands: Vec<Operand>,
    /// A masked result is 0 in the other lanes, unless the instruction blends.
    pub mask: Register,
}

impl Inst {
    pub fn new(code: Code, args: &[Arg]) -> Inst {
        let mut operands = Vec::new();
        for arg in args {
            match *arg {
                Arg::Def(reg) => operands.push(Operand::reg_def(reg.vreg)),
                Arg::Tied(new, old) => operands.extend([
                    Operand::reg_reuse_def(new.vreg, operands.len() + 1),
                    Operand::reg_use(old.vreg),
                ]),
                Arg::Use(reg) => operands.push(Operand::reg_use(reg.vreg)),
                Arg::Any(reg) => operands.push(Operand::any_use(reg.vreg)),
                Arg::Memory(Address { base, index, .. }) => {
                    if let Base::Reg(base) = base {
                        operands.push(Operand::reg_use(base));
                    }
                    operands.extend(index.map(|(index, _)| Operand::reg_use(index)));
                }
                Arg::Named(_) | Arg::Byte(_) | Arg::Int(_) | Arg::Long(_) => {}
            }
        }
        Inst { code, args: args.to_vec(), operands, mask: Register::None }
    }
}

#[derive(Default)]
pub struct Part {
    /// The last stands for the jump or return.
    pub insts: std::ops::Range<usize>,
    pub parameters: Vec<VReg>,
    pub predecessors: Vec<Block>,
    /// None to return; one to jump, with `arguments`; or two, of which the first is taken if `condition` holds.
    pub successors: Vec<Block>,
    pub arguments: Vec<VReg>,
    pub condition: Option<IntCC>,
    pub is_cold: bool,
}

#[derive(Default)]
pub struct Program {
    pub width: usize,
    pub carries_scalars: bool,
    pub insts: Vec<Inst>,
    pub parts: Vec<Part>,
    pub vregs: usize,
    pub constants: Vec<u8>,
    /// Without the room for spills.
    pub frame_bytes: usize,
}

pub fn int(number: usize) -> PReg {
    PReg::new(number, RegClass::Int)
}

impl Program {
    pub fn scalar_class(&self) -> RegClass {
        if self.width == 8 { RegClass::Float } else { RegClass::Vector }
    }

    /// The size that holds any value of a class.
    pub fn whole(&self, class: RegClass) -> Register {
        match class {
            RegClass::Int => Register::RAX,
            RegClass::Float => Register::XMM0,
            RegClass::Vector if self.width == 8 => Register::ZMM0,
            RegClass::Vector => Register::YMM0,
        }
    }

    /// Those that a call may overwrite, by class.
    fn volatile(&self) -> [PRegSet; 3] {
        let set = |class: RegClass, numbers: &mut dyn Iterator<Item = usize>| {
            numbers.fold(PRegSet::empty(), |set, number| set.with(PReg::new(number, class)))
        };
        let scalars = if self.width == 8 { SCALAR_REGISTERS[usize::from(self.carries_scalars)] } else { 0 };
        [
            set(RegClass::Int, &mut CALLER_SAVED.into_iter()),
            set(RegClass::Float, &mut (0..scalars)),
            set(RegClass::Vector, &mut (scalars..4 * self.width)),
        ]
    }

    pub fn registers(&self) -> MachineEnv {
        let saved = CALLEE_SAVED.into_iter().map(int).fold(PRegSet::empty(), PRegSet::with);
        MachineEnv {
            preferred_regs_by_class: self.volatile(),
            non_preferred_regs_by_class: [saved, PRegSet::empty(), PRegSet::empty()],
            scratch_by_class: [None; 3],
            fixed_stack_slots: Vec::new(),
        }
    }
}

impl regalloc2::Function for Program {
    fn num_insts(&self) -> usize {
        self.insts.len()
    }

    fn num_blocks(&self) -> usize {
        self.parts.len()
    }

    fn entry_block(&self) -> Block {
        Block::new(0)
    }

    fn block_insns(&self, block: Block) -> InstRange {
        let insts = &self.parts[block.index()].insts;
        InstRange::new(regalloc2::Inst::new(insts.start), regalloc2::Inst::new(insts.end))
    }

    fn block_succs(&self, block: Block) -> &[Block] {
        &self.parts[block.index()].successors
    }

    fn block_preds(&self, block: Block) -> &[Block] {
        &self.parts[block.index()].predecessors
    }

    fn block_params(&self, block: Block) -> &[VReg] {
        &self.parts[block.index()].parameters
    }

    fn is_ret(&self, inst: regalloc2::Inst) -> bool {
        self.insts[inst.index()].code == Code::Retnq
    }

    fn is_branch(&self, inst: regalloc2::Inst) -> bool {
        self.insts[inst.index()].code == Code::Jmp_rel32_64
    }

    fn branch_blockparams(&self, block: Block, _: regalloc2::Inst, _: usize) -> &[VReg] {
        &self.parts[block.index()].arguments
    }

    fn inst_operands(&self, inst: regalloc2::Inst) -> &[Operand] {
        &self.insts[inst.index()].operands
    }

    fn inst_clobbers(&self, inst: regalloc2::Inst) -> PRegSet {
        let mut clobbers = PRegSet::empty();
        if self.insts[inst.index()].code == Code::Call_rm64 {
            self.volatile().into_iter().for_each(|set| clobbers.union_from(set));
            clobbers.remove(PReg::new(0, self.scalar_class()));
        }
        clobbers
    }

    fn num_vregs(&self) -> usize {
        self.vregs
    }

    /// In words.
    fn spillslot_size(&self, class: RegClass) -> usize {
        [1, 2, self.width][class as usize]
    }

    fn is_block_cold(&self, block: Block) -> bool {
        self.parts[block.index()].is_cold
    }
}
