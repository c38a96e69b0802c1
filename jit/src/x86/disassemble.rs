//! Machine code as text, for `muvm explain`.

use iced_x86::{Code, Decoder, Formatter, Instruction, IntelFormatter};

/// Lists a function that starts at the first byte.
pub fn disassemble(bytes: &[u8]) -> String {
    let mut formatter = IntelFormatter::new();
    let options = formatter.options_mut();
    options.set_first_operand_char_index(12);
    options.set_space_after_operand_separator(true);
    options.set_hex_prefix("0x");
    options.set_hex_suffix("");
    options.set_uppercase_hex(false);
    options.set_branch_leading_zeros(false);
    options.set_show_branch_size(false);
    let (mut text, mut farthest_target) = (String::new(), 0);
    for instruction in Decoder::new(64, bytes, 0) {
        text += &format!("{:>6x}  ", instruction.ip());
        formatter.format(&instruction, &mut text);
        text.push('\n');
        farthest_target = instruction.near_branch_target().max(farthest_target);
        // Constants follow the last instruction that can be reached.
        if never_falls_through(&instruction) && farthest_target <= instruction.ip() {
            break;
        }
    }
    text
}

fn never_falls_through(instruction: &Instruction) -> bool {
    matches!(instruction.code(), Code::Jmp_rel8_64 | Code::Jmp_rel32_64 | Code::Retnq)
}
