//! One MIDI channel: its sounding keys, and what messages do to them.

use super::action::{Action, NoteStart, StartingControls};
use super::control::{self, VIBRATO_SEMITONES, fraction, loudness};
use super::controller::{self, *};
use super::message::Control;
use super::settings::{Master, NO_PARAMETER, Settings};
use super::sysex::{PartCommand, fine_tuning};

pub type Emit<'a> = &'a mut dyn FnMut(Action);

/// The latest note of a key, until its release.
struct Held {
    id: u64,
    key: u8,
    is_down: bool,
    obeys_pedals: bool,
    /// Its key was down when the sostenuto pedal was pressed.
    is_caught: bool,
    pressure: u8,
}

pub struct Channel {
    address: u32,
    settings: Settings,
    /// The controls as they were last reported.
    values: [f64; control::COUNT],
    held: Vec<Held>,
}

impl Channel {
    pub fn new(address: u32) -> Channel {
        let values = std::array::from_fn(|number| control::initial(number as u8));
        Channel { address, settings: Settings::new(address), values, held: Vec::new() }
    }

    /// The bank and program of the stored tuning that it uses.
    pub fn tuning(&self) -> [u8; 2] {
        [self.settings.parameters[4][0], self.settings.parameters[3][0]]
    }

    /// The note whose key is down.
    pub fn pressed(&self, key: u8) -> Option<u64> {
        self.held.iter().find(|held| held.key == key && held.is_down).map(|held| held.id)
    }

    /// Starts a note, where `pitch` is the key's in the stored tuning. An earlier note of the key is no
    /// longer held by the pedals.
    pub fn press(&mut self, id: u64, key: u8, velocity: u8, pitch: f64, master: &Master, emit: Emit) {
        if let Some(index) = self.held.iter().position(|held| held.key == key) {
            let earlier = self.held.remove(index);
            if !earlier.is_down {
                emit(Action::Release { id: earlier.id });
            }
        }
        let (settings, value) = (&mut self.settings, |number: u8| self.values[usize::from(number)]);
        let drums = settings.drums;
        self.held.push(Held { id, key, is_down: true, obeys_pedals: !drums, is_caught: false, pressure: 0 });
        emit(Action::Start(NoteStart {
            id,
            channel: self.address,
            key,
            velocity,
            program: settings.program,
            bank: settings.bank,
            drums,
            pitch: if drums { key.into() } else { pitch + settings.scale[usize::from(key % 12)] },
            soft: settings.is_on(SOFT),
            glide: settings.glide(key, master),
            controls: StartingControls {
                volume: value(VOLUME),
                expression: value(EXPRESSION),
                master_volume: master.volume,
                pan: value(PAN),
                bend: value(control::BEND),
                pitch: value(control::PITCH),
                bend_range: settings.bend_range(),
            },
        }));
    }

    /// Lets go of a note's key.
    pub fn lift(&mut self, id: u64, emit: Emit) {
        emit(Action::KeyUp { id });
        match self.held.iter_mut().find(|held| held.id == id) {
            Some(held) => (held.is_down, held.pressure) = (false, 0),
            None => emit(Action::Release { id }),
        }
        self.release_free_notes(emit);
    }

    fn lift_all(&mut self, emit: Emit) {
        for held in self.held.iter_mut().filter(|held| held.is_down) {
            (held.is_down, held.pressure) = (false, 0);
            emit(Action::KeyUp { id: held.id });
        }
    }

    fn release_free_notes(&mut self, emit: Emit) {
        let is_sustained = self.settings.is_on(SUSTAIN);
        self.held.retain(|held| {
            let stays = held.is_down || held.obeys_pedals && (is_sustained || held.is_caught);
            if !stays {
                emit(Action::Release { id: held.id });
            }
            stays
        });
        let greatest = self.held.iter().map(|held| held.pressure).fold(self.settings.pressure, u8::max);
        self.report(control::PRESSURE, fraction(greatest), emit);
    }

    fn silence(&mut self, emit: Emit) {
        self.lift_all(emit);
        self.held.drain(..).for_each(|held| emit(Action::Release { id: held.id }));
        emit(Action::Silence { channel: self.address });
    }

    pub fn reset(&mut self, master: &Master, emit: Emit) {
        self.silence(emit);
        self.settings = Settings::new(self.address);
        (0..128).for_each(|number| self.report(number, control::initial(number), emit));
        self.update(master, emit);
    }

    pub fn obey(&mut self, command: PartCommand, master: &mut Master, emit: Emit) {
        let settings = &mut self.settings;
        match command {
            PartCommand::Drums(drums) => settings.drums = drums,
            PartCommand::KeyShift(semitones) => settings.key_shift = semitones,
            PartCommand::ScaleTuning(class, offset) => settings.scale[usize::from(class)] = offset,
            PartCommand::Control(Control::Program(program)) => {
                settings.select_program(program & 127, master.standard)
            }
            PartCommand::Control(Control::Bend(wheel)) => settings.wheel = wheel,
            PartCommand::Control(Control::Pressure(value)) => settings.pressure = value,
            PartCommand::Control(Control::KeyPressure(key, value)) => {
                let pressed = self.held.iter_mut().filter(|held| held.key == key && held.is_down);
                pressed.for_each(|held| held.pressure = value);
            }
            PartCommand::Control(Control::Controller(number, value)) => {
                master.has_fine_portamento |= number == PORTAMENTO_TIME_LOW;
                self.set_controller(number & 127, value & 127, emit);
            }
        }
        self.update(master, emit);
    }

    fn set_controller(&mut self, number: u8, value: u8, emit: Emit) {
        let settings = &mut self.settings;
        match number {
            BANK | BANK_LOW => settings.has_new_bank = true,
            PORTAMENTO_TIME | PORTAMENTO_TIME_LOW => settings.has_portamento_time = true,
            PORTAMENTO_KEY => settings.portamento_key = Some(value),
            SOSTENUTO if settings.is_on(SOSTENUTO) != (value >= 64) => {
                self.held.iter_mut().for_each(|held| held.is_caught = value >= 64 && held.is_down)
            }
            REGISTERED => settings.selected[0] = value,
            REGISTERED_LOW => settings.selected[1] = value,
            UNREGISTERED | UNREGISTERED_LOW => settings.selected = NO_PARAMETER,
            DATA | DATA_LOW | DATA_INCREMENT | DATA_DECREMENT => settings.enter_data(number, value),
            ALL_SOUND_OFF => return self.silence(emit),
            RESET => return self.reset_controllers(emit),
            ALL_NOTES_OFF.. => return self.lift_all(emit),
            _ => {}
        }
        self.settings.controllers[usize::from(number)] = value;
        self.report(number, fraction(value), emit);
    }

    /// General MIDI leaves volume, pan, the sends and the program as they are.
    fn reset_controllers(&mut self, emit: Emit) {
        let settings = &mut self.settings;
        (settings.wheel, settings.pressure) = (0, 0);
        (settings.selected, settings.portamento_key) = (NO_PARAMETER, None);
        self.held.iter_mut().for_each(|held| held.pressure = 0);
        for number in [MODULATION, EXPRESSION, SUSTAIN, PORTAMENTO, SOSTENUTO, SOFT] {
            self.set_controller(number, controller::initial(number), emit);
        }
    }

    /// Reports all that follows from a change of the settings.
    pub fn update(&mut self, master: &Master, emit: Emit) {
        let settings = &self.settings;
        let value = |number| fraction(settings.controller(number));
        let [_, fine, coarse, ..] = settings.parameters;
        let bend = f64::from(settings.wheel) / 8192.0 * settings.bend_range();
        let own_tuning = fine_tuning(fine[0], fine[1]) + f64::from(coarse[0]) - 64.0;
        let shift = master.fine_tuning + master.coarse_tuning + settings.key_shift;
        // The room's share stays as it is at General MIDI's default, and doubles at the top.
        let reverb = f64::from(settings.controller(REVERB)) / f64::from(DEFAULT_REVERB);
        let derived = [
            (control::BEND, bend),
            (control::LEVEL, loudness(value(VOLUME) * value(EXPRESSION) * master.volume)),
            (control::PITCH, bend + own_tuning + if settings.drums { 0.0 } else { shift }),
            (control::VIBRATO, (value(MODULATION) + fraction(settings.pressure)) * VIBRATO_SEMITONES),
            (control::REVERB_SEND, reverb.min(1.0 + (reverb - 1.0) * (40.0 / 87.0))),
            (control::CHORUS_SEND, value(CHORUS)),
            (control::MASTER_VOLUME, master.volume),
        ];
        derived.into_iter().for_each(|(number, value)| self.report(number, value, emit));
        self.release_free_notes(emit);
    }

    fn report(&mut self, number: u8, value: f64, emit: Emit) {
        if std::mem::replace(&mut self.values[usize::from(number)], value) != value {
            emit(Action::Control { channel: self.address, number, value });
        }
    }
}
