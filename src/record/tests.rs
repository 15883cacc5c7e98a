use proptest::collection::vec;
use proptest::prelude::*;

use super::{Reader, container, payload, write_all};
use crate::link::tests::{config, mutations};
use crate::model::event::GapCause;
use crate::model::input::{Action, Antenna, Fix, Geometry, Input, LineStart, Loss, Samples, Scan};

fn survey() -> Vec<Input> {
    let line = |samples: Samples| {
        let antennas =
            vec![Antenna { samples: samples.len(), sample_interval_ns: 0.1, ..Antenna::default() }];
        let start = LineStart {
            source: "é".into(),
            started: None,
            geometry: Geometry { trace_spacing_m: None, antennas },
        };
        let scan = move |trace| Scan {
            channel: 0,
            trace,
            time_us: Some(trace),
            odometer_m: Some(-0.5),
            samples: samples.clone(),
        };
        std::iter::once(Input::Line(start)).chain((0..30).map(scan).map(Input::Scan)).chain([
            Input::Fix(Fix { lat: 1.0, lon: 2.0, height_m: Some(3.0), quality: 4 }),
            Input::Loss(Loss { scans: Some(2), cause: GapCause::LinkDown }),
            Input::Action(Action::Mark { note: None }),
            Input::EndLine,
        ])
    };
    [Samples::I16(vec![-3; 200]), Samples::I32(vec![1 << 30; 20]), Samples::F32(vec![0.1; 20])]
        .into_iter()
        .flat_map(line)
        .collect()
}

fn recorded() -> Vec<u8> {
    let mut bytes = Vec::new();
    write_all(&mut bytes, survey().into_iter()).unwrap();
    bytes
}

/// Nothing, if it is refused.
fn read(bytes: &[u8]) -> Vec<Input> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let mut inputs = Vec::new();
    let used = allocation_counter::measure(|| {
        inputs.extend(Reader::open(file.path()).into_iter().flatten().map(Result::unwrap))
    });
    assert!(used.bytes_max < 8 << 20, "{used:?}");
    inputs
}

fn scans(inputs: &[Input]) -> usize {
    inputs.iter().filter(|input| matches!(input, Input::Scan(_))).count()
}

#[test]
fn what_is_written_is_read_with_no_repeat() {
    assert_eq!(read(&recorded()), [vec![Input::Settings(Box::default())], survey()].concat());
}

proptest! {
    #![proptest_config(config(400))]

    #[test]
    fn a_changed_byte_costs_one_scan_at_most_and_never_in_silence(at: usize, byte: u8) {
        let mut bytes = recorded();
        let at = container::FILE_HEADER_BYTES + at % (bytes.len() - container::FILE_HEADER_BYTES);
        bytes[at] = byte;
        let inputs = read(&bytes);
        let damage = Input::Loss(Loss { scans: None, cause: GapCause::Damaged });
        prop_assert!(scans(&inputs) == 90 || scans(&inputs) == 89 && inputs.contains(&damage));
    }

    #[test]
    fn a_torn_and_mutated_file_gives_only_scans_that_were_written(changes in mutations(), end: usize) {
        let mut bytes = recorded();
        bytes.truncate(1 + end % bytes.len());
        let length = bytes.len();
        changes.into_iter().for_each(|(at, byte)| bytes[at % length] = byte);
        let written = survey();
        prop_assert!(read(&bytes).iter().all(|input| !matches!(input, Input::Scan(_)) || written.contains(input)));
    }

    /// With sound checksums, so that the bytes reach the payloads' decoders.
    #[test]
    fn arbitrary_payloads_do_no_harm(records in vec((0..11_u8, 0..3_u32, vec(any::<u8>(), 0..80)), 0..20)) {
        let mut bytes = recorded();
        for (kind, line, payload) in records {
            container::append(&mut bytes, kind, line, |out| out.extend(payload));
        }
        container::append(&mut bytes, payload::LINE, 9, |out| out.extend([0, 0, 0, 253, 0, 0, 0, 0, 0, 0, 0, 1]));
        prop_assert!(scans(&read(&bytes)) >= 90);
    }
}
