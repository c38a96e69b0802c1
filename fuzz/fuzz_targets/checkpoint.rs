//! A real checkpoint, damaged behind its checksum, is decoded and resumed.
#![no_main]

use std::sync::OnceLock;

use muvm_fuzz::{FiniteCheck, advance, run};
use muvm_runtime::Saved;
use muvm_sound::{Destination, SoundWriter, Spec, WriteOptions, WriterState};

const PIECE: &str = "VARIABLE /BUS, /RING, K; ARRAY ODD(30), SHARED(8); SYNTH(ODD,2); 1,1 999; SRATE←1000;
INSTRUMENT TONE; BUS←BUS+COSCIL(ZEXPEN(9, .005, F1), P3, ODD)+RANDI[7](1, 9)+DELAY(ZOSCIL(1, 3, F1), 5) END;
INSTRUMENT REED; VARIABLE /Y; Y←Y/2+ZOSCIL[3](1, P3+Y, ODD); OUTA←OUTA+REV2(Y, 3, .5) END;
INSTRUMENT LOOP; RING←ZEXPEN(1, RING+.1, ODD); SHARED[3]←RING; OUTA←OUTA+REV1(BUS, 7, .5, SHARED); BUS←0 END;
PLAY; FOR K←1 STEP 1 UNTIL 2 DO BEGIN TONE K/50, .2, K; REED 0, .3, K; LOOP 0 .3 END; TONE .25 .1 1; FINISH;";

/// Each three bytes give a place, and a byte to put there or before it.
fn damaged(mut whole: Vec<u8>, edits: &[u8]) -> Vec<u8> {
    for &[low, high, byte] in edits.as_chunks().0 {
        let place = usize::from(u16::from_le_bytes([low, high & 127])) % whole.len();
        whole.splice(place..place + usize::from(high < 128), [byte]);
    }
    whole
}

fn resume_renderer(edits: &[u8]) {
    static WHOLE: OnceLock<Vec<u8>> = OnceLock::new();
    while WHOLE.get().is_none() {
        run(PIECE.as_bytes(), |mut renderer| {
            advance(&mut renderer, 2)?;
            let saved = renderer.save(&mut FiniteCheck)?;
            WHOLE.get_or_init(|| postcard::to_extend(&saved, Vec::new()).unwrap());
            Ok(())
        });
    }
    if let Ok(saved) = postcard::from_bytes::<Saved>(&damaged(WHOLE.wait().clone(), edits)) {
        run(PIECE.as_bytes(), |mut renderer| {
            renderer.restore(saved.clone())?;
            advance(&mut renderer, 9)?;
            renderer.finish(&mut FiniteCheck).map(drop)
        });
    }
}

fn resume_writer(kind: u8, edits: &[u8]) {
    let folder = tempfile::tempdir().unwrap();
    let file = Destination::File(folder.path().join(["a.wav", "a.flac"][usize::from(kind & 1)]));
    let options = WriteOptions { normalize: kind & 2 != 0, ..WriteOptions::default() };
    let mut writer = SoundWriter::create(&file, Spec { rate: 8000, channels: 1 }, &options).unwrap();
    writer.write(&[0.25; 9]).and_then(|()| writer.widen(2)).and_then(|()| writer.write(&[0.5; 8])).unwrap();
    let whole = postcard::to_extend(&writer.checkpoint().unwrap(), Vec::new()).unwrap();
    drop(writer);
    if let Ok(state) = postcard::from_bytes::<WriterState>(&damaged(whole, edits))
        && let Ok(mut writer) = SoundWriter::resume(&file, &options, state)
    {
        let silence = vec![0.0; usize::from(writer.spec().channels)];
        drop(writer.write(&silence).and_then(|()| writer.finish()));
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| match bytes {
    [kind @ 0..128, edits @ ..] => resume_writer(*kind, edits),
    [_, edits @ ..] => resume_renderer(edits),
    [] => {}
});
