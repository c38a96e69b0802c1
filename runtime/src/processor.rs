//! The engine that every driver shares: it applies events, decides where a block must end, and computes the block.

use muvm_compiler::graph::CONTROLS;
use muvm_vm::{LoopLimit, Voice, Written};

use crate::event::{AudioPort, Event};
use crate::group::FINISH_INTERVAL;
use crate::mixer::Mixer;
use crate::pool::VoicePool;

pub struct Processor {
    pub(crate) mixer: Box<Mixer>,
    /// The first sample of the next block.
    pub(crate) position: u64,
    pub(crate) full_scale: f64,
    pub(crate) limit: LoopLimit,
    /// The controls of each channel. Channel 0 is for notes that have none.
    pub(crate) controls: Vec<[f64; CONTROLS]>,
    /// The queues of a live performance. A file render hands over its events directly.
    pub(crate) port: Option<AudioPort>,
}

impl Processor {
    pub(crate) fn new(mixer: Mixer, full_scale: f64, limit: LoopLimit) -> Processor {
        Processor { mixer: mixer.into(), position: 0, full_scale, limit, controls: Vec::new(), port: None }
    }

    /// Gives back whatever must be freed.
    pub(crate) fn apply(&mut self, event: Event) -> Option<Event> {
        let now = self.position;
        match event {
            Event::Start(mut voice) => {
                let Some(pool) = self.mixer.pool_index(voice.template().order()) else {
                    return Some(Event::Start(voice));
                };
                voice.postpone(now);
                self.start(pool, 0, voice);
                return None;
            }
            Event::Swap(mut mixer) => {
                mixer.take_over(&mut self.mixer);
                return Some(Event::Swap(std::mem::replace(&mut self.mixer, mixer)));
            }
            Event::Write(ref written) => self.write(written),
            Event::Release(call) => {
                self.shorten(|voice| voice.note().call == call, |voice| voice.release(now))
            }
            Event::Fade(call, samples) => {
                self.shorten(|voice| voice.note().call == call, |voice| voice.fade_out(now, samples))
            }
        }
        Some(event)
    }

    /// The voice may start later in the coming block, unless [`Processor::must_start_block`] says otherwise.
    pub(crate) fn start(&mut self, pool: usize, group: usize, mut voice: Box<Voice>) {
        let pool = &mut self.mixer.pools[pool];
        if pool.wiring.dependencies.carries {
            voice.continue_scans(|scan| pool.carried[scan].elements);
        }
        if let Some(controls) = self.controls.get(voice.note().channel as usize) {
            voice.follow_controls(controls);
        }
        voice.clear_lines();
        pool.busy_until = pool.busy_until.max(voice.note().end);
        pool.insert(group, voice);
    }

    pub(crate) fn write(&mut self, written: &Written) {
        match *written {
            Written::Global(global, value) => self.mixer.globals[global as usize] = value,
            Written::Elements(ref array, first, ref values) => array.write(first, values),
            Written::Control { channel, control, value } => {
                let Some(controls) = self.controls.get_mut(channel as usize).filter(|_| control < CONTROLS)
                else {
                    return;
                };
                controls[control] = value;
                let pools =
                    self.mixer.pools.iter_mut().filter(|pool| pool.wiring.dependencies.follows_controls);
                let voices = pools.flat_map(|pool| pool.voices_mut());
                voices
                    .filter(|voice| voice.note().channel == channel)
                    .for_each(|voice| voice.follow_controls(controls));
            }
            Written::Silence { channel, fade } => {
                let now = self.position;
                self.shorten(|voice| voice.note().channel == channel, |voice| voice.fade_out(now, fade));
            }
        }
    }

    /// Does something to the chosen voices that may end them sooner.
    fn shorten(&mut self, is_chosen: impl Fn(&Voice) -> bool, change: impl Fn(&mut Voice)) {
        for pool in &mut self.mixer.pools {
            let mut has_changed = false;
            for group in &mut pool.groups {
                for voice in group.voices.iter_mut().filter(|voice| is_chosen(voice)) {
                    change(voice);
                    group.has_fades |= voice.is_fading();
                    has_changed = true;
                }
            }
            if has_changed {
                pool.update_busy_until();
            }
        }
    }

    /// The latest end, up to `end`, of a block that starts at `now`: its plan holds only while the same direct pools sound.
    #[inline]
    pub(crate) fn latest_end(&self, now: u64, end: u64) -> u64 {
        let mixer = &self.mixer;
        let end =
            if mixer.has_finishers { end.min((now + 1).next_multiple_of(FINISH_INTERVAL)) } else { end };
        if now < mixer.planner.history.general_until {
            return end.min(mixer.planner.history.general_until);
        }
        let ends = mixer.planner.direct.iter().map(|pool| mixer.pools[*pool].busy_until);
        ends.filter(|until| *until > now).fold(end, u64::min)
    }

    /// Whether a note of this pool cannot start in the middle of the coming block.
    #[inline]
    pub(crate) fn must_start_block(&self, pool: usize) -> bool {
        let (pool, now) = (&self.mixer.pools[pool], self.position);
        let changes_plan = pool.wiring.is_direct && pool.busy_until <= now;
        pool.wiring.dependencies.starts_a_block()
            || changes_plan && now >= self.mixer.planner.history.general_until
    }

    /// Must follow the starts of a block's notes.
    #[inline]
    pub(crate) fn update_plan(&mut self) {
        let Mixer { planner, plan, pools, .. } = &mut *self.mixer;
        planner.update(plan, pools, self.position);
    }

    /// Moves on to the end of the block that has been computed. The driver then disposes of the ended voices.
    #[inline]
    pub(crate) fn end_block(&mut self, end: u64) {
        self.position = end;
        let pools = &mut self.mixer.pools;
        for index in 0..pools.len() {
            if !pools[index].carried.is_empty() && pools[index].carry_over() {
                VoicePool::share_carried(pools, index);
            }
        }
        for pool in pools {
            if pool.wiring.is_direct && pool.wiring.dependencies.can_finish {
                pool.update_busy_until();
            }
        }
    }
}
