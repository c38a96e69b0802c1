//! Walks a function from its end, so that a value which no instruction has asked for is never computed.

use cranelift_codegen::Context;
use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self, BlockCall, Function, InstructionData, Opcode, StackSlot, Type, Value};
use iced_x86::{Code, Register};
use regalloc2::{Block, Operand, PReg, RegClass, VReg};
use rustc_hash::FxHashMap;

use super::intrinsic::Intrinsic;
use super::program::{ARGUMENTS, Address, Arg, Base, Inst, Part, Program, RAX, Reg, int};

pub struct Selector<'a> {
    pub function: &'a Function,
    pub program: Program,
    /// For the IR instruction in hand, in their order.
    pub insts: Vec<Inst>,
    current: ir::Inst,
    vregs: SecondaryMap<Value, Option<VReg>>,
    uses: SecondaryMap<Value, u32>,
    /// Memory does not change between instructions of one epoch.
    epochs: SecondaryMap<ir::Inst, u32>,
    slots: SecondaryMap<StackSlot, i32>,
    constants: FxHashMap<Vec<u8>, i32>,
}

pub fn select(context: &Context, width: usize) -> Result<Program, String> {
    let function = &context.func;
    let scalars_in = |block| {
        function
            .dfg
            .block_params(block)
            .iter()
            .filter(|value| function.dfg.value_type(**value) == F64)
            .count()
    };
    let carries_scalars = function.layout.blocks().any(|block| scalars_in(block) > 2);
    let program = Program { width, carries_scalars, ..Program::default() };
    let (insts, vregs, uses, epochs, slots, constants) = Default::default();
    let current = ir::Inst::from_u32(0);
    let mut selector = Selector { function, program, insts, current, vregs, uses, epochs, slots, constants };
    selector.survey();

    // A block with two ways out is followed by a part for each, which is where the allocator puts its moves.
    let blocks: Vec<ir::Block> = function.layout.blocks().collect();
    let mut numbers = SecondaryMap::<ir::Block, usize>::new();
    for &block in &blocks {
        let parts = &mut selector.program.parts;
        let is_cold = function.layout.is_cold(block)
            || context.domtree.idom(block).is_some_and(|above| parts[numbers[above]].is_cold);
        numbers[block] = parts.len();
        let count = if exits(function, block).len() == 2 { 3 } else { 1 };
        parts.extend((0..count).map(|_| Part { is_cold, ..Part::default() }));
    }
    let mut bodies: Vec<Vec<Inst>> = selector.program.parts.iter().map(|_| Vec::new()).collect();
    for &block in blocks.iter().rev() {
        let (number, exits) = (numbers[block], exits(function, block));
        if let [_, _] = exits {
            selector.program.parts[number].successors = vec![Block::new(number + 1), Block::new(number + 2)];
        }
        for (exit, from) in exits.iter().zip(number + exits.len() / 2..) {
            bodies[from] = selector.leave(block, from, *exit, numbers[exit.block(&function.dfg.value_lists)]);
        }
        selector.body(block, number, &mut bodies[number])?;
    }
    let mut program = selector.program;
    for (number, body) in bodies.into_iter().enumerate() {
        program.parts[number].insts = program.insts.len()..program.insts.len() + body.len();
        program.insts.extend(body.into_iter().rev());
        for successor in program.parts[number].successors.clone() {
            program.parts[successor.index()].predecessors.push(Block::new(number));
        }
    }
    Ok(program)
}

fn exits(function: &Function, block: ir::Block) -> &[BlockCall] {
    let (dfg, last) = (&function.dfg, function.layout.last_inst(block).expect("no block is empty"));
    dfg.insts[last].branch_destination(&dfg.jump_tables, &dfg.exception_tables)
}

impl<'a> Selector<'a> {
    fn survey(&mut self) {
        let (function, mut epoch) = (self.function, 0);
        for inst in function.layout.blocks().flat_map(|block| function.layout.block_insts(block)) {
            function.dfg.inst_values(inst).for_each(|value| self.uses[value] += 1);
            self.epochs[inst] = epoch;
            epoch += u32::from(self.has_effect(inst));
        }
        for (slot, data) in &function.sized_stack_slots {
            self.slots[slot] = self.program.frame_bytes as i32;
            self.program.frame_bytes += (data.size as usize).next_multiple_of(64);
        }
    }

    fn has_effect(&self, inst: ir::Inst) -> bool {
        match self.function.dfg.insts[inst].opcode() {
            Opcode::Call => self.function.dfg.inst_results(inst).is_empty(),
            opcode => opcode.is_terminator() || opcode.is_call() || opcode.can_store(),
        }
    }

    /// Makes a part jump to another, and gives its instructions, last first.
    fn leave(&mut self, block: ir::Block, from: usize, exit: BlockCall, to: usize) -> Vec<Inst> {
        self.current = self.function.layout.last_inst(block).expect("no block is empty");
        let values = exit.args(&self.function.dfg.value_lists).filter_map(|argument| argument.as_value());
        let arguments = values.map(|value| self.reg(value).vreg).collect();
        let is_edge = exits(self.function, block).len() == 2;
        let leads_to_cold = is_edge && self.program.parts[to].is_cold;
        let part = &mut self.program.parts[from];
        (part.arguments, part.successors) = (arguments, vec![Block::new(to)]);
        part.is_cold |= leads_to_cold;
        self.emit(Code::Jmp_rel32_64, &[]);
        self.insts.drain(..).rev().collect()
    }

    /// Adds a block's instructions, last first.
    fn body(&mut self, block: ir::Block, number: usize, body: &mut Vec<Inst>) -> Result<(), String> {
        let (function, dfg) = (self.function, &self.function.dfg);
        for inst in function.layout.block_insts(block).rev() {
            self.current = inst;
            let result = dfg.inst_results(inst).first().copied();
            if self.has_effect(inst) || result.is_some_and(|result| self.vregs[result].is_some()) {
                self.inst(number, result).ok_or_else(|| format!("no code for {}", dfg.display_inst(inst)))?;
                body.extend(self.insts.drain(..).rev());
            }
        }
        let parameters: Vec<VReg> =
            dfg.block_params(block).iter().map(|value| self.own(*value).vreg).collect();
        if number == 0 {
            let given = parameters.into_iter().zip(ARGUMENTS);
            let operands = given.map(|(vreg, place)| Operand::reg_fixed_def(vreg, int(place))).collect();
            body.push(Inst { operands, ..Inst::new(Code::INVALID, &[]) });
        } else {
            self.program.parts[number].parameters = parameters;
        }
        Ok(())
    }

    fn inst(&mut self, part: usize, result: Option<Value>) -> Option<()> {
        let (data, args) = (self.function.dfg.insts[self.current], self.function.dfg.inst_args(self.current));
        match data.opcode() {
            Opcode::Jump => {}
            Opcode::Brif => {
                self.program.parts[part].condition = Some(self.test(args[0]));
                self.emit(Code::Jmp_rel32_64, &[]);
            }
            Opcode::Return => {
                let status = self.reg(args[0]).vreg;
                self.emit(Code::Retnq, &[]).operands.push(Operand::reg_fixed_use(status, int(RAX)));
            }
            Opcode::Store => {
                let (value, address) = (self.reg(args[0]), self.address(args[1], data.load_store_offset()?));
                self.emit(moves(self.kind(args[0]))[1], &[Arg::Memory(address), Arg::Use(value)]);
            }
            Opcode::Load | Opcode::F64const | Opcode::Vconst => {
                let (to, address) = (self.own(result?), self.place_of(result?)?);
                self.emit(moves(self.kind(result?))[0], &[Arg::Def(to), Arg::Memory(address)]);
            }
            Opcode::CallIndirect => self.call(result?, args),
            Opcode::Call => {
                let InstructionData::Call { func_ref, .. } = data else { return None };
                self.intrinsic(Intrinsic::of(self.function, func_ref)?, result, args)?;
            }
            _ if self.kind(result?).is_int() => self.integer(data, result?, args)?,
            _ => self.number(data, result?, args)?,
        }
        Some(())
    }

    fn call(&mut self, result: Value, args: &[Value]) {
        let float = |number: usize, class: RegClass| PReg::new(number, class);
        let (callee, class) = (self.reg(args[0]), self.program.scalar_class());
        let mut operands = vec![Operand::reg_fixed_def(self.own(result).vreg, float(0, class))];
        let (ints, floats): (Vec<Value>, _) = args[1..].iter().partition(|arg| self.kind(**arg).is_int());
        let places = ints.into_iter().zip(ARGUMENTS.map(int));
        for (value, place) in places.chain(floats.into_iter().zip((0..).map(|number| float(number, class)))) {
            operands.push(Operand::reg_fixed_use(self.reg(value).vreg, place));
        }
        self.emit(Code::Call_rm64, &[Arg::Use(callee)]).operands.extend(operands);
    }

    pub fn emit(&mut self, code: Code, args: &[Arg]) -> &mut Inst {
        self.insts.push_mut(Inst::new(code, args))
    }

    pub fn kind(&self, value: Value) -> Type {
        self.function.dfg.value_type(value)
    }

    pub fn fresh(&mut self, kind: Type) -> Reg {
        let class = match kind.bytes() {
            _ if kind.is_int() => RegClass::Int,
            ..=16 => self.program.scalar_class(),
            _ => RegClass::Vector,
        };
        self.program.vregs += 1;
        Reg { vreg: VReg::new(self.program.vregs - 1, class), size: size(kind) }
    }

    /// Emits an instruction whose first operand is a new register.
    pub fn make(&mut self, kind: Type, code: Code, sources: &[Arg]) -> Reg {
        let to = self.fresh(kind);
        self.emit(code, &[&[Arg::Def(to)], sources].concat());
        to
    }

    /// The register that the value's own instruction sets.
    pub fn own(&mut self, value: Value) -> Reg {
        let vreg = self.vregs[value].unwrap_or_else(|| self.fresh(self.kind(value)).vreg);
        self.vregs[value] = Some(vreg);
        Reg { vreg, size: size(self.kind(value)) }
    }

    /// The instruction that makes a value, and its arguments, seen through whatever leaves its bits where they are.
    pub fn source(&self, value: Value) -> Option<(InstructionData, &'a [Value])> {
        let dfg = &self.function.dfg;
        let inst = dfg.value_def(self.origin(value)).inst()?;
        Some((dfg.insts[inst], dfg.inst_args(inst)))
    }

    /// The arguments of a value that is made by this opcode nearby, and used only once.
    pub fn made_by(&self, opcode: Opcode, value: Value) -> Option<&'a [Value]> {
        let (data, args) = self.source(value)?;
        (data.opcode() == opcode && self.is_spent(value)).then_some(args)
    }

    /// Whether it is made nearby, for this use alone.
    pub fn is_spent(&self, value: Value) -> bool {
        self.uses[value] == 1 && self.is_near(value)
    }

    pub fn is_near(&self, value: Value) -> bool {
        let (inst, layout) = (self.function.dfg.value_def(self.origin(value)).inst(), &self.function.layout);
        inst.is_some_and(|inst| layout.inst_block(inst) == layout.inst_block(self.current))
    }

    pub fn origin(&self, value: Value) -> Value {
        let dfg = &self.function.dfg;
        match dfg.value_def(value).inst().map(|inst| dfg.insts[inst]) {
            Some(InstructionData::LoadNoOffset { opcode: Opcode::Bitcast, arg, .. })
                if self.kind(arg).is_vector() =>
            {
                self.origin(arg)
            }
            Some(InstructionData::Unary { opcode: Opcode::Uextend, arg }) => self.origin(arg),
            _ => value,
        }
    }

    pub fn constant(&self, value: Value) -> Option<i64> {
        let InstructionData::UnaryImm { imm, .. } = self.source(value)?.0 else { return None };
        Some(imm.bits())
    }

    pub fn small(&self, value: Value) -> Option<i32> {
        self.constant(value)?.try_into().ok()
    }

    pub fn load_integer(&mut self, number: i64) -> Reg {
        match number.try_into() {
            Ok(small) => self.make(I64, Code::Mov_rm64_imm32, &[Arg::Int(small)]),
            Err(_) => self.make(I64, Code::Mov_r64_imm64, &[Arg::Long(number as u64)]),
        }
    }

    /// An integer constant is made anew at each use, which keeps it out of the registers.
    pub fn reg(&mut self, value: Value) -> Reg {
        match self.constant(value) {
            Some(number) => self.load_integer(number),
            None => self.own(self.origin(value)),
        }
    }

    /// Whether the instruction in hand can read the value straight from memory.
    pub fn folds(&self, value: Value) -> bool {
        let Some(inst) = self.function.dfg.value_def(self.origin(value)).inst() else { return false };
        match self.function.dfg.insts[inst].opcode() {
            Opcode::Load => self.uses[value] == 1 && self.epochs[inst] == self.epochs[self.current],
            Opcode::F64const | Opcode::Vconst => self.is_near(value),
            _ => false,
        }
    }

    /// For an operand that may be a register or memory.
    pub fn any(&mut self, value: Value) -> Arg {
        match self.folds(value).then(|| self.place_of(value)).flatten() {
            Some(address) => Arg::Memory(address),
            None if self.is_near(value) => Arg::Use(self.reg(value)),
            None => Arg::Any(self.reg(value)),
        }
    }

    /// Where a load or a constant reads.
    fn place_of(&mut self, value: Value) -> Option<Address> {
        Some(match self.source(value)?.0 {
            InstructionData::Load { arg, offset, .. } => self.address(arg, offset.into()),
            InstructionData::UnaryIeee64 { imm, .. } => self.pooled(&imm.bits().to_le_bytes()),
            InstructionData::UnaryConst { constant_handle, .. } => {
                self.pooled(self.function.dfg.constants.get(constant_handle).as_slice())
            }
            _ => return None,
        })
    }

    pub fn pooled(&mut self, bytes: &[u8]) -> Address {
        let pool = &mut self.program.constants;
        let offset = *self.constants.entry(bytes.to_vec()).or_insert_with(|| {
            pool.resize(pool.len().next_multiple_of(bytes.len()), 0);
            pool.extend(bytes);
            (pool.len() - bytes.len()) as i32
        });
        Address { base: Base::Constants, index: None, offset }
    }

    pub fn address(&mut self, value: Value, offset: i32) -> Address {
        match self.source(value) {
            Some((InstructionData::StackAddr { stack_slot, offset: within, .. }, _)) => {
                let offset = offset + self.slots[stack_slot] + i32::from(within);
                Address { base: Base::Frame, index: None, offset }
            }
            Some((data, &[x, y])) if data.opcode() == Opcode::Iadd && self.is_near(value) => {
                self.sum(x, y, offset)
            }
            _ => Address { base: Base::Reg(self.reg(value).vreg), index: None, offset },
        }
    }

    pub fn sum(&mut self, x: Value, y: Value, offset: i32) -> Address {
        let is_in_frame = self.source(x).is_some_and(|(data, _)| data.opcode() == Opcode::StackAddr);
        let base = if is_in_frame {
            self.address(x, offset)
        } else {
            Address { base: Base::Reg(self.reg(x).vreg), index: None, offset }
        };
        if let Some(offset) = self.small(y).and_then(|number| number.checked_add(base.offset)) {
            return Address { offset, ..base };
        }
        let (index, scale) = match self.made_by(Opcode::Ishl, y) {
            Some(&[index, shift]) if self.constant(shift) == Some(3) => (index, 8),
            _ => (y, 1),
        };
        Address { index: Some((self.reg(index).vreg, scale)), ..base }
    }
}

fn size(kind: Type) -> Register {
    match kind.bytes() {
        _ if kind.is_int() => Register::RAX,
        ..=16 => Register::XMM0,
        32 => Register::YMM0,
        _ => Register::ZMM0,
    }
}

/// The load and the store.
pub fn moves(kind: Type) -> [Code; 2] {
    match size(kind) {
        _ if kind == F64 => [Code::VEX_Vmovsd_xmm_m64, Code::VEX_Vmovsd_m64_xmm],
        size => moves_of(size),
    }
}

pub fn moves_of(size: Register) -> [Code; 2] {
    match size {
        Register::RAX => [Code::Mov_r64_rm64, Code::Mov_rm64_r64],
        Register::XMM0 => [Code::VEX_Vmovups_xmm_xmmm128, Code::VEX_Vmovups_xmmm128_xmm],
        Register::YMM0 => [Code::VEX_Vmovups_ymm_ymmm256, Code::VEX_Vmovups_ymmm256_ymm],
        _ => [Code::EVEX_Vmovupd_zmm_k1z_zmmm512, Code::EVEX_Vmovupd_zmmm512_k1z_zmm],
    }
}
