//! Instructions whose results are floating-point numbers or vectors.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::F64;
use cranelift_codegen::ir::{InstructionData, Opcode, Type, Value};
use iced_x86::Code::{self, *};
use iced_x86::Register;

use super::program::Arg::{Byte, Def, Memory, Named, Tied, Use};
use super::program::{Arg, Reg};
use super::select::Selector;

/// An operation's code for one number, for four and for eight. Vectors of two only ever stand for one number.
#[derive(Clone, Copy)]
struct Codes(Code, Code, Code);

#[rustfmt::skip]
mod codes {
    use super::{Codes, Code::*};

    pub const ADD: Codes = Codes(VEX_Vaddsd_xmm_xmm_xmmm64, VEX_Vaddpd_ymm_ymm_ymmm256, EVEX_Vaddpd_zmm_k1z_zmm_zmmm512b64_er);
    pub const SUBTRACT: Codes = Codes(VEX_Vsubsd_xmm_xmm_xmmm64, VEX_Vsubpd_ymm_ymm_ymmm256, EVEX_Vsubpd_zmm_k1z_zmm_zmmm512b64_er);
    pub const MULTIPLY: Codes = Codes(VEX_Vmulsd_xmm_xmm_xmmm64, VEX_Vmulpd_ymm_ymm_ymmm256, EVEX_Vmulpd_zmm_k1z_zmm_zmmm512b64_er);
    pub const DIVIDE: Codes = Codes(VEX_Vdivsd_xmm_xmm_xmmm64, VEX_Vdivpd_ymm_ymm_ymmm256, EVEX_Vdivpd_zmm_k1z_zmm_zmmm512b64_er);
    pub const MIN: Codes = Codes(VEX_Vminsd_xmm_xmm_xmmm64, VEX_Vminpd_ymm_ymm_ymmm256, EVEX_Vminpd_zmm_k1z_zmm_zmmm512b64_sae);
    pub const MAX: Codes = Codes(VEX_Vmaxsd_xmm_xmm_xmmm64, VEX_Vmaxpd_ymm_ymm_ymmm256, EVEX_Vmaxpd_zmm_k1z_zmm_zmmm512b64_sae);
    pub const FUSED: Codes = Codes(VEX_Vfmadd213sd_xmm_xmm_xmmm64, VEX_Vfmadd213pd_ymm_ymm_ymmm256, EVEX_Vfmadd213pd_zmm_k1z_zmm_zmmm512b64_er);
    pub const ACCUMULATE: Codes = Codes(VEX_Vfmadd231sd_xmm_xmm_xmmm64, VEX_Vfmadd231pd_ymm_ymm_ymmm256, EVEX_Vfmadd231pd_zmm_k1z_zmm_zmmm512b64_er);
    pub const DEDUCT: Codes = Codes(VEX_Vfmsub231sd_xmm_xmm_xmmm64, VEX_Vfmsub231pd_ymm_ymm_ymmm256, EVEX_Vfmsub231pd_zmm_k1z_zmm_zmmm512b64_er);
    pub const ROOT: Codes = Codes(VEX_Vsqrtpd_xmm_xmmm128, VEX_Vsqrtpd_ymm_ymmm256, EVEX_Vsqrtpd_zmm_k1z_zmmm512b64_er);
    pub const ROUND: Codes = Codes(VEX_Vroundpd_xmm_xmmm128_imm8, VEX_Vroundpd_ymm_ymmm256_imm8, EVEX_Vrndscalepd_zmm_k1z_zmmm512b64_imm8_sae);
    pub const COMPARE: Codes = Codes(VEX_Vcmppd_xmm_xmm_xmmm128_imm8, VEX_Vcmppd_ymm_ymm_ymmm256_imm8, EVEX_Vcmppd_kr_k1_zmm_zmmm512b64_imm8_sae);
    pub const BLEND: Codes = Codes(VEX_Vblendvpd_xmm_xmm_xmmm128_xmm, VEX_Vblendvpd_ymm_ymm_ymmm256_ymm, EVEX_Vblendmpd_zmm_k1z_zmm_zmmm512b64);
    pub const SPLAT: Codes = Codes(VEX_Vmovddup_xmm_xmmm64, VEX_Vpbroadcastq_ymm_xmmm64, EVEX_Vbroadcastsd_zmm_k1z_xmmm64);
    pub const AND: Codes = Codes(VEX_Vpand_xmm_xmm_xmmm128, VEX_Vpand_ymm_ymm_ymmm256, EVEX_Vpandq_zmm_k1z_zmm_zmmm512b64);
    pub const OR: Codes = Codes(VEX_Vpor_xmm_xmm_xmmm128, VEX_Vpor_ymm_ymm_ymmm256, EVEX_Vporq_zmm_k1z_zmm_zmmm512b64);
    pub const XOR: Codes = Codes(VEX_Vpxor_xmm_xmm_xmmm128, VEX_Vpxor_ymm_ymm_ymmm256, EVEX_Vpxorq_zmm_k1z_zmm_zmmm512b64);
    pub const ADD_WHOLE: Codes = Codes(INVALID, VEX_Vpaddq_ymm_ymm_ymmm256, EVEX_Vpaddq_zmm_k1z_zmm_zmmm512b64);
    pub const SUBTRACT_WHOLE: Codes = Codes(INVALID, VEX_Vpsubq_ymm_ymm_ymmm256, EVEX_Vpsubq_zmm_k1z_zmm_zmmm512b64);
    pub const LEFT: Codes = Codes(INVALID, VEX_Vpsllq_ymm_ymm_imm8, EVEX_Vpsllq_zmm_k1z_zmmm512b64_imm8);
    pub const RIGHT: Codes = Codes(INVALID, VEX_Vpsrlq_ymm_ymm_imm8, EVEX_Vpsrlq_zmm_k1z_zmmm512b64_imm8);
    pub const EQUAL: Codes = Codes(INVALID, VEX_Vpcmpeqq_ymm_ymm_ymmm256, EVEX_Vpcmpeqq_kr_k1_zmm_zmmm512b64);
    pub const GREATER: Codes = Codes(INVALID, VEX_Vpcmpgtq_ymm_ymm_ymmm256, EVEX_Vpcmpgtq_kr_k1_zmm_zmmm512b64);
}
use codes::*;

impl Codes {
    fn of(self, reg: Reg) -> Code {
        match reg.size {
            Register::XMM0 => self.0,
            Register::YMM0 => self.1,
            _ => self.2,
        }
    }
}

/// Each fails for a NaN, but for `NotEqual`.
pub fn predicate(test: FloatCC) -> Arg {
    Byte(match test {
        FloatCC::Equal => 0,
        FloatCC::LessThan => 1,
        FloatCC::LessThanOrEqual => 2,
        FloatCC::GreaterThanOrEqual => 13,
        FloatCC::GreaterThan => 14,
        _ => 4,
    })
}

impl Selector<'_> {
    fn binary(&mut self, to: Reg, codes: Codes, x: Value, y: Value) {
        let [x, y] = [Use(self.reg(x)), self.any(y)];
        self.emit(codes.of(to), &[Def(to), x, y]);
    }

    /// Puts last the one of two operands that is likelier to be in memory.
    fn nearer_first(&self, args: &[Value]) -> [Value; 2] {
        let remoteness = |value: Value| (self.folds(value), !self.is_near(value));
        let swaps = usize::from(remoteness(args[0]) > remoteness(args[1]));
        [args[swaps], args[1 - swaps]]
    }

    fn commuting(&mut self, to: Reg, codes: Codes, args: &[Value]) {
        let [x, y] = self.nearer_first(args);
        self.binary(to, codes, x, y);
    }

    /// These read a whole vector, which a scalar in memory is not.
    fn bitwise(&mut self, to: Reg, codes: Codes, args: &[Value]) {
        if self.kind(args[0]) != F64 {
            return self.commuting(to, codes, args);
        }
        let [x, y] = [0, 1].map(|index| Use(self.reg(args[index])));
        self.emit(codes.of(to), &[Def(to), x, y]);
    }

    fn unary(&mut self, to: Reg, codes: Codes, x: Value, last: &[Arg]) {
        let x = self.reg(x);
        self.emit(codes.of(to), &[&[Def(to), Use(x)], last].concat());
    }

    pub fn in_every_lane(&mut self, kind: Type, bits: u64) -> Arg {
        Memory(self.pooled(&bits.to_le_bytes().repeat(kind.lane_count().max(2) as usize)))
    }

    pub fn number(&mut self, data: InstructionData, result: Value, args: &[Value]) -> Option<()> {
        let (to, kind) = (self.own(result), self.kind(result));
        match data.opcode() {
            Opcode::Fadd => self.commuting(to, ADD, args),
            Opcode::Fmul => self.commuting(to, MULTIPLY, args),
            Opcode::Iadd => self.commuting(to, ADD_WHOLE, args),
            Opcode::Fsub => self.binary(to, SUBTRACT, args[0], args[1]),
            Opcode::Fdiv => self.binary(to, DIVIDE, args[0], args[1]),
            Opcode::Isub => self.binary(to, SUBTRACT_WHOLE, args[0], args[1]),
            Opcode::Imul => self.multiply_whole(to, kind, args),
            Opcode::Band => self.bitwise(to, AND, args),
            Opcode::Bxor => self.bitwise(to, XOR, args),
            Opcode::Bor => self.or(to, args),
            Opcode::Ishl => self.unary(to, LEFT, args[0], &[Byte(self.constant(args[1])? as u8)]),
            Opcode::Ushr => self.unary(to, RIGHT, args[0], &[Byte(self.constant(args[1])? as u8)]),
            Opcode::Sqrt => self.unary(to, ROOT, args[0], &[]),
            Opcode::Nearest => self.unary(to, ROUND, args[0], &[Byte(8)]),
            Opcode::Floor => self.unary(to, ROUND, args[0], &[Byte(9)]),
            Opcode::Trunc => self.unary(to, ROUND, args[0], &[Byte(11)]),
            Opcode::Fneg => {
                let sign = self.in_every_lane(kind, 1 << 63);
                self.unary(to, XOR, args[0], &[sign]);
            }
            Opcode::Fma => self.fused(to, args),
            Opcode::Fcmp | Opcode::Icmp if to.size == Register::ZMM0 => {
                self.comparison(Named(Register::K1), result)?;
                self.emit(EVEX_Vpmovm2q_zmm_kr, &[Def(to), Named(Register::K1)]);
            }
            Opcode::Fcmp | Opcode::Icmp => self.comparison(Def(to), result)?,
            Opcode::Select => self.extreme(to, args)?,
            Opcode::Bitselect => self.blend(to, args),
            Opcode::Splat => self.splat(to, args[0]),
            Opcode::Extractlane => {
                let x = self.reg(args[0]);
                self.emit(VEX_Vmovups_xmm_xmmm128, &[Def(to), Use(x)]);
            }
            Opcode::Bitcast => {
                let x = self.reg(args[0]);
                self.emit(VEX_Vmovq_xmm_rm64, &[Def(to), Use(x)]);
            }
            Opcode::FcvtFromSint if kind == F64 => {
                // The rest of the register is copied from this, which waits for nothing else.
                let x = self.reg(args[0]);
                let rest = self.make(F64, VEX_Vmovq_xmm_rm64, &[Use(x)]);
                self.emit(VEX_Vcvtsi2sd_xmm_xmm_rm64, &[Def(to), Use(rest), Use(x)]);
            }
            _ => return None,
        }
        Some(())
    }

    /// The instruction overwrites a factor or the addend, which had better not be needed again.
    fn fused(&mut self, to: Reg, args: &[Value]) {
        let is_expendable = |value: Value| self.is_spent(value) && !self.folds(value);
        let negated = self.made_by(Opcode::Fneg, args[2]).map(|args| args[0]);
        let has_remote_factor = args[..2].iter().any(|factor| self.folds(*factor) || !self.is_near(*factor));
        if negated.is_some() || is_expendable(args[2]) && (has_remote_factor || !is_expendable(args[0])) {
            let ([x, y], codes) = (self.nearer_first(args), negated.map_or(ACCUMULATE, |_| DEDUCT));
            let (sum, x, y) = (self.reg(negated.unwrap_or(args[2])), self.reg(x), self.any(y));
            self.emit(codes.of(to), &[Tied(to, sum), Use(x), y]);
        } else {
            let spent = usize::from(!self.is_spent(args[0]));
            let (x, y, z) = (self.reg(args[1 - spent]), self.reg(args[spent]), self.any(args[2]));
            self.emit(FUSED.of(to), &[Tied(to, y), Use(x), z]);
        }
    }

    fn or(&mut self, to: Reg, args: &[Value]) {
        const FIRST_AND_SECOND_OR_THIRD: u8 = 0xEA;
        let Some(&[x, y]) = self.made_by(Opcode::Band, args[0]).filter(|_| to.size == Register::ZMM0) else {
            return self.bitwise(to, OR, args);
        };
        let args =
            [Tied(to, self.reg(x)), Use(self.reg(y)), self.any(args[1]), Byte(FIRST_AND_SECOND_OR_THIRD)];
        self.emit(EVEX_Vpternlogq_zmm_k1z_zmm_zmmm512b64_imm8, &args);
    }

    /// AVX2 multiplies only halves.
    fn multiply_whole(&mut self, to: Reg, kind: Type, args: &[Value]) {
        if to.size == Register::ZMM0 {
            return self.commuting(to, Codes(INVALID, INVALID, EVEX_Vpmullq_zmm_k1z_zmm_zmmm512b64), args);
        }
        let [x, y] = [0, 1].map(|index| Use(self.reg(args[index])));
        let [x_high, y_high] = [x, y].map(|whole| Use(self.make(kind, RIGHT.1, &[whole, Byte(32)])));
        let [low, first, second] = [[x, y], [x_high, y], [x, y_high]]
            .map(|halves| Use(self.make(kind, VEX_Vpmuludq_ymm_ymm_ymmm256, &halves)));
        let middle = self.make(kind, ADD_WHOLE.1, &[first, second]);
        let high = self.make(kind, LEFT.1, &[Use(middle), Byte(32)]);
        self.emit(ADD_WHOLE.1, &[Def(to), low, Use(high)]);
    }

    fn comparison(&mut self, to: Arg, mask: Value) -> Option<()> {
        let (data, args) = self.source(mask)?;
        let (codes, test) = match data {
            InstructionData::FloatCompare { cond, .. } => (COMPARE, Some(predicate(cond))),
            InstructionData::IntCompare { cond: IntCC::Equal, .. } => (EQUAL, None),
            InstructionData::IntCompare { cond: IntCC::SignedGreaterThan, .. } => (GREATER, None),
            _ => return None,
        };
        let (x, y) = (self.reg(args[0]), self.any(args[1]));
        self.emit(codes.of(x), &[&[to, Use(x), y], test.as_slice()].concat());
        Some(())
    }

    /// Comparing again is as quick as keeping a mask in a vector.
    pub fn mask_in_k1(&mut self, mask: Value) {
        if !self.is_near(mask) || self.comparison(Named(Register::K1), mask).is_none() {
            let mask = self.reg(mask);
            self.emit(EVEX_Vpmovq2m_kr_zmm, &[Named(Register::K1), Use(mask)]);
        }
    }

    /// A choice of the lesser or the greater of the two numbers compared.
    fn extreme(&mut self, to: Reg, args: &[Value]) -> Option<()> {
        let (InstructionData::FloatCompare { cond: FloatCC::LessThan, .. }, compared) =
            self.source(args[0])?
        else {
            return None;
        };
        let is_swapped = compared == [args[2], args[1]];
        (compared == &args[1..] || is_swapped)
            .then(|| self.binary(to, if is_swapped { MAX } else { MIN }, args[1], args[2]))
    }

    /// Every mask is all ones or all zeros in each lane.
    fn blend(&mut self, to: Reg, args: &[Value]) {
        if self.extreme(to, args).is_some() {
            return;
        }
        let [no, yes] = [Use(self.reg(args[2])), self.any(args[1])];
        if to.size == Register::ZMM0 {
            self.mask_in_k1(args[0]);
            self.emit(BLEND.2, &[Def(to), no, yes]).mask = Register::K1;
        } else {
            let mask = self.reg(args[0]);
            self.emit(BLEND.of(to), &[Def(to), no, yes, Use(mask)]);
        }
    }

    fn splat(&mut self, to: Reg, value: Value) {
        let (code, from) = match self.any(value) {
            from @ Memory(_) => (SPLAT.of(to), from),
            // Only the low lane counts, and a plain move takes no time.
            Use(from) | Arg::Any(from) if to.size == Register::XMM0 && self.kind(value) == F64 => {
                (VEX_Vmovups_xmm_xmmm128, Use(from))
            }
            from if self.kind(value) == F64 => (SPLAT.of(to), from),
            Use(from) | Arg::Any(from) if to.size == Register::ZMM0 => {
                (EVEX_Vpbroadcastq_zmm_k1z_r64, Use(from))
            }
            from => (SPLAT.of(to), Use(self.make(F64, VEX_Vmovq_xmm_rm64, &[from]))),
        };
        self.emit(code, &[Def(to), from]);
    }
}
