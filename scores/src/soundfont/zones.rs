//! The zones of presets and of instruments, which are stored alike.

use std::ops::RangeInclusive;

use super::chunks::{Chunks, name, word};
use super::generator::{self, KEY_RANGE, VELOCITY_RANGE};
use super::modulator::Modulator;

/// In one zone. It bounds the work for a note.
const MOST_MODULATORS: usize = 256;

#[derive(Clone, Debug)]
pub struct Zone {
    keys: RangeInclusive<u8>,
    velocities: RangeInclusive<u8>,
    /// Each generator at most once.
    generators: Vec<(usize, i16)>,
    modulators: Vec<Modulator>,
}

/// A preset or an instrument.
#[derive(Debug)]
pub struct Zones {
    pub name: String,
    /// What its other zones have unless they say otherwise.
    global: Zone,
    /// Each with the index of the instrument or the sample that it plays.
    pub zones: Vec<(usize, Zone)>,
}

/// How one of the two levels is stored.
pub struct Level {
    pub noun: &'static str,
    pub tables: [&'static [u8; 4]; 3],
    /// The place in a header of the index of its first zone.
    pub first_zone_at: usize,
    /// The generator that ends a zone and says what it plays.
    pub link: usize,
}

impl Zones {
    /// The zones that a key and a velocity sound.
    pub fn matching(&self, key: u8, velocity: u8) -> impl Iterator<Item = &(usize, Zone)> {
        self.zones
            .iter()
            .filter(move |(_, zone)| zone.keys.contains(&key) && zone.velocities.contains(&velocity))
    }

    /// The generators that one of its zones sets.
    pub fn generators(&self, zone: &Zone) -> [Option<i16>; generator::COUNT] {
        let mut values = [None; generator::COUNT];
        for &(number, value) in self.global.generators.iter().chain(&zone.generators) {
            values[number] = Some(value);
        }
        values
    }

    /// Adds the modulators of one of its zones to a list, replacing those that are like them.
    pub fn add_modulators(&self, zone: &Zone, list: &mut Vec<Modulator>) {
        for modulator in self.global.modulators.iter().chain(&zone.modulators) {
            match list.iter_mut().find(|other| modulator.replaces(other)) {
                Some(other) => *other = *modulator,
                None => list.push(*modulator),
            }
        }
    }
}

impl Zone {
    fn whole() -> Zone {
        Zone { keys: 0..=127, velocities: 0..=127, generators: Vec::new(), modulators: Vec::new() }
    }

    /// Gives what it plays too, unless it is a global zone.
    fn read(
        generators: &[[u8; 4]],
        modulators: &[[u8; 10]],
        global: &Zone,
        link: usize,
    ) -> (Option<usize>, Zone) {
        let modulators = modulators.iter().filter_map(Modulator::read).collect();
        let (keys, velocities) = (global.keys.clone(), global.velocities.clone());
        let mut zone = Zone { keys, velocities, generators: Vec::new(), modulators };
        for record in generators {
            match usize::from(word(record, 0)) {
                KEY_RANGE => zone.keys = record[2]..=record[3],
                VELOCITY_RANGE => zone.velocities = record[2]..=record[3],
                number if number == link => return (Some(word(record, 2).into()), zone),
                number @ ..generator::COUNT => {
                    zone.generators.retain(|(other, _)| *other != number);
                    zone.generators.push((number, word(record, 2) as i16));
                }
                _ => {}
            }
        }
        (None, zone)
    }
}

/// The presets or the instruments of these headers, the last of which only ends the one before.
pub fn read<const SIZE: usize>(
    chunks: &mut Chunks,
    headers: &[[u8; SIZE]],
    level: &Level,
) -> Result<Vec<Zones>, String> {
    let [bags, generators, modulators] = level.tables;
    let (bags, generators, modulators) =
        (chunks.table::<4>(bags)?, chunks.table::<4>(generators)?, chunks.table::<10>(modulators)?);
    let read_one = |pair: &[[u8; SIZE]]| {
        let name = name(&pair[0]);
        let outside =
            |what: &str| format!("the {what} of the {} `{name}` lie outside their table", level.noun);
        let [first, next] = [&pair[0], &pair[1]].map(|header| usize::from(word(header, level.first_zone_at)));
        let own = bags.get(first..=next).filter(|_| first <= next).ok_or_else(|| outside("zones"))?;
        let (mut global, mut zones) = (Zone::whole(), Vec::new());
        for (index, bags) in own.windows(2).enumerate() {
            let records = |at: usize| usize::from(word(&bags[0], at))..usize::from(word(&bags[1], at));
            let generators = generators.get(records(0)).ok_or_else(|| outside("generators"))?;
            let modulators = modulators.get(records(2)).ok_or_else(|| outside("modulators"))?;
            if modulators.len() > MOST_MODULATORS {
                return Err(format!(
                    "a zone of the {} `{name}` has over {MOST_MODULATORS} modulators",
                    level.noun
                ));
            }
            match Zone::read(generators, modulators, &global, level.link) {
                (Some(target), zone) => zones.push((target, zone)),
                (None, zone) if index == 0 => global = zone,
                (None, _) => {}
            }
        }
        Ok(Zones { name, global, zones })
    };
    headers.windows(2).map(read_one).collect()
}
