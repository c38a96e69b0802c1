//! Scales other than equal temperament.

use muvm_scores::{Input, Options, Tuning, key_to_hertz, load};
use muvm_source::Sources;

use crate::midi_files::*;
use crate::support::*;

fn tuned(ratios: &[f64]) -> Options {
    Options { tuning: Tuning::from_ratios(ratios), ..Options::default() }
}

#[test]
fn each_key_plays_a_degree_counted_from_middle_c() {
    // Keys 59, 60, 61 and 64, and a drum.
    let bytes = one_track("00903b40 003c40 003d40 004040 00992640 20b07b00 00b97b00");
    let performance = run_midi(&bytes, &tuned(&[1.25, 1.5, 2.0])).clean();
    let mut expected = [0.75, 1.0, 1.25, 2.5].map(|ratio| ratio * key_to_hertz(60.0)).to_vec();
    expected.push(key_to_hertz(38.0));
    assert_near(&column(&performance.notes(), 3), &expected, 1e-9);
    // The written file carries the scale, to a 16,384th of a semitone.
    assert_near(&column(&read(&midi_of(&performance)).clean().notes(), 3), &expected, 2e-3);
}

#[test]
fn every_format_is_retuned_after_it_is_transposed() {
    // Twelve degrees, of which only the major third is not tempered.
    let mut ratios: Vec<f64> = (1..=12).map(|degree| (f64::from(degree) / 12.0).exp2()).collect();
    ratios[3] = 1.25;
    let options = Options { transpose: -5, ..tuned(&ratios) };
    let muscil = "IBELL P1 |500 500; P2 |# 440; P3 |# 500; P4 |# 50; END;";
    for (format, text) in [solo("4a").as_str(), muscil, "a-1"].into_iter().enumerate() {
        let mut sources = Sources::default();
        let files = &[sources.add("test", None, text.into()).unwrap()];
        let settings = &Default::default();
        let input =
            [Input::Mus(files), Input::Muscil { files, settings }, Input::Gier { files, syntax: None }]
                [format];
        let mut hertz =
            |options| load(input, options, &mut sources, &mut Vec::new()).unwrap().notes()[0].hertz;
        let ratio = hertz(&options) / hertz(&Options::default());
        assert_near(&[ratio], &[1.25 * key_to_hertz(60.0) / 440.0], 1e-9);
    }
}

#[test]
fn a_scale_needs_positive_ratios() {
    for ratios in [&[][..], &[0.0, 2.0], &[-1.0], &[f64::INFINITY]] {
        assert_eq!(Tuning::from_ratios(ratios), None);
    }
}
