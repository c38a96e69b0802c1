//! Reads Open Sound Control packets. They can start notes and set variables, and can never run text or name a file.

use std::time::{Duration, SystemTime};

use rosc::{OscMessage, OscPacket, OscTime, OscType};

use super::command::Command;

/// The decoder calls itself for each bundle within a bundle, so a packet may hold only so many.
const MOST_BUNDLES: usize = 256;
const LONGEST_NAME: usize = 256;
/// OSC counts seconds from 1900, in 32 bits.
const SECONDS_BEFORE_1970: u32 = 2_208_988_800;
/// The furthest ahead that anything can be asked for, in seconds.
const LATEST: f64 = 86_400.0;

#[derive(Debug)]
pub enum Request {
    /// The command takes effect so many seconds after the tag's time, or after now if there is no tag.
    Perform {
        tag: Option<SystemTime>,
        delay: f64,
        command: Command,
    },
    Stop,
}

/// Gives each message's request, or why it has none.
pub fn decode(packet: &[u8]) -> Vec<Result<Request, String>> {
    let mut requests = Vec::new();
    if packet.windows(8).filter(|bytes| bytes == b"#bundle\0").count() > MOST_BUNDLES {
        return vec![Err(format!("it has over {MOST_BUNDLES} bundles"))];
    }
    match rosc::decoder::decode_udp(packet) {
        Ok((rest, packet)) => {
            flatten(packet, None, &mut requests);
            requests.extend((!rest.is_empty()).then(|| Err("part of it is damaged".to_owned())));
        }
        Err(_) => requests.push(Err("it is not OSC".to_owned())),
    }
    requests
}

fn flatten(packet: OscPacket, tag: Option<SystemTime>, requests: &mut Vec<Result<Request, String>>) {
    match packet {
        OscPacket::Message(message) => requests.push(request(message, tag)),
        OscPacket::Bundle(bundle) => {
            let tag = time_of(bundle.timetag).max(tag);
            bundle.content.into_iter().for_each(|packet| flatten(packet, tag, requests));
        }
    }
}

/// None for the tag that means at once.
fn time_of(OscTime { seconds, fractional }: OscTime) -> Option<SystemTime> {
    // Wrapping carries the count past 2036, when its 32 bits run out.
    let since_1970 = Duration::from_secs(seconds.wrapping_sub(SECONDS_BEFORE_1970).into());
    let fraction = Duration::from_nanos((u64::from(fractional) * 1_000_000_000) >> 32);
    (seconds > 0).then(|| SystemTime::UNIX_EPOCH + since_1970 + fraction)
}

fn request(OscMessage { addr, args }: OscMessage, tag: Option<SystemTime>) -> Result<Request, String> {
    let number = |argument: &OscType| match *argument {
        OscType::Int(number) => Some(number.into()),
        OscType::Long(number) => Some(number as f64),
        // Going by way of its digits makes 0.1 in single precision the 0.1 that its sender meant.
        OscType::Float(number) => number.to_string().parse().ok(),
        OscType::Double(number) => Some(number),
        OscType::Bool(truth) => Some(u8::from(truth).into()),
        _ => None,
    };
    let name_and_numbers = || match args.split_first() {
        Some((OscType::String(name), rest)) if name.len() <= LONGEST_NAME => {
            let numbers =
                rest.iter().map(|argument| number(argument).filter(|number: &f64| number.is_finite()));
            Some((name.clone(), numbers.collect::<Option<Vec<f64>>>()?))
        }
        _ => None,
    };
    if tag.is_some_and(|tag| tag > SystemTime::now() + Duration::from_secs_f64(LATEST)) {
        return Err("its time tag is over a day ahead".to_owned());
    }
    let (delay, command) = match (addr.as_str(), name_and_numbers()) {
        ("/note", Some((instrument, numbers))) if matches!(numbers[..], [0.0..=LATEST, 0.0..=LATEST, ..]) => {
            (numbers[0], Command::Note { instrument, length: Some(numbers[1]), fields: numbers[2..].into() })
        }
        ("/note", _) => {
            return Err(
                "/note takes a name, a start and a length from 0 to 86400, and then numbers".to_owned()
            );
        }
        ("/set", Some((name, values))) if !values.is_empty() => (0.0, Command::Set { name, values }),
        ("/set", _) => return Err("/set takes a name and a number".to_owned()),
        ("/panic", _) => (0.0, Command::Panic),
        ("/stop", _) => return Ok(Request::Stop),
        _ => return Err("its address is not /note, /set, /panic or /stop".to_owned()),
    };
    Ok(Request::Perform { tag, delay, command })
}

/// For the fuzzer: how many requests and reasons a packet gives.
pub fn count_osc_requests(packet: &[u8]) -> usize {
    decode(packet).len()
}
