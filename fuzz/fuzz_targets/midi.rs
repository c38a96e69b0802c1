#![no_main]

use muvm_scores::midi::{Follows, control};
use muvm_scores::{Input, LoadedScore, Options, load};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let input = Input::Midi { name: "piece", bytes };
    muvm_fuzz::perform(input, &mut Default::default(), &mut Vec::new());
    let options = Options { bars: "2..3".parse().ok(), ..Options::default() };
    if let Some(LoadedScore::Performance(excerpt)) = load(input, &options, &mut Default::default(), &mut Vec::new()) {
        let (list, follows) = (excerpt.note_list(), Follows::of([control::LEVEL.into()]));
        list.heard().for_each(|index| muvm_fuzz::check_notes(&[list.note(index, follows)]));
        drop(excerpt.messages(&mut Vec::new()));
    }
});
