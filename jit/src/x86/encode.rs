//! Lays out a program that has its registers, and turns it into bytes.

use cranelift_codegen::ir::condcodes::CondCode;
use iced_x86::{Code, Encoder, IcedError, Instruction, MemoryOperand, OpKind, Register};
use regalloc2::{Allocation, Block, Edit, InstOrEdit, Output, VReg};

use super::integers::conditional;
use super::program::{Address, Arg, Base, CALLEE_SAVED, Inst, Program};
use super::select::moves_of;

const PAGE: i64 = 4096;
/// Of the frame, the constants and the code.
pub const ALIGNMENT: usize = 64;

pub struct Encoded {
    /// The constants, and then the code.
    pub bytes: Vec<u8>,
    pub entry: usize,
    pub alignment: usize,
}

type Written = Result<(), IcedError>;

struct Writer<'a> {
    program: &'a Program,
    places: &'a Output,
    encoder: Encoder,
    length: usize,
    /// Where each jump ends, and the part that it goes to.
    jumps: Vec<(usize, Block)>,
    /// The lanes that this part has left in `K2`.
    lanes: Option<VReg>,
}

pub fn encode(program: &Program, places: &Output) -> Result<Encoded, IcedError> {
    let (mut bytes, mut encoder) = (program.constants.clone(), Encoder::new(64));
    let entry = bytes.len().next_multiple_of(ALIGNMENT);
    bytes.resize(entry, 0);
    encoder.set_buffer(bytes);
    let mut writer = Writer { program, places, encoder, length: entry, jumps: Vec::new(), lanes: None };
    writer.enter()?;

    let mut order: Vec<Block> = (0..program.parts.len()).map(Block::new).collect();
    order.retain(|part| !writer.only_jumps(*part));
    order.sort_by_key(|part| program.parts[part.index()].is_cold);
    let mut starts = vec![0; program.parts.len()];
    for (index, &part) in order.iter().enumerate() {
        starts[part.index()] = writer.length;
        writer.part(part, order.get(index + 1).copied())?;
    }
    let mut bytes = writer.encoder.take_buffer();
    for (end, part) in writer.jumps {
        bytes[end - 4..end].copy_from_slice(&(starts[part.index()] as i32 - end as i32).to_le_bytes());
    }
    Ok(Encoded { bytes, entry, alignment: ALIGNMENT })
}

impl Writer<'_> {
    fn write(&mut self, instruction: Instruction) -> Written {
        self.length += self.encoder.encode(&instruction, self.length as u64)?;
        Ok(())
    }

    fn enter(&mut self) -> Written {
        for register in
            CALLEE_SAVED.map(|number| Register::RAX + number as u32).into_iter().chain([Register::RBP])
        {
            self.write(Instruction::with1(Code::Push_r64, register)?)?;
        }
        self.write(Instruction::with2(Code::Mov_r64_rm64, Register::RBP, Register::RSP)?)?;
        let size = (self.program.frame_bytes + 8 * self.places.num_spillslots) as i32;
        // Each page is touched in turn, so that a large frame cannot leap the stack's guard.
        for depth in (PAGE..i64::from(size) + PAGE).step_by(PAGE as usize) {
            let page = MemoryOperand::with_base_displ(Register::RSP, -depth);
            self.write(Instruction::with2(Code::Test_rm64_r64, page, Register::RAX)?)?;
        }
        self.write(Instruction::with2(Code::Sub_rm64_imm32, Register::RSP, size)?)?;
        self.write(Instruction::with2(Code::And_rm64_imm8, Register::RSP, -(ALIGNMENT as i32))?)
    }

    fn leave(&mut self) -> Written {
        self.write(Instruction::with(Code::VEX_Vzeroupper))?;
        self.write(Instruction::with(Code::Leaveq))?;
        for number in CALLEE_SAVED.into_iter().rev() {
            self.write(Instruction::with1(Code::Pop_r64, Register::RAX + number as u32)?)?;
        }
        self.write(Instruction::with(Code::Retnq))
    }

    /// Whether the part does nothing but jump on, or back to a part that has a test.
    fn only_jumps(&self, part: Block) -> bool {
        let &[next] = &self.program.parts[part.index()].successors[..] else { return false };
        let goes_on = next.index() > part.index() || self.program.parts[next.index()].successors.len() != 1;
        goes_on && self.places.block_insts_and_edits(self.program, part).count() == 1
    }

    fn destination(&self, mut part: Block) -> Block {
        while self.only_jumps(part) {
            part = self.program.parts[part.index()].successors[0];
        }
        part
    }

    fn jump(&mut self, code: Code, to: Block) -> Written {
        self.write(Instruction::with_branch(code, 0)?)?;
        self.jumps.push((self.length, to));
        Ok(())
    }

    fn part(&mut self, part: Block, next: Option<Block>) -> Written {
        let (program, places) = (self.program, self.places);
        self.lanes = None;
        for item in places.block_insts_and_edits(program, part) {
            match item {
                InstOrEdit::Inst(inst) => {
                    self.inst(&program.insts[inst.index()], places.inst_allocs(inst))?
                }
                InstOrEdit::Edit(&Edit::Move { from, to }) => self.copy(from, to)?,
            }
        }
        let part = &program.parts[part.index()];
        let mut exits: Vec<Block> = part.successors.iter().map(|exit| self.destination(*exit)).collect();
        if let Some(mut condition) = part.condition {
            if Some(exits[0]) == next {
                exits.swap(0, 1);
                condition = condition.complement();
            }
            self.jump(conditional(condition)[0], exits.remove(0))?;
        }
        match exits.first() {
            None => self.leave(),
            Some(exit) if Some(*exit) == next => Ok(()),
            Some(exit) => self.jump(Code::Jmp_rel32_64, *exit),
        }
    }

    /// One of the two is a register.
    fn copy(&mut self, from: Allocation, to: Allocation) -> Written {
        let class = from.as_reg().or(to.as_reg()).expect("no move is from memory to memory").class();
        let (size, mut instruction) = (self.program.whole(class), Instruction::default());
        instruction.set_code(moves_of(size)[usize::from(to.is_stack())]);
        self.set_place(&mut instruction, 0, size, to);
        self.set_place(&mut instruction, 1, size, from);
        self.write(instruction)
    }

    fn set_place(&self, instruction: &mut Instruction, operand: u32, size: Register, place: Allocation) {
        if place.is_reg() {
            return instruction.set_op_register(operand, register(size, place));
        }
        let offset = (self.program.frame_bytes + 8 * place.index()) as i32;
        set_memory(instruction, operand, Register::RSP, offset);
    }

    fn inst(&mut self, inst: &Inst, places: &[Allocation]) -> Written {
        match (inst.code, &inst.args[..]) {
            (Code::INVALID | Code::Jmp_rel32_64 | Code::Retnq, _) => return Ok(()),
            (Code::VEX_Kmovb_kr_r32, [_, Arg::Use(lanes)]) if self.lanes == Some(lanes.vreg) => return Ok(()),
            (Code::VEX_Kmovb_kr_r32, [_, Arg::Use(lanes)]) => self.lanes = Some(lanes.vreg),
            (Code::Call_rm64, _) => {
                // Older instructions are slow while the registers' upper halves are in use.
                self.write(Instruction::with(Code::VEX_Vzeroupper))?;
                self.lanes = None;
            }
            _ => {}
        }
        let (mut instruction, mut places) = (Instruction::default(), places.iter().copied());
        let mut next = || places.next().expect("each operand has a place");
        instruction.set_code(inst.code);
        instruction.set_op_mask(inst.mask);
        instruction.set_zeroing_masking(
            inst.mask != Register::None && inst.code == Code::EVEX_Vmovupd_zmm_k1z_zmmm512,
        );
        for (arg, operand) in inst.args.iter().zip(0..) {
            let mut set_number = |kind: OpKind, number: u64| {
                instruction.set_op_kind(operand, kind);
                instruction.set_immediate_u64(operand, number);
            };
            match *arg {
                Arg::Byte(number) => set_number(OpKind::Immediate8, number.into()),
                Arg::Int(number) => set_number(OpKind::Immediate32to64, number as u64),
                Arg::Long(number) => set_number(OpKind::Immediate64, number),
                Arg::Named(register) => instruction.set_op_register(operand, register),
                Arg::Def(reg) | Arg::Use(reg) | Arg::Any(reg) => {
                    self.set_place(&mut instruction, operand, reg.size, next())
                }
                Arg::Tied(reg, _) => self.set_place(&mut instruction, operand, reg.size, [next(), next()][0]),
                Arg::Memory(Address { base, index, offset }) => {
                    let base = match base {
                        Base::Reg(_) => register(Register::RAX, next()),
                        Base::Frame => Register::RSP,
                        Base::Constants => Register::RIP,
                    };
                    set_memory(&mut instruction, operand, base, offset);
                    if let Some((_, scale)) = index {
                        instruction.set_memory_index(register(Register::RAX, next()));
                        instruction.set_memory_index_scale(scale);
                    }
                }
            }
        }
        self.write(instruction)
    }
}

fn register(size: Register, place: Allocation) -> Register {
    size + place.as_reg().expect("it was to have a register").hw_enc() as u32
}

/// From `RIP`, the offset is a place among the bytes.
fn set_memory(instruction: &mut Instruction, operand: u32, base: Register, offset: i32) {
    instruction.set_op_kind(operand, OpKind::Memory);
    instruction.set_memory_base(base);
    instruction.set_memory_displacement64(offset as u64);
    instruction.set_memory_displ_size(if base == Register::RIP { 8 } else { u32::from(offset != 0) });
}
