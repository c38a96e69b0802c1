//! Instructions for the intrinsics, which move numbers between lanes.

use cranelift_codegen::ir::types::{F64, F64X2};
use cranelift_codegen::ir::{Type, Value};
use iced_x86::Code::*;
use iced_x86::Register;

use super::intrinsic::Intrinsic;
use super::program::Arg::{Byte, Def, Memory, Named, Tied, Use};
use super::program::{Arg, Reg};
use super::select::Selector;

impl Selector<'_> {
    pub fn intrinsic(&mut self, intrinsic: Intrinsic, result: Option<Value>, args: &[Value]) -> Option<()> {
        let is_eight = self.program.width == 8;
        let Some(result) = result else {
            let (place, value) = (Memory(self.address(args[0], 0)), Use(self.reg(args[2])));
            if is_eight {
                self.with_lanes(args[1], EVEX_Vmovupd_zmmm512_k1z_zmm, &[place, value]);
            } else {
                let lanes = Use(self.reg(args[1]));
                self.emit(VEX_Vmaskmovpd_m256_ymm_ymm, &[place, lanes, value]);
            }
            return Some(());
        };
        let (to, kind) = (self.own(result), self.kind(result));
        match intrinsic {
            Intrinsic::Pack => {
                let mut pairs: Vec<Arg> = args.chunks(2).map(|pair| Use(self.pair(pair))).collect();
                pairs.resize(pairs.len().next_multiple_of(2), pairs[0]);
                self.join(to, kind, &pairs);
            }
            Intrinsic::LoadPairs => {
                let pairs: Vec<Arg> = args.iter().map(|address| Memory(self.address(*address, 0))).collect();
                self.join(to, kind, &pairs);
            }
            Intrinsic::Evens | Intrinsic::Odds => {
                let code = match (intrinsic == Intrinsic::Evens, is_eight) {
                    (true, true) => EVEX_Vunpcklpd_zmm_k1z_zmm_zmmm512b64,
                    (true, false) => VEX_Vunpcklpd_ymm_ymm_ymmm256,
                    (false, true) => EVEX_Vunpckhpd_zmm_k1z_zmm_zmmm512b64,
                    (false, false) => VEX_Vunpckhpd_ymm_ymm_ymmm256,
                };
                let args = [Def(to), Use(self.reg(args[0])), Use(self.reg(args[1]))];
                self.emit(code, &args);
            }
            Intrinsic::Permute => self.permute(to, kind, args[0], args[1]),
            Intrinsic::PermuteTwo => {
                let args = [Tied(to, self.reg(args[2])), Use(self.reg(args[0])), self.any(args[1])];
                self.emit(EVEX_Vpermi2pd_zmm_k1z_zmm_zmmm512b64, &args);
            }
            Intrinsic::Total => self.total(to, args[0]),
            Intrinsic::Slide => self.slide(to, kind, args[0], args[1], self.constant(args[2])? as u8),
            Intrinsic::LoadSome | Intrinsic::StoreSome => {
                let place = Memory(self.address(args[0], 0));
                if is_eight {
                    self.with_lanes(args[1], EVEX_Vmovupd_zmm_k1z_zmmm512, &[Def(to), place]);
                } else {
                    let lanes = Use(self.reg(args[1]));
                    self.emit(VEX_Vmaskmovpd_ymm_ymm_m256, &[Def(to), lanes, place]);
                }
            }
        }
        Some(())
    }

    fn with_lanes(&mut self, lanes: Value, code: iced_x86::Code, args: &[Arg]) {
        let lanes = self.reg(lanes).sized(Register::EAX);
        self.emit(VEX_Kmovb_kr_r32, &[Named(Register::K2), Use(lanes)]);
        self.emit(code, args).mask = Register::K2;
    }

    fn pair(&mut self, numbers: &[Value]) -> Reg {
        let &[low, high] = numbers else { return self.reg(numbers[0]) };
        let low = Use(self.reg(low));
        match self.any(high) {
            high @ Memory(_) => self.make(F64X2, VEX_Vmovhpd_xmm_xmm_m64, &[low, high]),
            _ => {
                let high = Use(self.reg(high));
                self.make(F64X2, VEX_Vunpcklpd_xmm_xmm_xmmm128, &[low, high])
            }
        }
    }

    /// Each pair is in a register or in memory.
    fn join(&mut self, to: Reg, kind: Type, pairs: &[Arg]) {
        let count = pairs.len();
        let insert = if to.size == Register::ZMM0 {
            EVEX_Vinsertf64x2_ymm_k1z_ymm_xmmm128_imm8
        } else {
            VEX_Vinsertf128_ymm_ymm_xmmm128_imm8
        };
        let mut halves = Vec::new();
        for pairs in pairs.chunks(2) {
            let low = match pairs[0] {
                Use(low) => low,
                place => self.make(F64, VEX_Vmovups_xmm_xmmm128, &[place]),
            };
            let half = if count == 2 { to } else { self.fresh(kind) }.sized(Register::YMM0);
            self.emit(insert, &[Def(half), Use(low.sized(Register::YMM0)), pairs[1], Byte(1)]);
            halves.push(half);
        }
        if let [low, high] = halves[..] {
            let args = [Def(to), Use(low.sized(Register::ZMM0)), Use(high), Byte(1)];
            self.emit(EVEX_Vinsertf64x4_zmm_k1z_zmm_ymmm256_imm8, &args);
        }
    }

    fn total(&mut self, to: Reg, vector: Value) {
        let (mut sum, kind) = (self.reg(vector), self.kind(vector));
        let mut codes = [VEX_Vextractf128_xmmm128_ymm_imm8, VEX_Vaddpd_xmm_xmm_xmmm128];
        if sum.size == Register::ZMM0 {
            let [upper, four] = [(); 2].map(|()| self.fresh(kind).sized(Register::YMM0));
            self.emit(EVEX_Vextractf64x4_ymmm256_k1z_zmm_imm8, &[Def(upper), Use(sum), Byte(1)]);
            let args = [Def(four), Use(sum.sized(Register::YMM0)), Use(upper)];
            self.emit(EVEX_Vaddpd_ymm_k1z_ymm_ymmm256b64, &args);
            (sum, codes) =
                (four, [EVEX_Vextractf64x2_xmmm128_k1z_ymm_imm8, EVEX_Vaddpd_xmm_k1z_xmm_xmmm128b64]);
        }
        let upper = Use(self.make(F64X2, codes[0], &[Use(sum), Byte(1)]));
        let two = Use(self.make(F64X2, codes[1], &[Use(sum.sized(Register::XMM0)), upper]));
        let upper = Use(self.make(F64, VEX_Vunpckhpd_xmm_xmm_xmmm128, &[two, two]));
        self.emit(VEX_Vaddsd_xmm_xmm_xmmm64, &[Def(to), two, upper]);
    }

    fn permute(&mut self, to: Reg, kind: Type, vector: Value, lanes: Value) {
        const LOW_HALVES_TWICE: Arg = Byte(0b1010_0000);
        let (lanes, vector) = (Use(self.reg(lanes)), self.any(vector));
        if to.size == Register::ZMM0 {
            self.emit(EVEX_Vpermpd_zmm_k1z_zmm_zmmm512b64, &[Def(to), lanes, vector]);
            return;
        }
        // AVX2 permutes only halves of numbers, so lane n becomes halves 2n and 2n + 1.
        let doubled = Use(self.make(kind, VEX_Vpaddq_ymm_ymm_ymmm256, &[lanes, lanes]));
        let both = Use(self.make(kind, VEX_Vpshufd_ymm_ymmm256_imm8, &[doubled, LOW_HALVES_TWICE]));
        let odd = self.in_every_lane(kind, 1 << 32);
        let halves = Use(self.make(kind, VEX_Vpor_ymm_ymm_ymmm256, &[both, odd]));
        self.emit(VEX_Vpermd_ymm_ymm_ymmm256, &[Def(to), halves, vector]);
    }

    fn slide(&mut self, to: Reg, kind: Type, before: Value, now: Value, lanes: u8) {
        const MIDDLE_HALVES: Arg = Byte(0x21);
        let [before, now] = [before, now].map(|vector| Use(self.reg(vector)));
        if to.size == Register::ZMM0 {
            self.emit(EVEX_Valignq_zmm_k1z_zmm_zmmm512b64_imm8, &[Def(to), now, before, Byte(8 - lanes)]);
        } else if lanes == 2 {
            self.emit(VEX_Vperm2f128_ymm_ymm_ymmm256_imm8, &[Def(to), before, now, MIDDLE_HALVES]);
        } else {
            let middle = self.make(kind, VEX_Vperm2f128_ymm_ymm_ymmm256_imm8, &[before, now, MIDDLE_HALVES]);
            self.emit(VEX_Vshufpd_ymm_ymm_ymmm256_imm8, &[Def(to), Use(middle), now, Byte(0b0101)]);
        }
    }
}
