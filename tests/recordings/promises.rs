//! What the engine promises of every generator: the same bytes however it is run, and no allocation on the audio thread.

use muvm::{Engine, LiveEngine, Options, Source};

use crate::command_line::{Folder, MUVM, has_tool, wait_until};
use crate::sources::*;
use crate::support::*;
use crate::{agreement, allocation};

/// Every generator, in notes that overlap, in a bank, under conditions and on a bus.
fn piece(folder: &Folder, seconds: f64) -> String {
    let file = write(folder, "in.wav", 11_025.0, &[&noise(19, 3000)]);
    let response = write(folder, "room.wav", 8000.0, &[&noise(20, 2000)]);
    format!(
        "SRATE←8000; VARIABLE /BUS, T; ARRAY H(8500); LOADSOUND(H, {response}); H[8499]←.1;
        FUNCTION TILT(ARRAY LEVEL, ARRAY HERTZ, BY); BEGIN VARIABLE K;
          FOR K←0 STEP 1 UNTIL LENGTH(LEVEL)-1 DO BEGIN LEVEL[K]←LEVEL[K]/(1+K/9); HERTZ[K]←HERTZ[K]+BY END
        END;
        INSTRUMENT TAPE; VARIABLE /X, K;
          X←SAMPLE(9, {file}, P3+ZOSCIL(.4, 3*MAG, F1), 0, 0, .05, .2);
          FOR K←1 STEP 1 UNTIL 2 DO OUTA←OUTA+STRETCH(9, H, ELAPSED/SRATE/9/K, P3*K, 128*K);
          BUS←BUS+LOWPASS(PITCHSHIFT(X, 1+ELAPSED/P2/SRATE, 128), 900, 1)+VALUE[3](CROSS(X, NOISE(9), 1, 128))
        END;
        INSTRUMENT FRAMES; VARIABLE /X; ARRAY RE(20), IM(20);
          X←ZOSCIL(9, P3*MAG, F1)+NOISE(1); RE[3]←X; IF MOD(ELAPSED, 99)=0 THEN FFT(RE, IM);
          IF MOD(ELAPSED, 7)>0 THEN OUTA←OUTA+FREEZE(X, MOD(ELAPSED, 1500)>700, 128);
          OUTA←OUTA+SPECTRAL(X, TILT, 128, PITCH(X, 200)/9)+ATAN(IM[2]); IF MOD(ELAPSED, 99)=50 THEN IFFT(RE, IM)
        END;
        INSTRUMENT ROOM; OUTA←OUTA+CONVOLVE(BUS, H)/30; BUS←0 END;
        PLAY; ROOM 0, {seconds};
          FOR T←0 STEP .37 UNTIL {seconds}-.6 DO BEGIN TAPE T, .6, .7+T/{seconds}; FRAMES T, .5, 300+T END;
        FINISH;"
    )
}

#[test]
fn threads_blocks_and_vector_widths_change_no_bit() {
    let folder = Folder::with(&[]);
    let sound = agreement::compare(&piece(&folder, 1.4), 37).unwrap().unwrap();
    assert!(peak(&sound.samples) > 0.01 && agreement::helped() > 0);
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn older_processors_give_the_same_bits() {
    let folder = Folder::with(&[]);
    folder.write("a.muscmp", piece(&folder, 0.7));
    folder.run("run a.muscmp --format f64 --engine vm").ok();
    for processor in ["qemu64", "Haswell"].into_iter().filter(|_| has_tool("qemu-x86_64")) {
        let mut emulator = std::process::Command::new("qemu-x86_64");
        emulator
            .args(["-cpu", processor, MUVM])
            .args("run a.muscmp --format f64 --engine vm -o b.wav".split(' '));
        assert!(emulator.current_dir(folder.path("")).output().unwrap().status.success());
        assert!(folder.read("a.wav") == folder.read("b.wav"), "{processor}");
    }
}

#[test]
fn a_render_that_starts_late_or_is_resumed_has_the_same_samples() {
    let folder = Folder::with(&[]);
    folder.write("a.muscmp", piece(&folder, 6.0));
    folder.run("run a.muscmp -o whole.wav").ok();
    folder.run("run a.muscmp -o late.wav --from 4.5").ok();
    assert!(folder.samples("late.wav") == folder.samples("whole.wav")[36_000..]);

    let mut child = folder.start("run a.muscmp --checkpoint-every 1e-9 --block 50");
    let size = || folder.path("a.wav.partial").metadata().map_or(0, |found| found.len());
    wait_until("a checkpoint", || size() >= 6000 && folder.has("a.wav.checkpoint"));
    child.kill().unwrap();
    child.wait().unwrap();
    folder.run("run a.muscmp --resume").ok().says("going on from");
    assert!(folder.read("a.wav") == folder.read("whole.wav"));
}

#[test]
fn live_it_sounds_the_same_and_allocates_nothing() {
    let folder = Folder::with(&[]);
    let source = piece(&folder, 1.2);
    for engine in [Engine::Vm, Engine::Jit] {
        let mut options = Options::default();
        options.engine = engine;
        let expected = muvm::render(&source, &options).unwrap().samples;
        let mut live = LiveEngine::new([Source::text(source.clone())], &options, ()).unwrap();
        let (channels, mut samples) = (live.channels(), vec![0.0; expected.len() * live.channels()]);
        samples.chunks_mut(128 * channels).for_each(|block| live.process(&[], block).unwrap());
        let first: Vec<f64> = samples.iter().step_by(channels).copied().collect();
        assert!(greatest_difference(&first, &expected) < 1e-12);

        let (_controller, mut processor) =
            LiveEngine::real_time([Source::text(source.clone())], &options, ()).unwrap();
        let (mut block, mut heard) = (vec![0.0; 128 * channels], 0);
        wait_until("half a second of sound", || {
            assert_eq!(allocation::count(|| processor.process(&[], &mut block)), 0);
            heard += usize::from(peak(&block) > 0.0);
            heard > 32
        });
    }
}

#[test]
fn a_program_that_declares_the_names_keeps_its_own_meanings() {
    let source = "VARIABLE PITCH, FFT; ARRAY CROSS(2); FUNCTION STRETCH(X)=2*X; FUNCTION IFFT(X)=-X;
        UNIT_GENERATOR FREEZE(X)=X+1; INSTRUMENT SAMPLE(CONVOLVE, SPECTRAL, PITCHSHIFT);
          OUTA←OUTA+FREEZE(CONVOLVE+SPECTRAL+PITCHSHIFT)
        END; PITCH←3; FFT←1; CROSS[1]←5; PLAY; SAMPLE 0, 1/SRATE, STRETCH(PITCH), CROSS[FFT], IFFT(2); FINISH;";
    assert_eq!(render(source).samples, [10.0]);
}
