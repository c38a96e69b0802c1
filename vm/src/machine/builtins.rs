//! The built-in and external functions, at I-time.

use muvm_compiler::limits::MAX_DATA;
use muvm_compiler::predefined::slot;
use muvm_compiler::{Builtin, FormalKind, Want};
use muvm_source::{Diagnostic, Span};
use muvm_ugens::random;

use super::arrays::element_of;
use super::error::{stopped, wrong_kind};
use super::{Machine, Surroundings, Value, VmResult, fault, shapes};
use crate::external::{Argument, c_text};
use crate::format_number;
use crate::number::plain;

/// A few seconds' work.
const MAX_SYNTH_SINES: usize = 1 << 28;

pub(super) fn number(value: &Value) -> VmResult<f64> {
    if let Value::Number(number) = value { Ok(*number) } else { wrong_kind(value, Want::Number, "this") }
}

/// Standard input may never end.
fn within_data_limit(count: usize) -> VmResult {
    if count > MAX_DATA {
        return fault(
            format!("this has read over {MAX_DATA} numbers"),
            "SEG stops at position 100 and SYNTH at 999",
        );
    }
    Ok(())
}

impl Machine {
    pub(super) fn builtin(
        &mut self,
        around: &mut Surroundings,
        builtin: Builtin,
        args: &[Value],
        span: Span,
    ) -> VmResult<f64> {
        match builtin {
            Builtin::Length => {
                return Ok(match &args[0] {
                    Value::Text(text) => around.program.names[*text].chars().count(),
                    other => self.as_array(other)?.len(),
                } as f64);
            }
            Builtin::Rand => {
                self.randoms += 1;
                return Ok(random::uniform(random::substream(self.settings.seed, 0), self.randoms));
            }
            Builtin::Synth => self.synth(around, args, span)?,
            Builtin::Seg => self.seg(around, &args[0])?,
            Builtin::See => {
                let array = self.as_array(&args[0])?;
                around.host.see(&array.name, &array.elements.borrow());
            }
            Builtin::SetClock => {
                let channels = self.datum(around, "SETCLOCK's number of channels")?;
                let rate = self.datum(around, "SETCLOCK's sample rate")?;
                let rate = if rate < 100.0 { (rate * 1e9).round() / 1e6 } else { rate };
                self.store(around, slot::NCHNS as usize, Value::Number(channels), span)?;
                self.store(around, slot::SRATE as usize, Value::Number(rate), span)?;
            }
            Builtin::ReadNumber => {
                let number = self.datum(around, "RDNUM")?;
                if let Some(reference @ (Value::Variable(_) | Value::Field(_) | Value::Element(..))) =
                    args.first()
                {
                    self.write(around, reference.clone(), Value::Number(number), span)?;
                }
                return Ok(number);
            }
            Builtin::PrintNumber => around.host.print(&(format_number(number(&args[0])?) + " ")),
            Builtin::Copy => self.copy(around, args, span)?,
            Builtin::LoadSound => return self.load_sound(around, args, span),
            Builtin::LoadTable => return self.load_table(around, args, span),
            Builtin::TableLength => return Ok(self.read_table(around, &args[0], span)?.row_count() as f64),
            Builtin::LoadScale => return self.load_scale(around, args, span),
            Builtin::Fft | Builtin::InverseFft => {
                self.transform(around, args, builtin == Builtin::InverseFft)?
            }
            Builtin::Tempo => self.set_tempo(args)?,
            Builtin::SoundLength => return self.sound_length(around, &args[0], span),
        }
        Ok(0.0)
    }

    pub(super) fn fill(
        &mut self,
        around: &mut Surroundings,
        array: &Value,
        fill: impl FnOnce(&mut [f64]),
    ) -> VmResult {
        let array = self.as_array(array)?;
        self.will_change(around.program, &array, 0..array.len())?;
        fill(&mut array.elements.borrow_mut());
        Ok(())
    }

    /// Puts zeros after the numbers, which must fit, and gives their count.
    pub(super) fn fill_from(
        &mut self,
        around: &mut Surroundings,
        array: &Value,
        numbers: &[f64],
    ) -> VmResult<f64> {
        self.fill(around, array, |elements| {
            elements[..numbers.len()].copy_from_slice(numbers);
            elements[numbers.len()..].fill(0.0);
        })?;
        Ok(numbers.len() as f64)
    }

    fn seg(&mut self, around: &mut Surroundings, array: &Value) -> VmResult {
        let mut points: Vec<(f64, f64)> = Vec::new();
        while points.last().is_none_or(|(_, position)| *position < 100.0) {
            let wanted = "SEG, which reads amplitude and position up to position 100";
            let (amplitude, position) = (self.datum(around, wanted)?, self.datum(around, wanted)?);
            let previous = match points[..] {
                [] | [(_, 1.0)] => 0.0,
                [.., (_, previous)] => previous,
            };
            if position < previous || position > 100.0 {
                let message =
                    format!("SEG cannot go from position {} to {}", plain(previous), plain(position));
                return fault(
                    message,
                    "each point is an amplitude and then a position; the positions rise from 0 to 100",
                );
            }
            points.push((amplitude, position));
            within_data_limit(2 * points.len())?;
        }
        self.fill(around, array, |elements| shapes::lines(elements, &points))
    }

    fn synth(&mut self, around: &mut Surroundings, args: &[Value], span: Span) -> VmResult {
        let given = args.get(1).map(number).transpose()?;
        if given.is_some_and(|width| width != 2.0 && width != 4.0) {
            return fault("SYNTH's second argument must be 2 or 4", "it says how many numbers make an entry");
        }
        let (given, mut numbers) = (given.map(|width| width as usize), Vec::new());
        loop {
            let number = self.datum(around, "SYNTH, which reads harmonics and amplitudes up to 999")?;
            let ends_here = numbers.len().is_multiple_of(given.unwrap_or(2));
            if number == 999.0 && (ends_here || self.data_span.is_some() && self.data.is_empty()) {
                break;
            }
            numbers.push(number);
            within_data_limit(numbers.len())?;
        }
        let width = given.or_else(|| shapes::entry_width(&numbers)).unwrap_or_else(|| {
            let warning = Diagnostic::warning("SYNTH's data is read in fours (harmonic, amplitude, phase, constant), but could be pairs (harmonic, amplitude)");
            self.warn_once(around, warning.at(span).help("say which, with SYNTH(array,4) or SYNTH(array,2)"));
            4
        });
        if !numbers.len().is_multiple_of(width) {
            return fault(
                format!("SYNTH's {} numbers do not make whole entries of {width}", numbers.len()),
                "a number is missing before 999",
            );
        }
        if (numbers.len() / width).saturating_mul(self.as_array(&args[0])?.len()) > MAX_SYNTH_SINES {
            return fault(
                format!("SYNTH's entries times the array's length come to over {MAX_SYNTH_SINES}"),
                "use a shorter array",
            );
        }
        let entries = numbers
            .chunks(width)
            .map(|entry| std::array::from_fn(|index| entry.get(index).copied().unwrap_or(0.0)));
        let stop = self.settings.stop.clone();
        self.fill(around, &args[0], |elements| shapes::harmonics(elements, entries, &stop))?;
        if self.is_stopped() { Err(stopped()) } else { Ok(()) }
    }

    fn copy(&mut self, around: &mut Surroundings, args: &[Value], span: Span) -> VmResult {
        let count = number(&args[2])?.floor();
        if count.is_nan() || count < 0.0 {
            return fault(
                format!("ARRBLT cannot copy {} elements", plain(count)),
                "its arguments are: to, from, how many",
            );
        }
        let element = |stretch: &Value, offset: f64| match stretch {
            Value::Element(array, first) => {
                element_of(Value::Array(array.clone()), f64::from(*first) + offset)
            }
            Value::Field(first) => element_of(Value::Fields, *first as f64 + offset),
            array => element_of(array.clone(), offset),
        };
        if count > 0.0 {
            element(&args[0], count - 1.0).and(element(&args[1], count - 1.0))?;
        }
        if let (Ok(Value::Element(to, first)), Ok(Value::Element(from, source))) =
            (element(&args[0], 0.0), element(&args[1], 0.0))
        {
            let [target, source] =
                [first, source].map(|first| first as usize..first as usize + count as usize);
            self.will_change(around.program, &to, target.clone())?;
            match to.id == from.id {
                true => to.elements.borrow_mut().copy_within(source, target.start),
                false => to.elements.borrow_mut()[target].copy_from_slice(&from.elements.borrow()[source]),
            }
            return Ok(());
        }
        // One side is `P_ARRAY`.
        let first = |stretch: &Value| match element(stretch, 0.0) {
            Ok(Value::Element(_, first)) => first as usize,
            Ok(Value::Field(first)) => first,
            _ => 0,
        };
        // Copying upwards starts from the top, in case the two stretches overlap.
        let upwards = first(&args[0]) > first(&args[1]);
        for done in 0..count as u32 {
            let offset = if upwards { count - 1.0 - f64::from(done) } else { f64::from(done) };
            let value = self.read(&element(&args[1], offset)?);
            self.write(around, element(&args[0], offset)?, value, span)?;
        }
        Ok(())
    }

    pub(super) fn call_external(&mut self, around: &mut Surroundings, index: u32) -> VmResult {
        let external = &around.program.externals[index as usize];
        let bound =
            self.settings.externals.bind(&around.program.names[external.name], &external.parameters)?;
        let values = self.stack.split_off(self.stack.len() - external.parameters.len());
        let text = |value: &Value| {
            c_text(if let Value::Text(text) = value { &around.program.names[*text] } else { "" })
        };
        let (texts, mut arguments, mut arrays) =
            (Vec::from_iter(values.iter().map(text)), Vec::new(), Vec::new());
        for ((value, kind), text) in values.iter().zip(&external.parameters).zip(&texts) {
            arguments.push(match (kind, value) {
                (FormalKind::Text, Value::Text(_)) => Argument::Text(text),
                (FormalKind::Text, other) => return wrong_kind(other, Want::Text, "this"),
                (FormalKind::Array, array) => {
                    let array = self.as_array(array)?;
                    self.will_change(around.program, &array, 0..array.len())?;
                    let elements = array.elements.borrow_mut().as_mut_ptr();
                    arrays.push(array);
                    Argument::Array(elements)
                }
                (_, value) => Argument::Number(number(value)?),
            });
        }
        self.push_number(bound.call(arguments.into_iter()));
        Ok(())
    }
}
