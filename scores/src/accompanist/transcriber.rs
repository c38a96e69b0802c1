//! Cuts the evidence into notes, without looking at the score.

use super::evidence::{ATTACK_SECONDS, CLEAR_FIT, Evidence};
use super::running_mean::FRAME;

/// The seconds for which a key must fit best to be a note, and for which it must fail to end one.
const SHORTEST_NOTE: f64 = 0.07;
/// A note goes on while its fit is within this of the best, so that vibrato does not split it.
const HYSTERESIS: f64 = 0.2;
/// The odds of an attack at which a key counts as played again.
const CLEAR_ATTACK: f64 = 30.0;

#[derive(Default)]
pub struct Transcriber {
    /// The last note's key, and when it last fitted.
    current: Option<(u8, f64)>,
    /// When the last note began.
    onset: f64,
    /// A key that may become a note, and since when it has fitted best.
    rival: Option<(u8, f64)>,
}

impl Transcriber {
    /// Takes in a frame, and gives a new note's key and onset once it is sure of one.
    pub fn step(&mut self, evidence: &Evidence, now: f64) -> Option<(u8, f64)> {
        if evidence.best_fit() < CLEAR_FIT {
            self.rival = None;
            return None;
        }
        let is_struck_again =
            |key| now - self.onset > 2.0 * ATTACK_SECONDS && evidence.attack_odds(key) > CLEAR_ATTACK;
        self.current = self.current.filter(|(key, _)| !is_struck_again(*key));
        if let Some((key, fitted)) = &mut self.current
            && now - *fitted < 2.0 * SHORTEST_NOTE
            && (evidence.fit[usize::from(*key)] > evidence.best_fit() - HYSTERESIS)
        {
            (*fitted, self.rival) = (now, None);
            return None;
        }
        let (key, since) =
            self.rival.filter(|rival| rival.0 == evidence.best).unwrap_or((evidence.best, now));
        self.rival = Some((key, since));
        (now - since > SHORTEST_NOTE - 1.5 * FRAME).then(|| {
            (self.current, self.rival, self.onset) = (Some((key, now)), None, since);
            (key, since)
        })
    }
}
