//! Fonts that cannot be played.

use crate::build::*;
use crate::playing::*;

fn error(font: &[u8]) -> String {
    let (options, file) = options_for(font);
    let message = render(&[Song::held(0.05).source()], &options).err().expect("it is refused").to_string();
    assert!(message.contains(file.path().to_str().unwrap()), "{message}");
    message
}

/// The font with other bytes at some distance from the name of a chunk.
fn changed(id: &[u8], distance: usize, bytes: &[u8]) -> Vec<u8> {
    let mut font = Font::new(&[sine(&[])]).bytes();
    let at = font.windows(4).position(|window| window == id).unwrap() + distance;
    font[at..at + bytes.len()].copy_from_slice(bytes);
    font
}

#[test]
fn each_kind_of_damage_is_named() {
    let whole = Font::new(&[sine(&[])]).bytes();
    let mut undecodable = Font::new(&[sine(&[])]);
    undecodable.samples[0].is_compressed = true;
    let cases = [
        (Vec::new(), "it is empty"),
        (Song::held(1.0).bytes(), "not an SF2 or SF3 font"),
        (changed(b"sfbk", 0, b"DLS "), "DLS bank"),
        (changed(b"ifil", 8, &[1]), "version 1"),
        (whole[..5000].to_vec(), "cut short, at 5000"),
        (whole[..whole.len() - 1].to_vec(), "cut short"),
        (changed(b"igen", 0, b"xgen"), "no `igen` chunk"),
        (changed(b"smpl", 0, b"xmpl"), "no `smpl` chunk"),
        (changed(b"pbag", 4, &[0xFF; 4]), "`pbag` chunk at byte"),
        (changed(b"phdr", 8 + 24, &[9]), "the zones of the preset `preset 0:0`"),
        (changed(b"ibag", 8 + 4, &[99]), "the generators of the instrument `tone`"),
        (changed(b"pgen", 8 + 2, &[7]), "plays instrument 7"),
        (Font::new(&[zone(&[(SAMPLE, 2)])]).bytes(), "plays sample 2"),
        (changed(b"shdr", 8 + 24, &[0xFF; 3]), "`sample 0` lies outside"),
        (changed(b"shdr", 8 + 36, &[0; 4]), "a rate of 0"),
        (Font { presets: Vec::new(), ..Font::new(&[]) }.bytes(), "no presets"),
        (undecodable.bytes(), "`sample 0` cannot be decoded"),
    ];
    for (font, cause) in cases {
        assert!(error(&font).contains(cause), "{} does not say {cause}", error(&font));
    }
}

#[test]
fn a_name_cannot_control_the_terminal() {
    let mut font = changed(b"pgen", 8 + 2, &[7]);
    let at = font.windows(6).position(|window| window == b"preset").unwrap();
    font[at] = 0x1B;
    assert!(error(&font).contains("\\x1breset"));
}

#[test]
fn a_missing_file_is_named() {
    let (options, file) = options_for(b"");
    drop(file);
    let message = render(&[Song::held(0.05).source()], &options).err().unwrap().to_string();
    assert!(message.contains("cannot read the SoundFont"), "{message}");
}

#[test]
fn a_loop_that_leaves_its_sample_is_kept_within_it() {
    let mut font = Font::new(&[sine(&[])]);
    font.samples[0].looped = [5000, 0];
    assert_near(play(&font, &Song::held(0.3)).cents(0.0..0.3), 0.0, 0.1);
}

#[test]
fn any_settings_give_a_bounded_sound() {
    let mut state = 1u32;
    let mut random = || {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (state >> 16) as u16
    };
    let numbers: Vec<u16> =
        (0..59).filter(|number| ![KEYS, VELOCITIES, SAMPLE, DELAY].contains(number)).collect();
    let mut layer = || {
        let mut pick = || (numbers[usize::from(random()) % numbers.len()], random() as i16 >> (random() % 8));
        let generators = [pick(), pick(), pick(), pick(), pick(), pick(), pick(), pick()];
        let [(first, amount), (second, other)] = [pick(), pick()];
        let ending = [(MODE, amount & 3), (SAMPLE, other & 1)];
        zone(&[&generators[..], &ending].concat())
            .modulated(0x20E, first, amount, 0)
            .modulated(0x81, second, other, 2)
    };
    let song =
        Song::held(0.1).note(0.0..0.1, 127, 127).send(0.03, &[0xE0, 127, 127]).send(0.06, &[0xB0, 1, 127]);
    let (mut options, _file) = options_for(&Font::new(&(0..64).map(|_| layer()).collect::<Vec<_>>()).bytes());
    options.to = Some(0.3);
    let take = render(&[song.source()], &options).unwrap();
    assert!(take.level_at(0.05) > 0.0 && take.left.iter().all(|sample| sample.abs() < 100.0));
}
