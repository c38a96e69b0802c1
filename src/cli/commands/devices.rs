//! `muvm devices`.

use muvm::{Error, Observer};

use crate::cli::console::Console;

pub fn devices(console: &mut Console) -> Result<(), Error> {
    let mut ports = muvm::internal::devices();
    ports.sort_by_key(|port| port.kind);
    for port in &ports {
        // Other programs choose these words, and must not be able to add a column or a row.
        let [name, description] =
            [&port.name, &port.description].map(|text| text.replace(char::is_control, " "));
        console.output(&format!("{}\t{}\t{name}\t{description}\n", port.kind, port.driver));
    }
    if ports.is_empty() {
        console.inform("there is no sound card or MIDI port, and no sound server is running");
    }
    Ok(())
}
