//! The arrays that a host program gives to a piece.

use std::sync::Arc;

use muvm_runtime::Session;

use crate::diagnostic::RawDiagnostic;

/// Declares and fills each global array. It must come before all other text, and before any `--set`.
pub fn declare_tables(session: &mut Session, tables: &[(String, Arc<[f64]>)]) -> Result<(), RawDiagnostic> {
    for (name, values) in tables {
        let name = name.to_uppercase();
        let refuse = |reason: &str| RawDiagnostic::error(format!("cannot make the table {name}: {reason}"));
        if values.is_empty() {
            return Err(refuse("it has no elements"));
        } else if let Some(index) = values.iter().position(|value| !value.is_finite()) {
            return Err(refuse(&format!("its element {index} is {}", values[index])));
        }
        let slot = declare(session, &name).ok_or_else(|| {
            refuse("an array cannot have that name")
                .help("use letters and digits, starting with a letter, and no reserved word")
        })?;
        session.machine.give_array(&session.compiler.program, slot, values)?;
    }
    Ok(())
}

/// Gives the array's static slot, unless the compiler refuses the name.
fn declare(Session { compiler, .. }: &mut Session, name: &str) -> Option<u32> {
    // Anything but one word could make the declaration say something else.
    if !name.chars().all(|character| character.is_alphanumeric() || "_$#".contains(character)) {
        return None;
    }
    let file = compiler.sources.add("<tables>", None, format!("ARRAY {name}(1);")).ok()?;
    compiler.compile(&file);
    // The code would only make an empty array, so it is never run.
    drop(compiler.take_code());
    let slot = compiler.declared().into_iter().find(|declared| declared.name == name)?.slot;
    let name = compiler.program.names.find(name)?;
    compiler.program.given_arrays.push(name);
    slot.filter(|_| compiler.errors() == 0)
}
