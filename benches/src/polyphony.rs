//! The most voices that each engine holds under JACK with no xrun.

use crate::running::Running;
use crate::setup::{Result, Setup};
use crate::workloads::{self, Note, RATE};
use crate::{report, scsynth};
use std::io::Write;
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::process::Command;
use std::thread::sleep;
use std::time::{Duration, Instant};

const SERVER: &str = "muvm-bench";
const PERIOD: usize = 128;
/// The notes start over the first half of this time, and xruns count only after it.
const SETTLING: Duration = Duration::from_millis(1200);
/// The length of each trial while the count is being searched for.
const SEARCHING: Duration = Duration::from_secs(1);
/// muvm plays no more than about this many at once.
const MOST_VOICES: f64 = 8000.0;
const FEWEST_VOICES: f64 = 125.0;
/// The search ends when its bounds are this close. After a long trial has failed, the next has this share of its voices.
const BACK_OFF: f64 = 0.93;

const ENGINES: [&str; 3] = ["muvm", "scsynth", "Csound"];

/// What all the trials have in common.
struct Trials<'a> {
    server: &'a Running,
    setup: &'a Setup,
    /// The share of the periods that may come late.
    late_share: f64,
}

/// The notes are those of the workloads of these names, but all held.
fn notes(workload: &str, count: usize, seconds: f64) -> Vec<Note> {
    let note = |index: usize| {
        let (k, start) = (index as f64, SETTLING.as_secs_f64() / 2.0 * index as f64 / count as f64);
        let fields = match 110.0 + k * 13.37 % 850.0 {
            hertz if workload == "fm" => vec![seconds, hertz, 1280.0 / count as f64, hertz * 1.41, 3.0],
            _ => vec![seconds, 55.0 + k * 137.51 % 440.0, k * 0.37 % 2.0],
        };
        Note { instrument: 0, start, fields }
    };
    let hall = (workload == "subtractive").then(|| Note { instrument: 1, start: 0.0, fields: vec![seconds] });
    hall.into_iter().chain((0..count).map(note)).collect()
}

/// The workload's file up to its own notes.
fn instruments(workload: &str, ending: &str, end: &str) -> Result<String> {
    let text = std::fs::read_to_string(workloads::package().join(format!("workloads/{workload}.{ending}")))?;
    Ok(text.split(end).next().unwrap_or_default().to_owned())
}

fn list(notes: &[Note], line: impl Fn(&Note, String) -> String) -> String {
    let fields =
        |note: &Note| [note.start].iter().chain(&note.fields).map(|field| format!(" {field}")).collect();
    notes.iter().map(|note| line(note, fields(note))).collect()
}

/// Gives the engine once it is playing the notes.
fn start(engine: &str, workload: &str, notes: &[Note], setup: &Setup) -> Result<Running> {
    let mut command =
        Command::new(if engine == "muvm" { setup.muvm.clone() } else { engine.to_lowercase().into() });
    command.envs([("JACK_DEFAULT_SERVER", SERVER), ("JACK_NO_START_SERVER", "1")]);
    let piece = setup.folder.join(if engine == "muvm" { "held.muscmp" } else { "held.csd" });
    match engine {
        "muvm" => {
            let names = if workload == "fm" { ["FM"; 2] } else { ["VOICE", "HALL"] };
            // Its PAN runs from -1 to 1, where the others' runs from 0 to 2.
            let text = instruments(workload, "muscmp", "PLAY;")?.replace("PAN(X, P4)", "PAN(X, P4-1)");
            let notes = list(notes, |note, fields| format!("{}{fields};\n", names[note.instrument]));
            std::fs::write(&piece, format!("{text}PLAY;\n{notes}FINISH;"))?;
            Running::until(command.arg("live").arg(&piece).args(["--driver", "jack"]), "ready")
        }
        "Csound" => {
            let notes = list(notes, |note, fields| format!("i {}{fields}\n", note.instrument + 1));
            let text = instruments(workload, "csd", "<CsScore>")?;
            std::fs::write(&piece, format!("{text}<CsScore>\n{notes}</CsScore>\n</CsoundSynthesizer>\n"))?;
            // Its JACK module needs two periods of its own, and tells of an xrun only if warnings are on.
            let flags = format!("-d -m4 -+rtaudio=jack -odac --sched -b{PERIOD} -B{}", 2 * PERIOD);
            Running::until(command.args(flags.split(' ')).arg(&piece), "SECTION 1")
        }
        _ => {
            let port = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?.port();
            let flags = format!(
                "-t {port} -B 127.0.0.1 -R 0 -D 0 -i 0 -o 2 -z 64 -n 16384 -m 524288 -H {SERVER}:scsynth"
            );
            let mut running = Running::until(command.args(flags.split(' ')), "server ready")?;
            let (mut socket, (definitions, starts)) =
                (TcpStream::connect((Ipv4Addr::LOCALHOST, port))?, scsynth::live_commands(workload, notes));
            socket.write_all(&definitions)?;
            sleep(Duration::from_millis(200));
            // Its queue holds only so many commands.
            for some in starts.chunks(32) {
                socket.write_all(&some.concat())?;
                sleep(Duration::from_millis(3));
            }
            running.keep(socket);
            Ok(running)
        }
    }
}

/// Whether the engine holds so many voices for so long.
fn holds(engine: &str, workload: &str, voices: f64, time: Duration, trials: &Trials) -> Result<bool> {
    let Trials { server, setup, late_share } = trials;
    let mut running =
        start(engine, workload, &notes(workload, voices as usize, time.as_secs_f64() + 9.0), setup)?;
    sleep(SETTLING);
    // Csound computes on a thread of its own, so only it knows when that was late.
    let xruns = |running: &Running| server.count("was not finished") + running.count("xrun in real time");
    let periods = time.as_secs_f64() * RATE / PERIOD as f64;
    let (most, start) = (xruns(&running) + (late_share * periods) as usize, Instant::now());
    while start.elapsed() < time && xruns(&running) <= most {
        sleep(Duration::from_millis(20));
    }
    if running.has_ended()?
        || ["FAILURE", "FIFO full", "left out", "error:"].iter().any(|words| running.count(words) > 0)
    {
        return Err(format!("{engine} did not play all {voices:.0} voices:\n{}", running.said()).into());
    }
    Ok(xruns(&running) <= most)
}

fn most_voices(engine: &str, workload: &str, time: Duration, trials: &Trials) -> Result<usize> {
    let (mut low, mut high) = (FEWEST_VOICES, MOST_VOICES);
    while high / low > 1.0 / BACK_OFF {
        let middle = (low * high).sqrt();
        // One short trial can fail by chance.
        let is_held = holds(engine, workload, middle, SEARCHING, trials)?
            || holds(engine, workload, middle, SEARCHING, trials)?;
        *if is_held { &mut low } else { &mut high } = middle;
    }
    while low >= FEWEST_VOICES && !holds(engine, workload, low, time, trials)? {
        eprintln!("{workload}: {engine} was late with {low:.0} voices");
        low *= BACK_OFF;
    }
    Ok(if low >= FEWEST_VOICES { low as usize } else { 0 })
}

/// Each count must be held for so many seconds, with at most this percentage of the periods late.
pub fn run(seconds: f64, late_percent: f64, setup: &Setup) -> Result<()> {
    let flags = format!("-R -n {SERVER} -d dummy -r {RATE} -p {PERIOD}");
    let server = Running::until(
        Command::new("stdbuf").args(["-oL", "jackd"]).args(flags.split(' ')),
        "JACK server starting",
    )?;
    sleep(Duration::from_millis(500));
    let (trials, mut rows) =
        (Trials { server: &server, setup, late_share: late_percent / 100.0 }, Vec::new());
    for workload in ["fm", "subtractive"] {
        let count = |engine: &&str| most_voices(engine, workload, Duration::from_secs_f64(seconds), &trials);
        let counts: Vec<usize> = ENGINES.iter().map(count).collect::<Result<_>>()?;
        eprintln!("{workload}: {counts:?}");
        let lead = report::ratio(counts[0] as f64 / counts[1].max(counts[2]) as f64);
        rows.push(
            [workload.to_owned()]
                .into_iter()
                .chain(counts.iter().map(usize::to_string))
                .chain([lead])
                .collect(),
        );
    }
    println!("{}. Voices held for {seconds} s under jackd {flags}.", report::processor());
    println!("At most {late_percent} % of the periods were late.");
    let header = ["voices"].iter().chain(&ENGINES).chain(&["muvm against the better"]);
    report::print_table(&header.map(ToString::to_string).collect::<Vec<_>>(), &rows);
    Ok(())
}
