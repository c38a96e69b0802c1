//! Builds a workload's Faust version into a program, once.

use crate::process::{Job, succeed, version};
use crate::setup::Result;
use crate::workloads::{RATE, Workload, package};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// As in `player.cpp`.
const FIELDS: usize = 6;
const CXX_FLAGS: &str = "-std=c++17 -O3 -march=native -ffast-math -fwrapv";

/// `None` if the workload has no Faust version.
pub fn job(workload: &Workload, output: &Path) -> Result<Option<Job>> {
    if !workload.file("dsp").exists() {
        return Ok(None);
    }
    let mut bytes = Vec::new();
    for mut note in (workload.notes)() {
        for whole in [note.instrument as f64, note.start * RATE, note.end() * RATE] {
            bytes.extend((whole.round() as i32).to_ne_bytes());
        }
        note.fields.resize(FIELDS, 0.0);
        bytes.extend(note.fields.iter().flat_map(|&field| (field as f32).to_ne_bytes()));
    }
    let notes = output.with_extension("notes");
    fs::write(&notes, bytes)?;
    Ok(Some(Job::new(player(workload)?, output).path(&notes).path(output)))
}

/// It is kept beside this program, under a name that changes with anything that went into it.
fn player(workload: &Workload) -> Result<PathBuf> {
    let (shared, dsp) = (package().join("faust"), workload.file("dsp"));
    let text = fs::read_to_string(&dsp)?;
    let flags = text.lines().find_map(|line| line.strip_prefix("// faust:")).unwrap_or("");
    let mut index: String =
        workload.instruments.iter().map(|name| format!("#include \"{name}.h\"\n")).collect();
    index += &format!("constexpr int CHANNELS = {};\ndsp* make_instrument(int n) {{\n", workload.channels);
    for (number, name) in workload.instruments.iter().enumerate() {
        index += &format!("    if (n == {number}) return new faust_{name};\n");
    }
    index += "    return nullptr;\n}\n";

    let mut hasher = DefaultHasher::new();
    (&text, &index, fs::read(shared.join("player.cpp"))?, fs::read(shared.join("notes.lib"))?)
        .hash(&mut hasher);
    (CXX_FLAGS, version("faust", "--version"), version("g++", "--version"), crate::report::processor())
        .hash(&mut hasher);
    let cache = env::current_exe()?.with_file_name("faust-players");
    let program = cache.join(format!("{}-{:016x}", workload.name, hasher.finish()));
    if program.exists() {
        return Ok(program);
    }

    eprintln!("{}: compiling the Faust version", workload.name);
    fs::create_dir_all(&cache)?;
    let folder = tempfile::tempdir_in(&cache)?;
    fs::write(folder.path().join("instruments.h"), index)?;
    for name in workload.instruments {
        let mut faust = Command::new("faust");
        faust.args(flags.split_whitespace()).args(["-single", "-pn", name, "-cn", &format!("faust_{name}")]);
        succeed(
            faust.arg("-I").arg(&shared).arg(&dsp).arg("-o").arg(folder.path().join(format!("{name}.h"))),
        )?;
    }
    let built = folder.path().join("player");
    let mut cxx = Command::new("g++");
    cxx.args(CXX_FLAGS.split(' ')).arg("-I").arg(folder.path()).arg(shared.join("player.cpp"));
    succeed(cxx.arg("-o").arg(&built))?;
    fs::rename(built, &program)?;
    Ok(program)
}
