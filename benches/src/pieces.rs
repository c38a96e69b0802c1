//! The generated pieces that `targets` measures.
//!
//! They go straight to their files, since a child's peak memory is never reported as less than its parent's.

use std::io::{self, Write};

pub fn one_note(out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "PLAY; SIMP 0 .5 440 1000; FINISH;")
}

/// 2,000 notes a second, so the sound grows with the list.
pub fn typed_notes(out: &mut dyn Write, count: u32) -> io::Result<()> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut order: Vec<_> = (0..count).collect();
    random.shuffle(&mut order);
    writeln!(out, "PLAY;")?;
    for place in order {
        let (start, hertz) = (f64::from(place) / 2000.0, 100.0 + 2000.0 * random.f64());
        writeln!(out, "SIMP {start:.4} .01 {hertz:.2} {};", random.u32(20..80))?;
    }
    writeln!(out, "FINISH;")
}

pub fn melody(out: &mut dyn Write, seconds: u32) -> io::Result<()> {
    writeln!(
        out,
        "VARIABLE K; ARRAY ENV(512); SEG(ENV); 0,0 1,5 0,100;
         INSTRUMENT TONE; OUTA←OUTA+ZOSCIL(ZOSCIL(P4, MAG/P2, ENV), P3*MAG, F1); END;
         PLAY; FOR K←0 STEP 1 UNTIL 4*{seconds}-4 DO TONE K/4, 1, 110+MOD(K*137.51, 900), 400; FINISH;"
    )
}

/// Each has a chain of stages of its own, so that no two can share code.
pub fn instruments(out: &mut dyn Write, count: usize) -> io::Result<()> {
    const STAGES: [&str; 4] = [
        "S←ZOSCIL(1, P3*MAG*(1+.3*S), F1);",
        "S←S*OSCIL(1, 1.5*P3*MAG, F1);",
        "S←.9*S+RANDI(.1, 900*MAG);",
        "Y←Y+.2*(S-Y); S←Y;",
    ];
    writeln!(out, "ARRAY ENV(512); SEG(ENV); 0,0 1,5 0,100;")?;
    for number in 0..count {
        let chain: String = (0..4).map(|digit| STAGES[number >> (2 * digit) & 3]).collect();
        writeln!(out, "INSTRUMENT VOICE{number}; VARIABLE /S, /Y; S←ZOSCIL(1, P3*MAG, F1); {chain}")?;
        writeln!(out, "OUTA←OUTA+S*ZOSCIL(P4, MAG/P2, ENV); END;")?;
    }
    writeln!(out, "PLAY;")?;
    for number in 0..count {
        writeln!(out, "VOICE{number} {} .5 {} 200;", number as f64 / 10.0, 200 + number)?;
    }
    writeln!(out, "FINISH;")
}

/// A reverberator that decays into denormal numbers. With a gain above .5 the smallest denormal rounds to itself, so
/// a line that is not flushed never reaches 0. At .6 the lines become denormal in five seconds.
pub fn decay(out: &mut dyn Write, gain: &str) -> io::Result<()> {
    writeln!(
        out,
        "VARIABLE /BUS, K;
         INSTRUMENT BURST; BUS←RANDH(10, 512); END;
         INSTRUMENT HUSH; BUS←0; END;
         INSTRUMENT HALL; VARIABLE /S, /Y;
           S←REV1(BUS, 101, P3)+REV1(BUS, 113, P3)+REV1(BUS, 131, P3)+REV1(BUS, 149, P3);
           Y←.9*Y+.1*REV2(S, 83, .7); OUTA←OUTA+Y;
         END;
         PLAY; BURST 0 .01; HUSH .01 .01; FOR K←1 STEP 1 UNTIL 8 DO HALL 0, 60, {gain}; FINISH;"
    )
}

/// Two hundred notes at once and a reverberator give a checkpoint something to save.
pub fn crowd(out: &mut dyn Write) -> io::Result<()> {
    writeln!(
        out,
        "VARIABLE /BUS, K; ARRAY ENV(512); SEG(ENV); 0,0 1,5 0,100;
         INSTRUMENT TONE; BUS←BUS+ZOSCIL(ZOSCIL(P4, MAG/P2, ENV), P3*MAG, F1); END;
         INSTRUMENT HALL; OUTA←OUTA+BUS+REV1(BUS, 14330, .5)+REV1(BUS, 20530, .4); BUS←0; END;
         PLAY; FOR K←0 STEP 1 UNTIL 4999 DO TONE K/50, 4, 110+MOD(K*137.51, 900), 10; HALL 0 105; FINISH;"
    )
}
