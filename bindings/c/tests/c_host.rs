//! Compiles the example against the header and the shared library, and runs it.
#![cfg(unix)]

use std::path::Path;
use std::process::Command;

use muvm::{LiveEngine, Options, Source, When};

/// The example's piece through the Rust API.
fn expected() -> Vec<f32> {
    let text = "VARIABLE /CUTOFF; CUTOFF←200;
        INSTRUMENT PAD(HZ, AMP); PAN(LOWPASS(SAW(ADSR(AMP, .05, .1, .8, .25), HZ), CUTOFF, 1), 0); END;";
    let mut engine = LiveEngine::new([Source::text(text)], &Options::default(), ()).unwrap();
    let note = engine.hold(When::Now, "PAD", &[110.0, 1000.0]).unwrap();
    engine.release(When::After(1.5), note).unwrap();
    let mut samples = vec![0.0; 2 * 96_000];
    for (block, number) in samples.chunks_mut(2 * 480).zip(0..) {
        engine.set(When::Now, "CUTOFF", 200.0 + 20.0 * f64::from(number)).unwrap();
        engine.process(&[], block).unwrap();
    }
    samples.into_iter().map(|sample| sample as f32).collect()
}

#[test]
fn the_example_gives_the_sound_that_rust_gets_as_c_and_as_cpp() {
    let (crate_folder, folder) = (Path::new(env!("CARGO_MANIFEST_DIR")), tempfile::tempdir().unwrap());
    // Cargo puts the shared library beside this test.
    let libraries = std::env::current_exe().unwrap().with_file_name("");
    let (host, sound, expected) = (folder.path().join("host"), folder.path().join("pad.f32"), expected());
    assert!(expected.iter().any(|sample| *sample > 0.2) && expected[2 * 85_000..].iter().all(|s| *s == 0.0));
    for (compiler, language) in [("cc", ["-xc", "-std=c99"]), ("c++", ["-xc++", "-std=c++11"])] {
        if Command::new(compiler).arg("--version").output().is_err() {
            assert!(std::env::var_os("CI").is_none(), "{compiler} is not installed");
            continue;
        }
        let mut compile = Command::new(compiler);
        compile.current_dir(crate_folder).args(language).args(["-Wall", "-Wextra", "-pedantic", "-Werror"]);
        compile.args(["examples/host.c", "-Iinclude", "-o"]).arg(&host).arg("-L").arg(&libraries);
        compile.args(["-lmuvm_c", "-Xlinker", "-rpath", "-Xlinker"]).arg(&libraries);
        assert!(compile.status().unwrap().success(), "{compile:?}");
        // Cargo's search path may lead to an older copy of the library.
        let run = Command::new(&host).arg(&sound).env_remove("LD_LIBRARY_PATH").output().unwrap();
        assert!(run.status.success() && run.stderr.is_empty(), "{run:?}");
        let bytes = std::fs::read(&sound).unwrap();
        assert!(bytes.as_chunks().0.iter().map(|bytes| f32::from_ne_bytes(*bytes)).eq(expected.clone()));
    }
}
