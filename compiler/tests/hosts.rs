//! What the compiler offers to a live engine and to an editor.

use std::path::Path;
use std::sync::Arc;

use muvm_compiler::Compiler;
use muvm_source::{Loader, SourceFile};

fn compile(compiler: &mut Compiler, text: &str, read: fn(&mut Compiler, &Arc<SourceFile>)) {
    let file = compiler.sources.add("piece", None, text.to_owned()).unwrap();
    read(compiler, &file);
}

fn needs_length(body: &str) -> bool {
    let mut compiler = Compiler::new(Default::default());
    let text = format!(
        "FUNCTION HALF = P2/2; UNIT_GENERATOR FADE = LINE(1, P2, 0); INSTRUMENT I; VARIABLE W; {body} END;"
    );
    compile(&mut compiler, &text, Compiler::compile);
    assert_eq!(compiler.errors(), 0, "{body}");
    compiler.program.instruments.last().unwrap().needs_length
}

#[test]
fn an_instrument_needs_its_length_only_if_its_sound_depends_on_it() {
    for body in [
        "OUT(OSCIL(1, MAG/P2, F1))",
        "OUT(LINEN(1, .1, .1, P2, F1))",
        "OUT(LINSEG(0, 1, 1))",
        "OUT(FADE*ADSR(1, 1, 1, 1, 1))",
        "W←HALF; OUT(W)",
        "W←TAIL(1); OUT(W)",
        "TAIL(P2); OUT(1)",
        "I_ONLY W←P2; OUT(W)",
        "ARRAY T(P2*SRATE); OUT(T[0])",
    ] {
        assert!(needs_length(body), "{body}");
    }
    for body in [
        "OUT(SINE(P4, P3))",
        "TAIL(1); OUT(ADSR(1, 1, 1, 1, 1))",
        "P2←P2+1; PRINT P2; OUT(1-RELEASED)",
        "OUT(LINSEG(0, 1, 1)*ADSR(1, 1, 1, 1, 1))",
    ] {
        assert!(!needs_length(body), "{body}");
    }
}

#[test]
fn a_reloaded_source_keeps_its_storage_and_its_order() {
    let text = "VARIABLE /BUS, X; ARRAY T(4); INSTRUMENT I; BUS←1 END; INSTRUMENT J; OUT(BUS) END;";
    let slots = |compiler: &Compiler| compiler.declared().iter().map(|name| name.slot).collect::<Vec<_>>();
    let mut compiler = Compiler::new(Default::default());
    compile(&mut compiler, text, Compiler::compile);
    let first = slots(&compiler);
    compile(&mut compiler, text, Compiler::reload);
    assert_eq!((compiler.errors(), slots(&compiler)), (0, first.clone()));
    assert!(compiler.program.instruments.iter().map(|instrument| instrument.rank).eq([0, 1, 0, 1]));

    compile(&mut compiler, "VARIABLE /X; VARIABLE BUS, BUS;", Compiler::reload);
    assert_eq!(compiler.diagnostics[0].message, "BUS is declared twice");
    assert_ne!(compiler.declared().iter().find(|name| name.name == "X").unwrap().slot, first[1]);
}

#[test]
fn included_files_come_from_the_loader() {
    #[derive(Debug)]
    struct Unsaved;
    impl Loader for Unsaved {
        fn read(&self, path: &Path) -> std::io::Result<Vec<u8>> {
            Ok(format!("VARIABLE {};", path.display()).into())
        }
    }
    let mut compiler = Compiler::new(Default::default());
    compiler.sources.set_loader(Arc::new(Unsaved));
    compile(&mut compiler, r#"INCLUDE "ONE"; INCLUDE "TWO"; INCLUDE "ONE"; ONE←TWO;"#, Compiler::compile);
    assert_eq!((compiler.errors(), compiler.declared().len()), (0, 2));
}
