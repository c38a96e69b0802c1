//! Instructions whose results are scalar integers or flags.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstructionData, Opcode, Value};
use iced_x86::Code::{self, *};
use iced_x86::Register;
use regalloc2::Operand;

use super::numbers::predicate;
use super::program::Arg::{Byte, Def, Int, Memory, Named, Tied, Use};
use super::program::{Arg, RAX, RDX, Reg, int};
use super::select::Selector;

/// The jump and the move that a condition allows.
pub fn conditional(condition: IntCC) -> [Code; 2] {
    match condition {
        IntCC::Equal => [Je_rel32_64, Cmove_r64_rm64],
        IntCC::NotEqual => [Jne_rel32_64, Cmovne_r64_rm64],
        IntCC::SignedLessThan => [Jl_rel32_64, Cmovl_r64_rm64],
        IntCC::SignedGreaterThanOrEqual => [Jge_rel32_64, Cmovge_r64_rm64],
        IntCC::SignedGreaterThan => [Jg_rel32_64, Cmovg_r64_rm64],
        IntCC::SignedLessThanOrEqual => [Jle_rel32_64, Cmovle_r64_rm64],
        IntCC::UnsignedLessThan => [Jb_rel32_64, Cmovb_r64_rm64],
        IntCC::UnsignedGreaterThanOrEqual => [Jae_rel32_64, Cmovae_r64_rm64],
        IntCC::UnsignedGreaterThan => [Ja_rel32_64, Cmova_r64_rm64],
        IntCC::UnsignedLessThanOrEqual => [Jbe_rel32_64, Cmovbe_r64_rm64],
    }
}

impl Selector<'_> {
    /// Sets the flags, and gives the condition under which the value is not 0. No move disturbs them.
    pub fn test(&mut self, value: Value) -> IntCC {
        let bits = match self.source(value) {
            Some((InstructionData::IntCompare { cond, .. }, &[x, y])) => {
                self.compare(x, y);
                return cond;
            }
            Some((InstructionData::FloatCompare { cond, .. }, &[x, y])) => {
                let (condition, high, low) = match cond {
                    FloatCC::GreaterThan => (IntCC::UnsignedGreaterThan, x, y),
                    FloatCC::LessThan => (IntCC::UnsignedGreaterThan, y, x),
                    FloatCC::GreaterThanOrEqual => (IntCC::UnsignedGreaterThanOrEqual, x, y),
                    FloatCC::LessThanOrEqual => (IntCC::UnsignedGreaterThanOrEqual, y, x),
                    _ => (IntCC::NotEqual, x, y),
                };
                let [high, low] = [Use(self.reg(high)), self.any(low)];
                if condition != IntCC::NotEqual {
                    self.emit(VEX_Vucomisd_xmm_xmmm64, &[high, low]);
                    return condition;
                }
                let mask = self.make(F64, VEX_Vcmpsd_xmm_xmm_xmmm64_imm8, &[high, low, predicate(cond)]);
                self.make(I64, VEX_Vmovq_rm64_xmm, &[Use(mask)])
            }
            Some((data, &[x, y])) if data.opcode() == Opcode::Bxor && self.is_near(value) => {
                self.compare(x, y);
                return IntCC::NotEqual;
            }
            Some((data, &[x, y])) if data.opcode() == Opcode::Band && self.is_near(value) => {
                let [x, y] = [self.any(y), Use(self.reg(x))];
                self.emit(Test_rm64_r64, &[x, y]);
                return IntCC::NotEqual;
            }
            _ => self.reg(value),
        };
        self.emit(Test_rm64_r64, &[Use(bits), Use(bits)]);
        IntCC::NotEqual
    }

    fn compare(&mut self, x: Value, y: Value) {
        let (x, (code, y)) = (self.reg(x), self.right(y, [Cmp_r64_rm64, Cmp_rm64_imm32]));
        self.emit(code, &[Use(x), y]);
    }

    /// A right operand, with the first code or, for a small constant, the second.
    fn right(&mut self, value: Value, [plain, immediate]: [Code; 2]) -> (Code, Arg) {
        match self.small(value) {
            Some(number) => (immediate, Int(number)),
            None => (plain, self.any(value)),
        }
    }

    fn in_place(&mut self, to: Reg, args: &[Value], codes: [Code; 2]) {
        let (x, (code, y)) = (self.reg(args[0]), self.right(args[1], codes));
        self.emit(code, &[Tied(to, x), y]);
    }

    fn shift(&mut self, to: Reg, args: &[Value], [variable, immediate]: [Code; 2]) {
        let x = self.reg(args[0]);
        if let Some(amount) = self.constant(args[1]) {
            self.emit(immediate, &[Tied(to, x), Byte(amount as u8 % 64)]);
        } else {
            let amount = self.reg(args[1]);
            self.emit(variable, &[Def(to), Use(x), Use(amount)]);
        }
    }

    fn either(&mut self, to: Reg, args: &[Value], takes_second: IntCC) {
        let (x, y) = (self.reg(args[0]), self.reg(args[1]));
        self.emit(Cmp_r64_rm64, &[Use(x), Use(y)]);
        self.emit(conditional(takes_second)[1], &[Tied(to, x), Use(y)]);
    }

    pub fn integer(&mut self, data: InstructionData, result: Value, args: &[Value]) -> Option<()> {
        let to = self.own(result);
        match data.opcode() {
            Opcode::Iadd if self.folds(args[1]) => self.in_place(to, args, [Add_r64_rm64, Add_rm64_imm32]),
            Opcode::Iadd | Opcode::StackAddr => {
                let address = if let &[x, y] = args { self.sum(x, y, 0) } else { self.address(result, 0) };
                self.emit(Lea_r64_m, &[Def(to), Memory(address)]);
            }
            Opcode::Isub => self.in_place(to, args, [Sub_r64_rm64, Sub_rm64_imm32]),
            Opcode::Band => self.in_place(to, args, [And_r64_rm64, And_rm64_imm32]),
            Opcode::Bor => self.in_place(to, args, [Or_r64_rm64, Or_rm64_imm32]),
            Opcode::Bxor => self.in_place(to, args, [Xor_r64_rm64, Xor_rm64_imm32]),
            Opcode::Ishl => self.shift(to, args, [VEX_Shlx_r64_rm64_r64, Shl_rm64_imm8]),
            Opcode::Ushr => self.shift(to, args, [VEX_Shrx_r64_rm64_r64, Shr_rm64_imm8]),
            Opcode::Sshr => self.shift(to, args, [VEX_Sarx_r64_rm64_r64, Sar_rm64_imm8]),
            Opcode::Rotr => {
                let args = [Def(to), self.any(args[0]), Byte(self.constant(args[1])? as u8)];
                self.emit(VEX_Rorx_r64_rm64_imm8, &args);
            }
            Opcode::Umin => self.either(to, args, IntCC::UnsignedGreaterThan),
            Opcode::Umax => self.either(to, args, IntCC::UnsignedLessThan),
            Opcode::Smin => self.either(to, args, IntCC::SignedGreaterThan),
            Opcode::Smax => self.either(to, args, IntCC::SignedLessThan),
            Opcode::Icmp | Opcode::Fcmp => {
                let (no, yes, holds) = (self.load_integer(0), self.load_integer(1), self.test(result));
                self.emit(conditional(holds)[1], &[Tied(to, no), Use(yes)]);
            }
            Opcode::Select => {
                let (yes, no, holds) = (self.reg(args[1]), self.reg(args[2]), self.test(args[0]));
                self.emit(conditional(holds)[1], &[Tied(to, no), Use(yes)]);
            }
            Opcode::Udiv => {
                let (dividend, divisor) = (self.reg(args[0]), self.reg(args[1]));
                let (zero, remainder) = (self.load_integer(0), self.fresh(I64));
                self.emit(Div_rm64, &[Use(divisor)]).operands.extend([
                    Operand::reg_fixed_use(dividend.vreg, int(RAX)),
                    Operand::reg_fixed_use(zero.vreg, int(RDX)),
                    Operand::reg_fixed_def(to.vreg, int(RAX)),
                    Operand::reg_fixed_def(remainder.vreg, int(RDX)),
                ]);
            }
            Opcode::FcvtToSintSat => self.saturate(to, args[0]),
            Opcode::Extractlane => {
                let code = if self.program.width == 8 { EVEX_Vmovq_rm64_xmm } else { VEX_Vmovq_rm64_xmm };
                let lowest = self.reg(args[0]).sized(Register::XMM0);
                self.emit(code, &[Def(to), Use(lowest)]);
            }
            Opcode::VhighBits => self.high_bits(to.sized(Register::EAX), args[0]),
            opcode => {
                let x = self.reg(*args.first()?);
                let (code, args) = match opcode {
                    Opcode::Imul => (Imul_r64_rm64, vec![Tied(to, x), self.any(args[1])]),
                    Opcode::Ineg => (Neg_rm64, vec![Tied(to, x)]),
                    Opcode::Bnot => (Not_rm64, vec![Tied(to, x)]),
                    Opcode::Ctz => (Tzcnt_r64_rm64, vec![Def(to), Use(x)]),
                    Opcode::Bitcast => (VEX_Vmovq_rm64_xmm, vec![Def(to), Use(x)]),
                    Opcode::AtomicLoad => (Movzx_r64_rm8, vec![Def(to), Memory(self.address(args[0], 0))]),
                    _ => return None,
                };
                self.emit(code, &args);
            }
        }
        Some(())
    }

    /// The instruction gives the least integer for whatever does not fit.
    fn saturate(&mut self, to: Reg, value: Value) {
        let (x, too_large) = (self.reg(value), self.pooled(&(i64::MAX as f64).to_le_bytes()));
        let (plain, capped) = (self.make(I64, VEX_Vcvttsd2si_r64_xmmm64, &[Use(x)]), self.fresh(I64));
        let (most, zero) = (self.load_integer(i64::MAX), self.load_integer(0));
        self.emit(VEX_Vucomisd_xmm_xmmm64, &[Use(x), Memory(too_large)]);
        self.emit(Cmovae_r64_rm64, &[Tied(capped, plain), Use(most)]);
        self.emit(Cmovp_r64_rm64, &[Tied(to, capped), Use(zero)]);
    }

    fn high_bits(&mut self, to: Reg, mask: Value) {
        if self.program.width == 8 {
            self.mask_in_k1(mask);
            self.emit(VEX_Kmovb_r32_kr, &[Def(to), Named(Register::K1)]);
        } else {
            let mask = self.reg(mask);
            self.emit(VEX_Vmovmskpd_r32_ymm, &[Def(to), Use(mask)]);
        }
    }
}
