//! Every unit generator, found from the definitions and called with arguments that suit its parameters' names.
//!
//! A time includes adding the result to `OUTA`, and an `OSCIL` for each generator that takes an input.
//! `VALUE` does nothing else, so its time is that share.

use crate::measure::{ENGINES, Nanoseconds, group, per_sample};
use criterion::Criterion;
use muvm_ugens::{Kind, generators, library};
use std::path::Path;

pub fn each(criterion: &mut Criterion<Nanoseconds>) {
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    let sound = folder.path().join("sound.wav");
    write_sound(&sound).expect("the sound can be written");
    let file = format!("\"{}\"", sound.display());

    let mut group = group(criterion, "sample");
    for (name, parameters) in built_in().chain(written_in_muscmp()) {
        let arguments = parameters.iter().map(|(name, kind)| match kind {
            Kind::Array => "F1",
            Kind::Text => &file,
            Kind::Function => "UNCHANGED",
            Kind::Signal | Kind::Fixed => number(&name.to_lowercase()),
        });
        let arguments = arguments.collect::<Vec<_>>().join(", ");
        let call = if arguments.is_empty() { name.to_owned() } else { format!("{name}({arguments})") };
        let instrument = format!(
            "FUNCTION UNCHANGED(ARRAY LEVEL); LEVEL[0]←LEVEL[0];
            INSTRUMENT TONE; VARIABLE /RESULT; RESULT←{call}; OUTA←OUTA+RESULT; END;"
        );
        for (title, engine) in ENGINES {
            group.bench_function(format!("{name}/{title}"), |bencher| {
                per_sample(bencher, &instrument, engine)
            });
        }
    }
}

type Signature = (&'static str, Vec<(&'static str, Kind)>);

fn built_in() -> impl Iterator<Item = Signature> {
    generators::all().map(|generator| {
        let needed = generator.params.iter().filter(|param| !param.optional);
        (generator.name, needed.map(|param| (param.name, param.kind)).collect())
    })
}

/// Names that begin with `_` are the library's own.
fn written_in_muscmp() -> impl Iterator<Item = Signature> {
    let is_public =
        |entry: &&library::Entry| entry.declarator == "UNIT_GENERATOR" && !entry.name.starts_with('_');
    library::entries().iter().filter(is_public).map(|entry| {
        let (_, declaration) = entry.text().split_once("\nUNIT_GENERATOR ").expect("comments come first");
        let list = declaration[entry.name.len()..].strip_prefix('(').and_then(|rest| rest.split_once(')'));
        let parameters = list.into_iter().flat_map(|(list, _)| list.split(',')).map(str::trim);
        let kind = |text: &str| if text.starts_with("ARRAY ") { Kind::Array } else { Kind::Signal };
        (entry.name, parameters.map(|text| (text, kind(text))).collect())
    })
}

/// All but inputs are steady through a note, and none is a constant where a note would usually give it.
fn number(parameter: &str) -> &'static str {
    match parameter {
        "input" | "x" | "y" | "left" | "right" | "subscript" => "OSCIL(P4, P3*MAG, F1)",
        "amplitude" | "ceiling" => "P4",
        "increment" => "P3*MAG",
        "hertz" | "bandwidth" => "P3",
        "delay" => "1000+P3",
        "total" | "seconds" | "longest" => "P2",
        "rise" | "attack" | "decay" | "release" => "P2/10",
        "q" | "ratio" | "decibels" => "3",
        _ => ".5",
    }
}

/// It outlasts the longest note.
fn write_sound(path: &Path) -> hound::Result<()> {
    let sample_format = hound::SampleFormat::Int;
    let spec = hound::WavSpec { channels: 1, sample_rate: 48000, bits_per_sample: 16, sample_format };
    let mut writer = hound::WavWriter::create(path, spec)?;
    (0..3 * 48000).try_for_each(|index| writer.write_sample((index % 200 - 100) as i16))?;
    writer.finalize()
}
