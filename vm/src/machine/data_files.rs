//! `LOADTABLE`, `TABLELENGTH` and `LOADSCALE`.

use muvm_compiler::Want;
use muvm_source::{Diagnostic, Sources, Span, parse_scala};

use super::error::wrong_kind;
use super::{Machine, Surroundings, Value, VmResult, fault};
use crate::number::plain;
use crate::table::{Column, MAX_TABLE_BYTES, Table};

impl Machine {
    /// Sources that hold the one file, since the piece's own cannot grow while it runs.
    fn read_text(&mut self, around: &Surroundings, name: &Value, span: Span) -> VmResult<Sources> {
        let path = self.named_file(around, name, span)?;
        let (name, mut sources) = (path.display().to_string(), Sources::default());
        let bytes = around.sources.loader().read(&path);
        let bytes = bytes.map_err(|error| Diagnostic::error(format!("cannot read {name}: {error}")))?;
        if bytes.len() > MAX_TABLE_BYTES {
            return fault(
                format!("{name} is larger than {} MiB", MAX_TABLE_BYTES >> 20),
                "save only the part that you need",
            );
        }
        let cure = "save it as plain text; from a spreadsheet, choose CSV";
        sources.add_bytes(&name, None, bytes, &mut Vec::new()).map_err(|fault| fault.help(cure))?;
        Ok(sources)
    }

    pub(super) fn read_table(&mut self, around: &Surroundings, name: &Value, span: Span) -> VmResult<Table> {
        let sources = self.read_text(around, name, span)?;
        Ok(Table::parse(&sources.files()[0].name, &sources.files()[0].text)?)
    }

    pub(super) fn load_table(
        &mut self,
        around: &mut Surroundings,
        args: &[Value],
        span: Span,
    ) -> VmResult<f64> {
        let column = match args.get(2).unwrap_or(&Value::Number(1.0)) {
            Value::Text(heading) => Column::Heading(&around.program.names[*heading]),
            Value::Number(number) if *number >= 1.0 && number.fract() == 0.0 => {
                Column::Number(*number as usize)
            }
            Value::Number(number) => {
                return fault(format!("a table has no column {}", plain(*number)), "columns count from 1");
            }
            other => return wrong_kind(other, Want::Text, "the column"),
        };
        let table = self.read_table(around, &args[1], span)?;
        let mut numbers = table.column(&column)?;
        if let (Some(doubt), Column::Number(1)) = (table.doubt(), column) {
            self.warn_once(around, doubt.at(span));
        }
        numbers.truncate(self.as_array(&args[0])?.len());
        self.fill_from(around, &args[0], &numbers)
    }

    pub(super) fn load_scale(
        &mut self,
        around: &mut Surroundings,
        args: &[Value],
        span: Span,
    ) -> VmResult<f64> {
        let sources = self.read_text(around, &args[1], span)?;
        let ratios = parse_scala(&sources.files()[0]).map_err(|fault| {
            let place = fault.span.and_then(|span| sources.place(span));
            let place =
                place.map_or(String::new(), |place| format!("in {}, line {}: ", place.file.name, place.line));
            Diagnostic { message: place + &fault.message, span: None, ..fault }
        })?;
        self.fill(around, &args[0], |elements| {
            let mut base = 1.0;
            for period in elements.chunks_mut(ratios.len()) {
                period
                    .iter_mut()
                    .zip([1.0].iter().chain(&ratios))
                    .for_each(|(element, ratio)| *element = base * ratio);
                base *= ratios[ratios.len() - 1];
            }
        })?;
        Ok(ratios.len() as f64)
    }
}
