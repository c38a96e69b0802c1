//! Random pieces with banks, each also with its turns written out as separate calls.

use std::fmt::Write;

/// The same text with banks, and with their turns written out.
#[derive(Clone, Default)]
pub struct Twins {
    pub banked: String,
    pub written_out: String,
    /// Whether it draws random numbers at R-time, whose streams depend on the place of the call in the text.
    pub is_noisy: bool,
}

impl Twins {
    fn both(&mut self, text: &str) {
        self.banked += text;
        self.written_out += text;
    }
}

struct Writer<'a> {
    bytes: std::iter::Cycle<std::slice::Iter<'a, u8>>,
    is_noisy: bool,
}

/// No count is above this, so that the fields' counts can be written out too.
const MOST_TURNS: usize = 41;

impl Writer<'_> {
    fn below(&mut self, count: usize) -> usize {
        usize::from(*self.bytes.next().unwrap_or(&0)) % count
    }

    fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// A signal that depends on the turn `k`, and is no larger than its input or than 100.
    fn generator(&mut self, x: &str, k: &str) -> String {
        match self.below(17) {
            0 | 1 => format!("RESON({x}, 60+{k}*P3/9, 40)"),
            2 => format!("LOWPASS({x}, 900+{k}*7+SWEEP, .6)"),
            3 => format!("LOWPASS1({x}, TUNING[{k}])"),
            4 => format!("SINE(100/(1+{k}), {k}*P3/3)"),
            5 => format!("ZOSCIL(EXPSEG(100, P2/(1+{k}), 1), ({k}*20+SWEEP)*MAG, F1)"),
            6 => format!("DELAY({x}, 1+{k}*{})", self.one_of(&[0, 1, 9])),
            7 => format!("REV2({x}, 17+{k}, .5)/2"),
            8 => format!("VDELAY({x}, .002+SWEEP/2E5+{k}/8000, .02)"),
            9 => format!("VALUE[1+MOD({k}, 5)]({x})"),
            10 => format!("ADSR({x}, .001*{k}, .01, .5, .01)"),
            11 => format!("OSCIL(80, {k}*MAG*11, P5)"),
            12 => format!("SMOOTH({x}, {k}/4000)"),
            13 => format!("100*TANH({x}/(100+{k}))"),
            14 => format!("SAW(50, 100+{k}*13)"),
            15 if self.below(2) == 0 => {
                self.is_noisy = true;
                self.one_of(&["NOISE(100)", "RANDI(100, 40)", "NOISY(100)"]).to_owned()
            }
            _ => format!("{x}*COS({k})"),
        }
    }

    fn statement(&mut self, k: &str, depth: usize) -> Twins {
        let mut twins = Twins::default();
        let input = self.one_of(&["X", "X", "Y", "HEARD"]);
        let signal = self.generator(input, k);
        match self.below(14) {
            0..4 => twins.both(&format!("S←S+{signal}/8")),
            4 | 5 => twins.both(&format!("Y←.5*Y+.5*{}", self.generator("Y", k))),
            6 => twins.both(&format!("OUTB←OUTB+{signal}/50")),
            7 => twins.both(&format!("BEGIN GAIN←.9*GAIN; S←S+GAIN*{signal}/8 END")),
            8 => twins
                .both(&format!("BEGIN VARIABLE /OWN; I_ONLY OWN←{k}; OWN←.7*OWN+.3*{signal}; S←S+OWN/8 END")),
            9 => twins.both(&format!("BEGIN SHARED[{k}]←{signal}; S←S+SHARED[{k}+1]/8 END")),
            10 => twins.both(&format!("IF MOD({k}, 3)=1 THEN S←S+{signal}/8 ELSE Y←.9*Y")),
            11 => twins.both(&format!("IF MOD(NOW, 50)>{k} THEN S←S+{signal}/8")),
            12 if depth == 0 => return self.bank(1, Some(k)),
            _ => twins.both(&format!("S←MAX(S, {signal})")),
        }
        twins
    }

    fn bank(&mut self, depth: usize, outer: Option<&str>) -> Twins {
        let k = ["K", "J"][depth];
        let (limit, most) = match (outer, self.below(5)) {
            (Some(outer), 0..3) => (format!("MOD({outer}, 4)"), 3),
            (Some(_), _) => ("2".to_owned(), 2),
            (None, 0 | 1) => ("P4".to_owned(), MOST_TURNS),
            (None, _) => {
                let count = self.one_of(&[1, 3, 8, 17, 24, 27]);
                (count.to_string(), count)
            }
        };
        let mut body = Twins::default();
        for _ in 0..=self.below(2) {
            let statement = self.statement(k, depth);
            let _ = write!(body.banked, "{}; ", statement.banked);
            let _ = write!(body.written_out, "{}; ", statement.written_out);
        }
        let banked = match self.below(4) {
            0 => format!("FOR {k}←1 STEP 1 UNTIL 99 DO BEGIN IF {k}>{limit} THEN DONE; {} END", body.banked),
            _ => format!("FOR {k}←1 STEP 1 UNTIL {limit} DO BEGIN {} END", body.banked),
        };
        let turn = |turn| format!("IF {turn}≤{limit} THEN BEGIN {k}←{turn}; {} END;\n", body.written_out);
        Twins {
            banked,
            written_out: format!("BEGIN {} END", (1..=most).map(turn).collect::<String>()),
            ..body
        }
    }
}

pub fn twins(bytes: &[u8]) -> Twins {
    let mut writer = Writer { bytes: bytes.iter().cycle(), is_noisy: false };
    let mut twins = Twins::default();
    twins.both(
        "SRATE←8000; VARIABLE /BUS, N; ARRAY TUNING(99), RAMP(24);
        FOR N←0 STEP 1 UNTIL 98 DO TUNING[N]←200+N*23; SEG(RAMP); 0,0 1,100;
        FUNCTION NOISY(AMPLITUDE) = AMPLITUDE*RAND+0*ELAPSED;
        INSTRUMENT SOURCE; BUS←BUS+SINE(100, 333) END;\n",
    );
    let heard = writer.one_of(&["X", "X", "BUS"]);
    let first = writer.one_of(&["Y←X;", "Y←X;", "Y←X;", "Y←X+.3*Y;"]);
    let sweep = writer.one_of(&["SINE(200, 9)", "VALUE[16](LINE(0, P2, 300))", "P3"]);
    let is_generator = writer.below(3) == 0;
    twins.both(if is_generator { "UNIT_GENERATOR PART(X); BEGIN" } else { "INSTRUMENT I; VARIABLE /X;" });
    twins.both(" VARIABLE K, J, GAIN, /S, /Y, /SWEEP, /NOW, /HEARD; ARRAY SHARED(99);\n");
    twins.both(if is_generator { "" } else { "X←SINE(100, P3);" });
    twins.both(&format!("GAIN←1; S←0; {first} SWEEP←{sweep}; NOW←ELAPSED; HEARD←{heard};\n"));
    for _ in 0..=writer.below(2) {
        let bank = writer.bank(0, None);
        let _ = writeln!(twins.banked, "{};", bank.banked);
        let _ = writeln!(twins.written_out, "{};", bank.written_out);
        twins.both(writer.one_of(&["", "", "X←X/2+S/99;", "S←LOWPASS1(S, 1500);"]));
    }
    twins.both(match is_generator {
        true => "RETURN S+Y END; INSTRUMENT I; OUTA←OUTA+PART(SINE(100, P3)) END;\n",
        false => "OUTA←OUTA+S+Y END;\n",
    });
    twins.both("INSTRUMENT CLEAR; BUS←0 END; PLAY; SOURCE 0 .2; CLEAR 0 .2;");
    for _ in 0..=writer.below(3) {
        let (start, length) = (writer.below(40) as f64 / 1000.0, 0.02 + writer.below(140) as f64 / 1000.0);
        let (hertz, count) = (100 + writer.below(200), writer.one_of(&[0, 2, 16, 19, 32, MOST_TURNS]));
        twins.both(&format!(" I {start}, {length}, {hertz}, {count}, {};", writer.one_of(&["F1", "RAMP"])));
    }
    twins.both(" FINISH;");
    Twins { is_noisy: writer.is_noisy, ..twins }
}
