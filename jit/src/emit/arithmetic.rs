//! Operators, giving the same bits as their `apply`.

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, F64X2, I64};
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, Value};
use muvm_ugens::operators::{self, UNARY_CALLS};
use muvm_ugens::{Binary, Reg, Unary, Val};

use super::emitter::Emitter;

type BinaryCall = extern "C" fn(f64, f64) -> f64;

fn relation(operator: Binary) -> Option<FloatCC> {
    Some(match operator {
        Binary::Less => FloatCC::LessThan,
        Binary::LessOrEqual => FloatCC::LessThanOrEqual,
        Binary::Equal => FloatCC::Equal,
        Binary::NotEqual => FloatCC::NotEqual,
        Binary::GreaterOrEqual => FloatCC::GreaterThanOrEqual,
        Binary::Greater => FloatCC::GreaterThan,
        _ => return None,
    })
}

impl Emitter<'_, '_> {
    /// Calls a Rust function that gives a number.
    pub(super) fn call(&mut self, address: usize, arguments: &[Value]) -> Value {
        let mut signature = Signature::new(self.builder.func.signature.call_conv);
        signature.params.extend(arguments.iter().map(|argument| AbiParam::new(self.type_of(*argument))));
        signature.returns.push(AbiParam::new(F64));
        let (signature, callee) = (self.builder.import_signature(signature), self.int(address as i64));
        let call = self.builder.ins().call_indirect(signature, callee, arguments);
        self.builder.inst_results(call)[0]
    }

    /// Cranelift picks between scalar floats with a jump, which a signal makes unpredictable. So scalars too are
    /// compared and picked in vector registers, where only the low lane counts.
    fn as_vector(&mut self, value: Value) -> Value {
        if self.is_vector() { value } else { self.builder.ins().splat(F64X2, value) }
    }

    fn as_cursor(&mut self, vector: Value) -> Value {
        if self.is_vector() { vector } else { self.builder.ins().extractlane(vector, 0) }
    }

    pub(super) fn compare(&mut self, test: FloatCC, x: Value, y: Value) -> Value {
        let (x, y) = (self.as_vector(x), self.as_vector(y));
        let mask = self.builder.ins().fcmp(test, x, y);
        self.cast(self.type_of(x), mask)
    }

    pub(super) fn pick(&mut self, mask: Value, yes: Value, no: Value) -> Value {
        let (yes, no) = (self.as_vector(yes), self.as_vector(no));
        let picked = self.builder.ins().bitselect(mask, yes, no);
        self.as_cursor(picked)
    }

    /// All ones where a value is not 0.
    pub(super) fn mask(&mut self, value: Val) -> Value {
        if let Val::Reg(reg) = value
            && let Some(mask) =
                self.values.masks.get(&(reg, self.lanes.cursor)).filter(|_| !self.control.recursion.is_open())
        {
            return *mask;
        }
        let (value, zero) = (self.value(value), self.float(0.0));
        self.compare(FloatCC::NotEqual, value, zero)
    }

    /// A bit for each lane at work in which a value is not 0.
    pub(super) fn holds(&mut self, value: Val) -> Value {
        if let Val::Reg(reg) = value
            && let Some(test) =
                self.values.tests.get(&(reg, self.lanes.cursor)).filter(|_| !self.control.recursion.is_open())
        {
            return *test;
        }
        if self.is_vector() {
            let mask = self.mask(value);
            return self.active_among(mask);
        }
        let (value, zero) = (self.value(value), self.float(0.0));
        self.builder.ins().fcmp(FloatCC::NotEqual, value, zero)
    }

    /// 1 or 0, for a register whose mask is also remembered.
    fn truth(&mut self, reg: Reg, mask: Value) -> Value {
        self.values.masks.insert((reg, self.lanes.cursor), mask);
        let one = self.constant(self.type_of(mask), 1f64.to_bits());
        let truth = self.builder.ins().band(mask, one);
        self.as_cursor(truth)
    }

    pub(super) fn unary(&mut self, reg: Reg, operator: Unary, operand: Val) -> Value {
        let x = self.value(operand);
        match operator {
            Unary::Negate => self.builder.ins().fneg(x),
            Unary::Abs => self.abs(x),
            Unary::Floor => self.builder.ins().floor(x),
            Unary::Sqrt => self.builder.ins().sqrt(x),
            Unary::TwoTo => {
                let (bias, integer, float) =
                    (self.float(operators::TO_EXPONENT), self.wide(I64), self.wide(F64));
                let biased = self.builder.ins().fadd(x, bias);
                let bits = self.cast(integer, biased);
                let shifted = self.builder.ins().ishl_imm_s(bits, 52);
                self.cast(float, shifted)
            }
            Unary::Octave => {
                let (integer, float, carrier) =
                    (self.wide(I64), self.wide(F64), self.float((1u64 << 52) as f64));
                let (bits, carrier) = (self.cast(integer, x), self.cast(integer, carrier));
                let field = self.builder.ins().ushr_imm_s(bits, 52);
                let carried = self.builder.ins().bor(field, carrier);
                let (biased, bias) = (self.cast(float, carried), self.float(operators::TO_EXPONENT));
                self.builder.ins().fsub(biased, bias)
            }
            Unary::Not => {
                if !self.is_vector() {
                    let test = self.holds(operand);
                    let test = self.builder.ins().icmp_imm_s(
                        cranelift_codegen::ir::condcodes::IntCC::Equal,
                        test,
                        0,
                    );
                    self.values.tests.insert((reg, self.lanes.cursor), test);
                }
                let zero = self.float(0.0);
                let mask = self.compare(FloatCC::Equal, x, zero);
                self.truth(reg, mask)
            }
            Unary::Call(index) => self.call(UNARY_CALLS[usize::from(index)].function as usize, &[x]),
        }
    }

    pub(super) fn binary(&mut self, reg: Reg, operator: Binary, left: Val, right: Val) -> Value {
        if let Binary::And | Binary::Or = operator {
            let (x, y) = (self.mask(left), self.mask(right));
            let mask = if operator == Binary::And {
                self.builder.ins().band(x, y)
            } else {
                self.builder.ins().bor(x, y)
            };
            return self.truth(reg, mask);
        }
        // The operand that is loaded last can be read by the instruction itself.
        let swaps = matches!(operator, Binary::Add | Binary::Multiply) && left.is_fixed();
        let (left, right) = if swaps { (right, left) } else { (left, right) };
        let (x, y) = (self.value(left), self.value(right));
        if let Some(test) = relation(operator) {
            if !self.is_vector() {
                self.values.tests.insert((reg, self.lanes.cursor), self.builder.ins().fcmp(test, x, y));
            }
            let mask = self.compare(test, x, y);
            return self.truth(reg, mask);
        }
        match operator {
            Binary::Add => self.builder.ins().fadd(x, y),
            Binary::Subtract => self.builder.ins().fsub(x, y),
            Binary::Multiply => self.builder.ins().fmul(x, y),
            Binary::Divide => self.builder.ins().fdiv(x, y),
            Binary::Min | Binary::Max => {
                let (low, high) = if operator == Binary::Min { (y, x) } else { (x, y) };
                if !self.is_vector() {
                    // Cranelift knows this very pattern as one instruction.
                    let takes_y = self.builder.ins().fcmp(FloatCC::LessThan, low, high);
                    return self.builder.ins().select(takes_y, y, x);
                }
                let takes_y = self.compare(FloatCC::LessThan, low, high);
                self.pick(takes_y, y, x)
            }
            Binary::Mod => self.modulo(x, y),
            Binary::Power => self.power(x, y),
            _ => self.call(operators::atan2 as BinaryCall as usize, &[x, y]),
        }
    }

    /// Cranelift's own builds its mask anew each time.
    pub(super) fn abs(&mut self, x: Value) -> Value {
        let all_but_sign = self.float(f64::from_bits(u64::MAX >> 1));
        self.builder.ins().band(x, all_but_sign)
    }

    /// The usual case is inline.
    fn modulo(&mut self, x: Value, y: Value) -> Value {
        let ratio = self.builder.ins().fdiv(x, y);
        let (whole, minus_y, zero) =
            (self.builder.ins().floor(ratio), self.builder.ins().fneg(y), self.float(0.0));
        let quick = self.builder.ins().fma(minus_y, whole, x);
        let not_below = self.builder.ins().fcmp(FloatCC::GreaterThanOrEqual, quick, zero);
        let not_above = self.builder.ins().fcmp(FloatCC::LessThan, quick, y);
        let inside = self.builder.ins().band(not_below, not_above);
        self.patch_by_call(quick, inside, operators::modulo, [x, y])
    }

    /// The formula for a power gives this a base of 1 wherever it can manage without it.
    fn power(&mut self, x: Value, y: Value) -> Value {
        let one = self.float(1.0);
        let is_one = self.builder.ins().fcmp(FloatCC::Equal, x, one);
        self.patch_by_call(one, is_one, operators::power, [x, y])
    }

    fn patch_by_call(
        &mut self,
        quick: Value,
        fits: Value,
        function: BinaryCall,
        operands: [Value; 2],
    ) -> Value {
        self.patch(quick, fits, |emitter| {
            let operands = operands.map(|operand| emitter.extract(operand));
            emitter.call(function as usize, &operands)
        })
    }
}
