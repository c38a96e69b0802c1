//! Instruments whose work is cut into several loops, with notes longer than the rows between those loops.

use std::f64::consts::TAU;
use std::process::Command;

use crate::agreement::{compare, run};
use crate::programs::program;
use crate::{ENGINES, sound};

/// What `muvm disasm` says of the piece's instruments.
pub fn optimisations(source: &str) -> String {
    let file = tempfile::Builder::new().suffix(".muscmp").tempfile().unwrap();
    std::fs::write(&file, source).unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_muvm")).arg("disasm").arg(file.path()).output().unwrap();
    String::from_utf8(output.stdout).unwrap()
}

fn piece(body: &str) -> String {
    format!(
        "VARIABLE /BUS, K; SRATE←8000; ARRAY ODD(300), LONG(4096), ENV(512);
         SYNTH(ODD,2); 1,1 3,.4 999; SYNTH(LONG,2); 1,1 5,.3 999; SEG(ENV); 0,0 1,20 .5,60 0,100;
         INSTRUMENT SOURCE; BUS←OSCIL(3, 1.7, F1) END;
         INSTRUMENT TONE; VARIABLE /X, /Y; {body} END;
         PLAY; SOURCE 0, .7; TONE 5/SRATE, 4999/SRATE, 3.3; TONE 2047/SRATE, 1031/SRATE, -41.7; FINISH;"
    )
}

#[test]
fn values_pass_from_loop_to_loop() {
    for body in [
        "X←ZOSCIL(9, P3, F1); OUTA←OUTA+X+ZOSCIL(X, ZOSCIL(X, ZOSCIL(20, X, LONG), ODD), F1)",
        "X←ZOSCIL(1, P3, F1)>.3; Y←ZOSCIL(9, 5*X, F1); IF X THEN Y←-Y; OUTA←OUTA+Y*ZOSCIL(X, Y, F1)",
        "OUTA←OUTA+REV2(NOSCIL(50, REV1(ZOSCIL(9, P3, ODD), 37, .5), F1), 601, .7)",
        "OUTA←OUTA+BUS*ZOSCIL(BUS, P3+BUS, F1); OUTB←OUTB+ZOSCIL(9, ZOSCIL(BUS, 1, ODD), ODD)",
        "X←VALUE[50](ZOSCIL(9, P3, F1)); OUTA←OUTA+X*ZOSCIL(X, X+ZOSCIL(X, X, F1), F1)+RAND*ELAPSED()",
        "X←ODD[ZOSCIL(99, P3, F1)+99]; OUTA←OUTA+ODD[ZOSCIL(99, ZOSCIL(9, X, F1), F1)+99]*ZOSCIL(9, X, F1)",
        "OUTA←OUTA+ZOSCIL(1, 1, ODD)+ZOSCIL(2, 2, ODD)*ZOSCIL(3, 3, ODD)+OSCIL(4, 4, F1)+ZOSCIL(5, P3, ODD)",
        "OUTA←OUTA+RANDI(9, P3/50)+RANDI(9, 255)+RANDI(9, 700)+ZOSCIL(RANDI(9, P3), RANDI(9, 20), F1)",
        "OUTA←OUTA+ZOSCIL(ZOSCIL(900, MAG/P2, ENV), P3, F1)",
        "X←ZOSCIL(ZOSCIL(900, MAG/P2, ENV), P3, F1); OUTA←OUTA+X*ZOSCIL(1, 2, F1); OUTB←OUTB+.3*X",
    ] {
        for block in [3, 1000] {
            let sound = compare(&piece(body), block).expect(body).expect(body);
            assert!(sound.samples.iter().any(|sample| sample.abs() > 1e-3), "{body}");
        }
    }
}

#[test]
fn a_carrier_stands_at_the_sum_of_its_increments() {
    let source = "ARRAY FINE(32768); SYNTH(FINE,2); 1,1 999;
        INSTRUMENT FM; OUTA←OUTA+ZOSCIL(2048, 300+ZOSCIL(900, 128, FINE), FINE) END;
        PLAY; FM 0, 3001/SRATE; FINISH;";
    let (samples, mut phase) = (sound(source).samples, 0.0);
    assert_eq!(samples.len(), 3001);
    for (at, sample) in samples.into_iter().enumerate() {
        // The table's straight lines are within an eighth of the square of its angle.
        assert!((sample - f64::sin(TAU * phase / 32768.0)).abs() < 5e-9, "{at}");
        phase += 300.0 + 900.0 * (TAU * at as f64 / 256.0).sin();
    }
}

#[test]
fn the_earlier_of_two_bad_subscripts_is_reported() {
    let source = piece("X←ODD[ELAPSED()]; OUTA←OUTA+ENV[ZOSCIL(0, X, F1)+2*ELAPSED()]");
    for engine in ENGINES {
        let error = run(&source, engine, 1, 8192).unwrap_err().to_string();
        assert!(error.lines().next().unwrap().contains("ENV"), "{error}");
    }
}

#[test]
fn only_recurrences_run_serially() {
    for (body, optimisation) in [
        ("OUTA←OUTA+9*TANH(LOWPASS(ZOSCIL(9, P3, ODD), 900+SINE(500, 3), 2))", "serial"),
        ("X←DELAY(ZOSCIL(9, P3, ODD)+.9*Y, 61); Y←TANH(LOWPASS1(X, 900)); OUTA←OUTA+9*Y", "serial"),
        ("X←ZOSCIL(9, P3, ODD); OUTA←OUTA+X-Y; Y←X", "vectors"),
        ("X←NOISE(99); OUTA←OUTA+RESON(X, 300, 9)+RESON(X, 500, 9)+RESON(X, 700+BUS, 9)", "packs"),
        (
            "OUTA←OUTA+PEAK(PEAK(LOWSHELF(HIGHPASS(NOISE(99), 30, 1), 90, 3), 400, 1, -4), 900, 2, 5)",
            "cascade",
        ),
        ("OUTA←OUTA+ZOSCIL(9, .2, ODD)+OSCIL(9, .11, F1)+ZEXPEN(9, .2, ENV)+RANDI(9, 300)", "windows"),
        ("OUTA←OUTA+SAW(9, 90*P3)+PULSE(9, 300+90*BUS, .3)", "masks"),
        ("OUTA←OUTA+VDELAY(ZOSCIL(9, P3, ODD), .01+SINE(.01, 9*P3), .015)", "vectors"),
        ("X←VDELAY(ZOSCIL(9, P3, ODD)+.7*X, .008+SINE(.004, 3), .1); OUTA←OUTA+X", "vectors"),
        ("X←VDELAY(ZOSCIL(9, P3, ODD)+.7*X, .004+SINE(.004, 3), .1); OUTA←OUTA+X", "serial"),
        (
            "X←NOISE(9)+Y/3; Y←REV2(REV1(X, 17, .5)+REV1(X, 90, .4), 601, .7)/3; OUTA←OUTA+DELAY(9*Y, 333)",
            "vectors",
        ),
        ("X←101+SINE(99, P3); Y←INT(X); OUTA←OUTA+9*(ODD[Y+1]-ODD[X]+ODD[Y+2]*ODD[Y-1]*ODD[Y+3])", "pairs"),
        (
            "X←LOWPASS1(NOISE(9), 500); Y←Y/2+ZOSCIL(1, 5+X, F1); OUTA←OUTA+HIGHPASS(9*Y, 90, 1)+BUS",
            "pipeline",
        ),
        ("OUTA←OUTA+LOWPASS(CONVOLVE(ZOSCIL(1, P3, ODD), ODD), 900, 1)+CROSS(NOISE(9), BUS)", "nodes"),
        ("X←NOISE(99); OUTA←OUTA+CONVOLVE(RESON(X, 300, 9), ODD)+RESON(X, 500, 9)+RESON(X, 90, 9)", "nodes"),
        ("X←CONVOLVE(NOISE(1)+X/9999, ODD); OUTA←OUTA+X", "serial"),
        ("OUTA←OUTA+EXPSEG(9, .0101, 900, .3, 0)*SINE(1, EXPON(99, P2, 999))", "vectors"),
        ("OUTA←OUTA+LINEN(9, .0005, .2, P2, ENV)+ODD[MOD(ELAPSED()*P3/4, 299)]", "vectors"),
    ] {
        assert!(optimisations(&piece(body)).contains(&format!("  {optimisation} ")), "{body}");
        for block in [3, 1000] {
            let sound = compare(&piece(body), block).expect(body).expect(body);
            assert!(sound.samples.iter().any(|sample| sample.abs() > 1e-3), "{body}");
        }
    }
}

#[test]
fn a_later_loop_s_fault_is_reported_if_it_comes_first_in_time() {
    for (early, late) in [(5, 2), (2, 2), (90, 17)] {
        let source = piece(&format!(
            "X←ODD[(ELAPSED()≥{early})*999]; Y←Y/2+X; OUTA←OUTA+ENV[Y*Y-(ELAPSED()≥{late})*999]"
        ));
        let errors = ENGINES.map(|engine| run(&source, engine, 1, 8192).unwrap_err().to_string());
        assert!(
            errors[0].lines().next().unwrap().contains(if late < early { "ENV" } else { "ODD" }),
            "{}",
            errors[0]
        );
        assert!(errors.iter().all(|error| *error == errors[0]), "{errors:?}");
    }
}

#[test]
fn random_pieces_reach_every_optimisation() {
    let mut missing = vec![
        "serial", "packs", "cascade", "lanes", "windows", "lines", "sines", "masks", "pairs", "fission",
        "pipeline", "split", "shifts",
    ];
    for seed in 0..200 {
        let bytes: Vec<u8> =
            (0..300).map(|place| (muvm_ugens::random::uniform(seed, place) * 128.0 + 128.0) as u8).collect();
        let listing = optimisations(&program(&bytes));
        missing.retain(|name| !listing.contains(&format!("\n  {name} ")));
        if missing.is_empty() {
            return;
        }
    }
    panic!("no random piece has {missing:?}");
}

/// The system's mathematics and the JIT both choose their code by processor.
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
#[test]
fn older_processors_give_the_same_bytes() {
    let file = tempfile::Builder::new().suffix(".muscmp").tempfile().unwrap();
    let source = "VARIABLE K; SRATE←8000;
        INSTRUMENT BELL; OUTA←OUTA+LINSEG(9, P2, 0)*(SINE(1, P3)+SINE(1, 2.76*P3)) END;
        INSTRUMENT REED; VARIABLE /X; X←SINE(1, P3*(1+X/2)); OUTA←OUTA+9*TANH(LOWPASS(X, 2↑(K/3+5), 2)) END;
        PLAY; FOR K←1 STEP 1 UNTIL 19 DO BEGIN BELL K/99, .7, 50*SQRT(K); REED K/99, .7, 50*EXP(K/9) END; FINISH;";
    std::fs::write(&file, source).unwrap();
    let render = |emulator: &[&str]| {
        let words =
            [emulator, &[env!("CARGO_BIN_EXE_muvm"), "run", "-q", "--format", "f64", "-o", "-"]].concat();
        Command::new(words[0]).args(&words[1..]).arg(file.path()).output().map(|output| output.stdout)
    };
    let native = render(&[]).unwrap();
    assert!(native.len() > 8 * 5600);
    for processor in ["Nehalem", "Haswell"] {
        let Ok(emulated) = render(&["qemu-x86_64", "-cpu", processor]) else { return };
        assert!(emulated == native, "{processor}");
    }
}
