use std::f64::consts::FRAC_1_SQRT_2;

use muvm_sound::SampleFormat::{S16, S24};
use muvm_sound::{ConvertOptions, Layout, SoundReader, SoundWriter, Spec, WriteOptions, convert};

use crate::peers::folder_with_peers;
use crate::support::*;

/// Front left, right and centre, and back centre.
const LCRS: Layout = Layout::Speakers(0x107);

fn labelled(layout: Layout) -> WriteOptions {
    WriteOptions { layout: Some(layout), ..dithered(S24) }
}

fn layout_of(folder: &Folder, name: &str) -> Layout {
    SoundReader::open(&folder.path(name)).unwrap().layout()
}

#[test]
fn a_label_survives_both_containers() {
    let folder = Folder::new();
    let named = [("stereo", 2), ("quad", 4), ("5.1", 6), ("7.1", 8), ("ambix", 4), ("none", 8)];
    for (layout, channels) in named.map(|(name, n)| (name.parse().unwrap(), n)).into_iter().chain([(LCRS, 4)])
    {
        let samples = noise(1, 0.5, 5 * usize::from(channels));
        folder.write("a.wav", Spec { channels, ..MONO }, &labelled(layout), &samples);
        for (from, to) in [("a.wav", "b.flac"), ("b.flac", "c.wav")] {
            convert(&[folder.path(from)], &folder.destination(to), &ConvertOptions::default()).unwrap();
            assert_eq!(layout_of(&folder, to), layout);
        }
        assert!(folder.bytes("c.wav") == folder.bytes("a.wav"), "{layout}");
    }
}

#[test]
fn ffmpeg_agrees_on_the_labels() {
    let Some(folder) = folder_with_peers() else { return };
    for (name, mask) in
        [("2.1", 0xB), ("4.0", 0x107), ("quad", 0x33), ("hexagonal", 0x137), ("7.1(wide)", 0xFF)]
    {
        let layout = Layout::Speakers(mask);
        folder.ffmpeg(&format!("-f lavfi -i anullsrc=cl={name}:d=0.01 a.wav a.flac a.aiff"));
        assert_eq!(["a.wav", "a.flac"].map(|file| layout_of(&folder, file)), [layout; 2], "{name}");
        assert!(name == "hexagonal" || layout_of(&folder, "a.aiff") == layout, "{name}");
        for file in ["b.wav", "b.flac"] {
            let channels = layout.channels().unwrap();
            folder.write(file, Spec { channels, ..MONO }, &labelled(layout), &vec![0.0; channels.into()]);
            let report = folder.run(&format!("ffprobe -show_entries stream=channel_layout {file}")).stdout;
            assert!(String::from_utf8_lossy(&report).contains(&format!("={name}\n")), "{file} {name}");
        }
    }
}

#[test]
fn the_label_guides_mixing() {
    let folder = Folder::new();
    let centre = 0.6 * FRAC_1_SQRT_2 / (1.0 + 2.0 * FRAC_1_SQRT_2);
    let fronts = 1.0 + 2.0 * FRAC_1_SQRT_2;
    for (from, frame, to, expected) in [
        (LCRS, vec![0.0, 0.0, 0.6, 0.0], "stereo", vec![centre; 2]),
        (
            Layout::Speakers(0x60F),
            vec![0.0, 0.0, 0.0, 0.0, 0.5, 0.25],
            "quad",
            vec![0.0, 0.0, 0.5 / fronts, 0.25 / fronts],
        ),
        // A sound from the left has W and Y alike.
        (Layout::Ambix, vec![0.5, 0.5, 0.0, 0.0], "stereo", vec![0.5, 0.0]),
        (Layout::Ambix, vec![0.5, 0.5, 0.0, 0.0], "mono", vec![0.5]),
        // With as many channels, only the label changes.
        (LCRS, vec![0.1, 0.2, 0.3, 0.4], "ambix", vec![0.1, 0.2, 0.3, 0.4]),
    ] {
        let input =
            folder.write("a.wav", Spec { channels: frame.len() as u16, ..MONO }, &labelled(from), &frame);
        let options = ConvertOptions { write: labelled(to.parse().unwrap()), ..Default::default() };
        convert(&[input], &folder.destination("b.wav"), &options).unwrap();
        assert_eq!(layout_of(&folder, "b.wav").to_string(), to);
        assert!(
            greatest_difference(&read_independently(&folder.path("b.wav")).1, &expected) < 1e-6,
            "{from} {to}"
        );
    }
}

#[test]
fn wav_holds_sixty_four_channels_and_what_cannot_be_is_refused() {
    let folder = Folder::new();
    let (widest, samples) = (Spec { channels: 64, ..MONO }, noise(1, 0.5, 640));
    let path = folder.write("a.wav", widest, &labelled(Layout::Ambix), &samples);
    assert_eq!(
        (read_independently(&path).1, layout_of(&folder, "a.wav")),
        (folder.read("a.wav").0, Layout::Ambix)
    );
    for (name, channels, layout, reason) in [
        ("b.wav", 65, "none", "not between 1 and 64"),
        ("b.flac", 16, "ambix", "at most 8 channels, not 16"),
        ("b.wav", 2, "5.1", "5.1 needs 6 channels, and the sound has 2"),
        ("b.wav", 8, "ambix", "needs 4, 9, 16"),
    ] {
        let options = labelled(layout.parse().unwrap());
        let refusal =
            message(SoundWriter::create(&folder.destination(name), Spec { channels, ..MONO }, &options));
        assert!(refusal.contains(reason), "{refusal}");
    }
}

#[test]
fn only_plain_mono_and_stereo_lack_the_extensible_header() {
    let folder = Folder::new();
    for (options, tag) in [(dithered(S16), [1, 0]), (dithered(S24), [0xFE, 0xFF])] {
        folder.write("a.wav", STEREO, &options, &[]);
        assert_eq!(folder.bytes("a.wav")[56..58], tag);
    }
}

#[test]
fn a_resumed_file_gets_a_header_of_another_length() {
    let folder = Folder::new();
    let (quad, samples) = (Spec { channels: 4, ..MONO }, noise(1, 0.5, 40_000));
    for ending in ["wav", "flac"] {
        let [resumed, whole] = ["a", "b"].map(|name| format!("{name}.{ending}"));
        let mut writer = folder.writer(&resumed, quad, &dithered(S24));
        writer.write(&samples[..20_000]).unwrap();
        let state = writer.checkpoint().unwrap();
        drop(writer);
        let mut writer =
            SoundWriter::resume(&folder.destination(&resumed), &labelled(Layout::Ambix), state).unwrap();
        writer.write(&samples[20_000..]).and_then(|()| writer.finish()).unwrap();
        folder.write(&whole, quad, &labelled(Layout::Ambix), &samples);
        assert!(folder.bytes(&resumed) == folder.bytes(&whole), "{ending}");
    }
}
