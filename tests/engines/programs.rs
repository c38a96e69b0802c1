//! Makes a valid program out of any bytes. The fuzzer shares it.
//!
//! The engines may round what is sent to a bus differently, so what is read from `BUS` only ever passes through linear
//! filters. Everything else must agree to the bit, however chaotic it is.

use std::fmt::Write;

pub const RATE: usize = 8000;

const HEADER: &str = "VARIABLE /G1, /G2, /BUS, K; SRATE←8000; NCHNS←2;
ARRAY ODD(300), TINY(3), ONE(1), LONG(2048), ENV(512), SHARED(16), LINE(64);
SYNTH(ODD,2); 1,1 3,.4 999; SYNTH(LONG,2); 1,1 5,.3 999; SEG(ENV); 0,0 1,20 .5,60 0,100;
TINY[0]←1; TINY[1]←-.5; ONE[0]←.7;
FUNCTION FOLD(X); BEGIN IF X>1 THEN RETURN 2-X; IF X<-1 THEN RETURN -2-X; RETURN X END;
FUNCTION TREE(N, X); BEGIN IF N<1 THEN RETURN X; RETURN TREE(N-1, X*.5)-TREE(N-2, X+1) END;
UNIT_GENERATOR LAG(X, C); BEGIN VARIABLE /Y; Y←Y+C*(X-Y); RETURN Y END;
UNIT_GENERATOR WOBBLE(X, I) = LAG(ZOSCIL(X, I, F1), .2);
UNIT_GENERATOR TURN(X, C); BEGIN VARIABLE /X1, /Y; Y←C*(X+Y)-X1; X1←X; RETURN Y END;
UNIT_GENERATOR BLUR(X); BEGIN VARIABLE /X1, /X2, /Y; Y←(X+2*X1+X2)/4; X2←X1; X1←X; RETURN Y END;
UNIT_GENERATOR READ_AT(X, ARRAY T); BEGIN VARIABLE /I; I←INT(X); RETURN T[I]+(X-I)*(T[I+1]-T[I]) END;
";

/// Once the bytes run out every choice is the first, which is always the simplest.
struct Dice<'a> {
    bytes: std::slice::Iter<'a, u8>,
    /// Without it, the instrument has no feedback, and can run a vector of samples at a time.
    has_feedback: bool,
    /// Without it, the instrument's notes are independent, and can run side by side.
    is_coupled: bool,
    has_bad_numbers: bool,
    variables_set: usize,
}

impl Dice<'_> {
    fn roll(&mut self, sides: usize) -> usize {
        usize::from(self.bytes.next().copied().unwrap_or(0)) % sides
    }

    fn pick(&mut self, choices: &[&str]) -> String {
        choices[self.roll(choices.len())].to_owned()
    }

    fn fixed(&mut self) -> String {
        self.pick(&["1", "P4", ".5", "P5", "(-.3)", "2", "0", "(P3/500)", "3.7"])
    }

    fn table(&mut self) -> String {
        let plain = ["F1", "ENV", "ODD", "F1", "LONG", "TINY", "ONE", "P6", "OWN", "SHARED"];
        self.pick(&plain[..8 + usize::from(self.has_feedback) + usize::from(self.is_coupled)])
    }

    fn increment(&mut self, depth: usize) -> String {
        match self.roll(8) {
            0 | 1 => "P3*MAG".to_owned(),
            2 => self.pick(&["MAG/P2", ".004", ".01", "0", ".0013", ".07", ".65"]),
            3 => self.pick(&["1", ".1", "512", "-3.3", "70000.5", "-1E9", "299.5"]),
            4 if self.has_bad_numbers => format!("{}/{}", self.signal(depth), self.signal(0)),
            4 | 5 => format!("P3*MAG+{}*{}", self.pick(&["9", "300", "1E6"]), self.signal(depth)),
            _ => self.signal(depth),
        }
    }

    fn variable(&mut self) -> String {
        match if self.has_feedback { 3 } else { self.variables_set } {
            0 => "ELAPSED()/300".to_owned(),
            known => format!("V{}", self.roll(known)),
        }
    }

    fn signal(&mut self, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else {
            return match self.roll(5) {
                0 => "ZOSCIL(1, P3*MAG, F1)".to_owned(),
                1 => self.fixed(),
                2 => self.pick(&["G1", "G2"]),
                _ => format!("({})", self.variable()),
            };
        };
        let (x, y) = (self.signal(depth), self.roll(depth + 1));
        match self.roll(12) {
            0..=2 => format!("({x}{}{})", self.pick(&["+", "*", "-"]), self.signal(y)),
            3 => format!("({x} {} {})", self.pick(&[">", "≤", "=", "≠", "AND", "OR"]), self.signal(y)),
            4 => format!("{}({x}, {})", self.pick(&["MIN", "MAX", "ATAN2"]), self.signal(y)),
            5 => format!("{}({x})", self.pick(&["ABS", "FOLD", "INT", "SIN", "TANH", "FOLD", "ATAN"])),
            6 => match self.roll(6) {
                0 => format!("MOD({x}, {})", self.pick(&["1", "-.7", ".01"])),
                1 => format!("TREE(VALUE(3), {x})"),
                2 => match self.roll(4) {
                    0 => format!("ODD[MOD(INT(9*{x}), 300)]"),
                    1 => format!("READ_AT(MOD(9*{x}, 299), ODD)"),
                    2 => format!("{x}*ENV[MOD(ELAPSED()*{}, 512)]", self.pick(&[".1", "1", "P4", "3"])),
                    _ => format!("BLUR({x})"),
                },
                3 => format!("(NOT {x})"),
                4 if self.has_bad_numbers => format!("ODD[{}({x})]", self.pick(&["SQRT", "EXP", "1/"])),
                4 => match self.roll(4) {
                    0 => format!("EXP(-({x})↑{})", self.pick(&["2", "4"])),
                    1 => format!("(ABS({x})↑{})", self.pick(&[".5", "P4", "(1.5+SIN(ELAPSED()))"])),
                    2 => format!("({}↑TANH({x}))", self.pick(&["10", "P3"])),
                    _ => format!("ALOG(1+ABS({x}))"),
                },
                _ => format!("({x}/(1+ABS({})))", self.signal(y)),
            },
            _ => self.generator(&x, y),
        }
    }

    fn generator(&mut self, x: &str, depth: usize) -> String {
        let rate = self.pick(&["", "", "", "", "", "[2]", "[7]", "[64]", "[P5+1]"]);
        let (increment, table) = (self.increment(depth), self.table());
        match self.roll(16) {
            0..=4 => {
                let names = ["ZOSCIL", "NOSCIL", "ZOSCIL", "OSCIL", "ZEXPEN", "EXPEN", "COSCIL", "CZOSCIL"];
                format!("{}{rate}({x}, {increment}, {table})", self.pick(&names))
            }
            5 => format!(
                "{}{rate}(77.7*{}, {x}, {increment}, {table})",
                self.pick(&["ZOSCA", "NOSCA"]),
                self.fixed()
            ),
            6 => format!("{}{rate}({x}, 2, {increment}, {table})", self.pick(&["ZINTRP", "INTRP"])),
            7 => format!("{}{rate}({x}, {increment})", self.pick(&["RANDI", "RANDH"])),
            8 => format!("LINEN{rate}({x}, {}, .02, P2, ENV)", self.pick(&[".01", "0", ".3"])),
            9 => {
                let array = self.pick(&["", "", ", OWN", ", LINE"][..3 + usize::from(self.is_coupled)]);
                let (name, delay) = (self.pick(&["REV1", "REV2"]), self.pick(&["7", "1", "2", "16", "P5+1"]));
                format!("{name}{rate}({x}, {delay}, .5{array})")
            }
            10 => format!("DELAY{rate}({x}, {})", self.pick(&["100", "1", "3"])),
            11 => format!("VFMULT{rate}({x}, {}, {table})", self.signal(depth)),
            12 if self.has_feedback => format!("WOBBLE{rate}({x}, {increment})"),
            12 => format!("CYCLE{rate}(({increment})/512)"),
            13 | 14 => format!("{x}*{}", self.envelope(&rate)),
            _ => format!("VALUE{rate}({x})"),
        }
    }

    fn envelope(&mut self, rate: &str) -> String {
        let (name, time) =
            (self.pick(&["EXPSEG", "EXPSEG", "LINSEG"]), self.pick(&[".0101", "P2/3", "0", ".0004"]));
        format!("{name}{rate}({}, {time}, 2, P2/2, {})", self.pick(&[".1", "P4"]), self.pick(&["0", ".5"]))
    }

    /// It stays small, so that rounding in a sum does too.
    fn bounded(&mut self) -> String {
        let depth = self.roll(4);
        format!("MAX(-9, MIN(9, VALUE({})))", self.signal(depth))
    }

    fn statement(&mut self, depth: usize) -> String {
        match self.roll(if depth == 0 { 8 } else { 14 }) {
            0 | 1 => format!("OUT{0}←OUT{0}+{1}", self.pick(&["A", "B"]), self.bounded()),
            2 => format!("BUS←BUS+{}", self.bounded()),
            3 | 4 if self.is_coupled => format!("G{}←{}", 1 + self.roll(2), self.bounded()),
            5 if self.is_coupled => format!("SHARED[MOD(INT(5*{}), 16)]←{}", self.bounded(), self.bounded()),
            6 if self.has_feedback => format!("OWN[MOD(INT(5*{}), 20)]←{}", self.bounded(), self.bounded()),
            3..=7 => format!("V{}←{}", self.roll(3), self.bounded()),
            8 => format!("IF P5>{} THEN {} ELSE {}", self.roll(3), self.block(depth), self.block(depth)),
            9 => format!("IF {}>.1 THEN {} ELSE {}", self.bounded(), self.block(depth), self.block(depth)),
            10 => format!("IF {}>.5 THEN {}", self.bounded(), self.block(depth)),
            12 | 13 => self.long_if(depth),
            _ if self.roll(2) == 0 => {
                format!("FOR N{depth}←1 STEP 1 UNTIL {}/3 DO {}", self.bounded(), self.block(depth))
            }
            _ => self.counted_loop(depth),
        }
    }

    /// With only arithmetic in its branches, so that vectors may run them under a mask.
    fn long_if(&mut self, depth: usize) -> String {
        let (target, x, y) = (self.roll(3), self.variable(), self.variable());
        let inner = if depth > 1 && self.roll(2) == 0 { self.long_if(1) } else { self.masked_assignment(&y) };
        let otherwise = self.pick(&["", " ELSE V2←P4", " ELSE V0←V0/2"]);
        let level = if depth > 1 { self.bounded() } else { self.variable() };
        format!("IF {level}>.2 THEN BEGIN V{target}←TANH(ALOG(2+SIN({x}))); {inner} END{otherwise}")
    }

    fn masked_assignment(&mut self, x: &str) -> String {
        match self.roll(3) {
            0 => format!("V1←SIN({x})"),
            1 => format!("V1←ODD[MOD(9*{x}, 300)]"),
            _ => format!("V1←READ_AT(MOD(9*{x}, 299), ODD)"),
        }
    }

    /// With no generator in it, so that native code may write out its turns.
    fn counted_loop(&mut self, depth: usize) -> String {
        let range = self.pick(&[
            "1 STEP 1 UNTIL 3",
            "0 STEP 1 UNTIL P5",
            "4 STEP -1.5 UNTIL P4",
            "1 STEP 1 UNTIL N2",
        ]);
        let bodies = [
            "V0←SIN(V0*#)",
            "OUTB←OUTB+ODD[#]*V0",
            "IF V0>#/9 THEN V1←V1/2 ELSE V1←#",
            "IF #=2 THEN #←#+.25",
            "IF #=2 THEN DONE",
            "IF V0>.5 THEN DONE",
            "OWN[#]←OWN[#+1]/2+V0; V2←OWN[#]+OWN[1]",
            "V1←OWN[#]; OWN[1]←V0; V2←OWN[#]-OWN[#]/2",
        ];
        let choices = &bodies[..6 + 2 * usize::from(self.has_feedback)];
        let inner = if depth > 1 && self.roll(2) == 0 { self.counted_loop(1) } else { self.pick(choices) };
        let range = if depth > 1 { range.replace("N2", "2") } else { range };
        format!("FOR #←{range} DO BEGIN {}; {inner} END", self.pick(choices))
            .replace('#', &format!("N{depth}"))
    }

    fn block(&mut self, depth: usize) -> String {
        let statements: Vec<String> = (0..=self.roll(2)).map(|_| self.statement(depth - 1)).collect();
        format!("BEGIN {} END", statements.join("; "))
    }

    /// Sums and products of oscillators, whose sines native code may compute by adding angles.
    fn oscillators(&mut self, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else {
            return if self.variables_set > self.roll(3) { "V0".to_owned() } else { self.fixed() };
        };
        let (x, table) = (self.oscillators(depth), self.pick(&["F1", "ENV", "LONG", "ONE", "P6"]));
        match self.roll(8) {
            7 => format!("{x}*{}", self.envelope("")),
            6 => format!("{}({x}, {})", self.pick(&["RANDI", "RANDH"]), self.increment(0)),
            0 | 1 => format!("({x}{}{})", self.pick(&["+", "*"]), self.oscillators(depth)),
            2 => format!("ZOSCIL({}, {}{x}, F1)", self.fixed(), self.pick(&["P3*MAG+", ""])),
            3 => format!(
                "{}({x}, {}, {table})",
                self.pick(&["ZOSCIL", "ZEXPEN", "OSCIL", "EXPEN"]),
                self.pick(&[".01", "MAG/P2"])
            ),
            _ => {
                format!("{}({x}, {}, {table})", self.pick(&["ZOSCIL", "NOSCIL", "COSCIL"]), self.increment(0))
            }
        }
    }

    /// A recurrence of one of several kinds, with parameters that are fixed or swept.
    fn filter(&mut self, kind: usize, x: &str) -> String {
        let amount = self.pick(&[".3", "(P4/2+.1)", ".7", "(.5+V0/20)", "VALUE[32](.5+V0/20)"]);
        match kind {
            0 => format!("LAG({x}, {amount})"),
            1 => format!("TURN({x}, {amount})"),
            2 => format!("RESON({x}, 2000*{amount}, {})", self.pick(&["50", "P3"])),
            3 => format!("PEAK({x}, 2000*{amount}, 1, {})", self.pick(&["3", "-4"])),
            4 => format!("{}({x}, 2000*{amount}, 2)", self.pick(&["LOWPASS", "HIGHPASS", "BANDPASS"])),
            5 => format!("LADDER({x}, 2000*{amount}, .5)"),
            6 => format!("VDELAY({x}, {amount}/{}, .05)", self.pick(&["20", "300", "5000"])),
            _ => format!("BLUR(REV1({x}, {}, {amount}))", self.pick(&["3", "17", "100"])),
        }
    }

    /// Filters side by side and in series, mostly of one kind, so that native code may put them into lanes.
    fn network(&mut self, x: &str) -> String {
        let (kind, stages, branches) =
            (self.roll(8), [1, 1, 2, 3, 5][self.roll(5)], [1, 2, 3, 4][self.roll(4)]);
        let branches = if stages == 1 { [branches, 9, 18][self.roll(3)] } else { branches };
        let mut chain = |_| {
            (0..stages).fold(x.to_owned(), |x, _| {
                let kind = if self.roll(16) == 15 { self.roll(8) } else { kind };
                self.filter(kind, &x)
            })
        };
        format!("MAX(-9, MIN(9, {}))", (0..branches).map(&mut chain).collect::<Vec<_>>().join("+"))
    }

    /// Vector work round recurrences, with feedback through a line that may be short or long.
    fn filtered_instrument(&mut self, name: usize) -> String {
        (self.has_feedback, self.is_coupled, self.variables_set) = (false, false, 0);
        let (control, source) =
            (self.bounded(), self.pick(&["SAW(1, P3)", "NOISE(1)", "V0", "PULSE(1, P3+9*V0, .3)"]));
        let echo =
            self.pick(&["0", "DELAY(V2, 40)", "0", "V2", "DELAY(V2, P5+15)", "VDELAY(V2, .01+V0/999, .02)"]);
        let network = self.network("V1");
        self.variables_set = 3;
        format!(
            "INSTRUMENT I{name}; VARIABLE /V0, /V1, /V2; ARRAY OWN(20);
             V0←{control}; V1←{source}+{echo}/9; V2←{network};
             OUTA←OUTA+50*V2; OUTB←OUTB+{} END;\n",
            self.bounded()
        )
    }

    /// Each note hears the one before only through an increment or a variable, so that they may take turns in lanes.
    fn ring_instrument(&mut self, name: usize) -> String {
        (self.has_feedback, self.is_coupled, self.variables_set) = (true, false, 0);
        let (level, table, heard) = (self.oscillators(2), self.table(), self.bounded());
        let sent = match self.roll(3) {
            0 => "SIN(V1)".to_owned(),
            _ => format!("ZOSCIL({level}, P3*MAG*(1+G1/3+V1/9), {table})"),
        };
        format!(
            "INSTRUMENT I{name}; VARIABLE /V0, /V1, /V2; ARRAY OWN(20);
             V0←G1; G1←MAX(-9, MIN(9, {sent})); V1←V0/2+{heard}; OUTA←OUTA+50*G1+V1 END;\n"
        )
    }

    fn instrument(&mut self, name: usize) -> String {
        let kind = self.roll(9);
        if kind == 8 {
            return self.ring_instrument(name);
        } else if kind > 5 {
            return self.filtered_instrument(name);
        }
        if kind == 5 {
            (self.has_feedback, self.variables_set) = (false, 0);
            let shared = self.oscillators(2);
            self.variables_set = 1;
            let (left, right) = (self.oscillators(3), self.oscillators(1));
            return format!(
                "INSTRUMENT I{name}; VARIABLE /V0; V0←{shared}; OUTA←OUTA+{left}; BUS←BUS+V0*{right} END;\n"
            );
        }
        (self.has_feedback, self.is_coupled, self.variables_set) = (kind >= 2, kind == 4, 0);
        let mut text = format!("INSTRUMENT I{name}; VARIABLE /V0, /V1, /V2, /N1, /N2; ARRAY OWN(20);\n");
        for variable in 0..=self.roll(3) {
            let depth = 1 + self.roll(3);
            let _ = writeln!(text, "  V{variable}←MAX(-9, MIN(9, {}));", self.signal(depth));
            self.variables_set += 1;
        }
        for _ in 0..self.roll(4) {
            let _ = writeln!(text, "  {};", self.statement(2));
        }
        text + "  OUTA←OUTA+100*(V0+V1+V2);\nEND;\n"
    }

    /// Times lie on and beside the edges of blocks.
    fn samples(&mut self) -> usize {
        (64 * self.roll(6) + [0, 1, 63, 2, 29][self.roll(5)]) * [1, 1, 1, 1, 1, 1, 1, 8][self.roll(8)]
    }

    fn notes(&mut self, instruments: usize) -> String {
        let mut text = String::new();
        for _ in 0..=self.roll(8) {
            let (name, start, length) = (self.roll(instruments), self.samples(), self.samples().max(1));
            let (copies, stagger) = (self.pick(&["1", "2", "3", "5", "9", "20"]), self.roll(3));
            let (hertz, level, choice) = (20 + 7 * self.roll(256), self.roll(5), self.roll(4));
            let table = self.pick(&["F1", "F1", "ODD"]);
            let _ = writeln!(
                text,
                "  FOR K←1 STEP 1 UNTIL {copies} DO I{name} ({start}+K*{stagger})/{RATE}, {length}/{RATE}, \
                 {hertz}+K*3.1, {level}/4, {choice}, {table};"
            );
            text += &self.pick(&[
                "",
                "",
                "",
                "",
                "  G1←.25;\n",
                "  SHARED[3]←2;\n",
                "  ODD[7]←3;\n",
                "  REVINIT←0;\n",
            ]);
        }
        text
    }
}

pub fn program(bytes: &[u8]) -> String {
    let (has_feedback, is_coupled, has_bad_numbers, variables_set) = Default::default();
    let mut dice = Dice { bytes: bytes.iter(), has_feedback, is_coupled, has_bad_numbers, variables_set };
    dice.has_bad_numbers = dice.roll(8) == 7;
    let instruments = 1 + dice.roll(3);
    let (notes, mut text) = (dice.notes(instruments), HEADER.to_owned());
    let (room_place, room_start) = (dice.roll(instruments + 1), dice.samples());
    let emptying = dice.pick(&["BUS←0", "BUS←BUS/2"]);
    for name in 0..=instruments {
        if name == room_place {
            let _ = writeln!(text, "INSTRUMENT ROOM; OUTB←OUTB+REV1(BUS, 31, .6); {emptying} END;");
        }
        if name < instruments {
            text += &dice.instrument(name);
        }
    }
    format!("{text}PLAY;\n{notes}  ROOM {room_start}/{RATE}, .1;\nFINISH;\nPRINT G1, G2, SHARED[3];\n")
}
