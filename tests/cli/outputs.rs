//! Where `run` puts its sound, in what form, and what it says about it.

use std::io::Read;
use std::process::Command;

use crate::support::*;

fn levels(notes: &str) -> Folder {
    Folder::with(&[("a.muscmp", &format!("SRATE←1000; {LEVEL}{notes}"))])
}

#[test]
fn a_run_writes_beside_nothing_but_its_sound_and_sums_it_up() {
    let folder = Folder::with(&[
        ("in/o.muscmp", LEVEL),
        ("in/my.tune.muscmp", "PLAY; LEVEL 0 .5 0 1024; FINISH; PRINT MAXSMP;"),
    ]);
    for engine in ["jit", "vm", "eager"] {
        let ran = folder.run(&format!("run in/o.muscmp in/my.tune.muscmp --engine {engine}")).ok();
        assert_eq!(
            ran.says("my.tune.wav: 0.5 s, mono f32 at 48000 Hz, peak 0.500 (-6.0 dB), ")
                .says("× real time")
                .out,
            "1024. \n"
        );
        assert_eq!(folder.samples("my.tune.wav"), [0.5; 24000]);
    }
    assert_eq!(folder.names(), ["in", "my.tune.wav"]);
    assert_eq!(folder.run("run in/o.muscmp in/my.tune.muscmp -q --srate 8000").ok().err, "");
    assert_eq!(folder.samples("my.tune.wav").len(), 4000);
}

#[test]
fn rounding_past_full_scale_is_not_clipping() {
    let folder = levels("PLAY; LEVEL 0 1 0 2048.000000001; FINISH;");
    assert_eq!(folder.run("run a.muscmp -q --format f64").ok().err, "");
    assert_eq!(folder.run("convert a.wav -q -o b.wav --format s16").ok().err, "");
}

#[test]
fn clipping_is_reported_with_its_first_time_unless_normalized() {
    let folder = levels("PLAY; LEVEL 0 1 0 9; FINISH; PLAY; LEVEL .25 1 0 4096; FINISH;");
    folder
        .run("run a.muscmp -q")
        .ok()
        .says("full scale at 1.250 s, in OUTA")
        .says("divide the amplitudes by 2.00");
    assert_eq!(folder.samples("a.wav")[1250], 2.0);
    folder.run("run a.muscmp --format s16 --no-dither").ok().says("a.wav clips");
    let samples: Vec<i16> =
        hound::WavReader::open(folder.path("a.wav")).unwrap().into_samples().flatten().collect();
    assert_eq!((samples[0], samples[1250]), (9 * 16, i16::MAX));
    assert_eq!(folder.run("run a.muscmp -q --normalize").ok().err, "");
    assert_eq!(folder.samples("a.wav")[1250], 0.999);
}

#[test]
fn blocks_go_where_they_say_unless_o_is_given() {
    let folder = levels(
        "PLAY one; LEVEL 0 .001 0 256; FINISH; PLAY DSK:TWO.SND; LEVEL 0 .001 0 512; FINISH;
        PLAY \"./one.wav\"; LEVEL 0 .001 0 1024; FINISH; PLAY; LEVEL 0 .001 0 2048; FINISH;",
    );
    folder.run("run a.muscmp -o all.wav").ok();
    assert_eq!((folder.names().len(), folder.samples("all.wav")), (2, vec![0.125, 0.25, 0.5, 1.0]));
    folder.run("run a.muscmp").ok();
    assert_eq!(
        ["one.wav", "TWO.SND.wav", "a.wav"].map(|name| folder.samples(name)),
        [&[0.125, 0.5][..], &[0.25], &[1.0]]
    );
}

#[test]
fn a_file_has_the_channels_of_its_widest_block_and_one_rate() {
    let source = "SRATE←1000; INSTRUMENT BOTH; OUTA←OUTA+512; OUTB←OUTB+1024; END;
        NCHNS←1; PLAY; BOTH 0 .001; FINISH; NCHNS←2; PLAY; BOTH 0 .001; FINISH; NCHNS←1; PLAY; BOTH 0 .001; FINISH;";
    let folder = Folder::with(&[("a.muscmp", source), ("b.muscmp", "SRATE←2000;\nPLAY; BOTH 0 1; FINISH;")]);
    folder.run("run a.muscmp").ok();
    assert_eq!(folder.samples("a.wav"), [0.25, 0.0, 0.25, 0.5, 0.25, 0.0]);
    assert_eq!(muvm::render(source, &Default::default()).unwrap().samples, [0.25, 0.0, 0.25, 0.5, 0.25, 0.0]);
    folder.run("run a.muscmp b.muscmp").fails("b.wav began at 1000 Hz").says("b.muscmp:2:1");
}

#[test]
fn a_failed_run_leaves_the_earlier_file_and_nothing_else() {
    let folder = levels("PLAY; LEVEL 0 300 0 1; LEVEL 299, 1, 0, 0/0; FINISH;");
    folder.write("a.wav", "earlier");
    folder
        .run("run a.muscmp --threads 2 --checkpoint-every .01")
        .fails("not a number")
        .says("LEVEL at 299 s");
    assert_eq!((folder.text("a.wav").as_str(), folder.names().len()), ("earlier", 2));
    folder.run("run a.muscmp -o no/a.wav").fails("its folder does not exist");
}

#[test]
fn a_program_that_plays_nothing_writes_nothing() {
    let folder = Folder::with(&[]);
    assert_eq!(folder.feed("run -", "PRINT 2+2;").ok().prints("4.").err, "");
    folder.feed("run - -o a.wav", "PRINT 2+2;").ok().says("no PLAY block");
    folder.feed("run -", "INSTRUMENT I; END;").ok().says("no PLAY block");
    assert!(folder.names().is_empty());
}

#[test]
fn wav_on_standard_output_has_no_text_in_it() {
    let folder = levels("PRINT \"hello\"; PLAY; LEVEL 0 2 0 512; FINISH;");
    let piped = folder.run("run a.muscmp -o -").ok().says("hello").bytes;
    folder.feed("convert - -o b.wav", piped).ok();
    assert_eq!(folder.samples("b.wav"), [0.25; 2000]);
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = Folder::with(&[
        ("a.muscmp", "PLAY; SIMP 0 80000; FINISH;"),
        ("b.muscmp", "VARIABLE I; PLAY; FOR I←1 STEP 1 UNTIL 99999 DO SIMP I/9 1; FINISH;"),
    ]);
    for arguments in ["run a.muscmp -o - --threads 1", "run a.muscmp -o - --threads 2", "events b.muscmp"] {
        let mut child = folder.start(arguments);
        child.stdout.take().unwrap().read_exact(&mut [0; 900_000]).unwrap();
        assert_eq!(Ran::of(child).ok().err, "", "{arguments}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let folder = levels("PRINT 1; PLAY; LEVEL 0 900 0 1; FINISH;");
    folder.run("run a.muscmp -o /dev/full").fails("the disk is full");
    let full = std::fs::File::create("/dev/full").unwrap();
    Ran::of(folder.command("events a.muscmp").stdout(full).spawn().unwrap())
        .fails("cannot write to standard output");
}

#[cfg(unix)]
#[test]
fn a_run_that_finds_no_room_goes_on_when_there_is_some() {
    let folder = Folder::with(&[("a.muscmp", ECHOES)]);
    let ran = folder.run_limited("-f 300", "run a.muscmp --checkpoint-every 1e-9");
    ran.fails("cannot write a.wav: file too large").says("--resume");
    assert!(!folder.has("a.wav"));
    folder.run("run a.muscmp --resume").ok().says("going on from");
    folder.run("run a.muscmp -o whole.wav").ok();
    assert!(folder.read("a.wav") == folder.read("whole.wav"));
}

#[test]
fn sox_and_ffmpeg_read_every_sample_from_a_pipe() {
    let folder = levels("PLAY; LEVEL 0 1 0 512; LEVEL 1 1 0 -1024; FINISH;");
    let expected: Vec<u8> =
        [[0.25_f32; 1000], [-0.5; 1000]].concat().into_iter().flat_map(f32::to_le_bytes).collect();
    for (tool, arguments) in [("sox", "-t wav - -L -t f32 -"), ("ffmpeg", "-i - -f f32le -")] {
        for format in ["s16", "s24", "s32", "f32", "f64"].into_iter().filter(|_| has_tool(tool)) {
            let mut run = folder.start(&format!("run a.muscmp -o - --no-dither --format {format}"));
            let read = Command::new(tool)
                .args(arguments.split(' '))
                .stdin(run.stdout.take().unwrap())
                .output()
                .unwrap();
            Ran::of(run).ok();
            assert!(read.stdout == expected, "{tool}, {format}: {}", String::from_utf8_lossy(&read.stderr));
        }
    }
}

#[test]
fn only_the_seed_changes_the_bytes() {
    let folder = Folder::with(&[("a.muscmp", ECHOES)]);
    let bytes = |flags: &str| {
        (folder.run(&format!("run a.muscmp -o a.flac {flags}")).ok().err, folder.read("a.flac"))
    };
    let usual = bytes("--threads 1").1;
    assert!(bytes("--threads 3 --block 77").1 == usual && bytes("--threads 2 --seed 0").1 == usual);
    let (said, drawn) = bytes("-q --seed random");
    let seed = said.lines().find_map(|line| line.strip_prefix("random seed: ")).unwrap();
    assert!(drawn != usual && drawn == bytes(seed).1);
}

#[test]
fn convert_joins_scales_resamples_and_mixes() {
    let folder = levels("PLAY; LEVEL 0 1 0 512; FINISH;");
    folder.run("run a.muscmp").ok();
    folder.run("convert a.wav a.wav --gain -2 --channels 2 -o b.wav").ok().says("b.wav: 2 s, stereo");
    assert_eq!(folder.samples("b.wav"), [-0.5; 4000]);
    folder.run("convert a.wav --srate 3000 -o c.wav").ok();
    let (spec, samples) = folder.sound("c.wav");
    assert!(spec.sample_rate == 3000 && samples.len() == 3000 && (samples[1500] - 0.25).abs() < 1e-4);
    folder.run("convert a.wav --gain 8 -o d.flac").ok().says("clipped");
    folder.run("convert a.muscmp -o e.wav").fails("cannot read a.muscmp");
}

#[test]
fn lufs_and_layout_reach_the_file() {
    let folder = Folder::with(&[("a.muscmp", "NCHNS←4; PLAY; SIMP 0 2 997 100; FINISH;")]);
    // BS.1770 gives −3.01 LUFS for a full-scale sine of 997 Hz in one front channel.
    for command in ["run a.muscmp", "batch a.muscmp --out-dir ."] {
        folder.run(&format!("{command} --lufs -23.01 --layout quad")).ok();
        let peak = folder.samples("a.wav").into_iter().fold(0.0, f32::max);
        assert!((peak - 0.1).abs() < 1e-3, "{peak}");
        assert_eq!(
            folder.read("a.wav").windows(4).position(|mask| mask == [0x33, 0, 0, 0]).map(|at| at < 100),
            Some(true)
        );
    }
    folder.run("run a.muscmp --lufs 0").ok().says("warning");
    folder.run("run a.muscmp --layout 5.1").fails("5.1");
    folder.run("run a.muscmp --lufs -20 --normalize").exits(2);
}

#[test]
fn a_runaway_is_not_blamed_on_the_amplitudes() {
    let source = "INSTRUMENT GROW; VARIABLE /Y; Y←1+Y*1.001; OUTA←OUTA+Y; END; PLAY; GROW 0 .5; FINISH;";
    let ran = Folder::with(&[("a.muscmp", source)]).run("run a.muscmp").ok().says("feedback that grows");
    assert!(!ran.err.contains("divide"));
}
