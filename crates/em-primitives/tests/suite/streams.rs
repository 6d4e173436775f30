//! Readers, writers and named files.

use std::sync::{Arc, Mutex};
use std::{fs, thread};

use em_primitives::{
    Bytes, Error, Reader, RecordFile, Result, Sequence, Transfer, UnfinishedFile, Writer,
};

use crate::support::*;

fn records(len: u32) -> Vec<[u32; 3]> {
    (0..len).map(|n| [n, !n, 3 * n]).collect()
}

fn drain(mut reader: Reader<'_, [u32; 3]>, retry: &mut Retry) -> Vec<[u32; 3]> {
    let len = reader.remaining();
    let all: Vec<_> = std::iter::from_fn(|| retry.call(|| reader.next().transpose())).collect();
    assert_eq!((all.len() as u64, reader.remaining()), (len, 0));
    assert_eq!(reader.peek().unwrap(), None);
    all
}

fn check_readers(sequence: &Sequence<[u32; 3]>, retry: &mut Retry, mut expected: Vec<[u32; 3]>) {
    assert_eq!(drain(sequence.reader().unwrap(), retry), expected);
    expected.reverse();
    assert_eq!(drain(sequence.reader_backwards().unwrap(), retry), expected);
}

#[test]
fn readers_cross_from_disk_to_memory_at_any_point() {
    let storage = roomy_with_block(50);
    for (len, on_disk) in (0..20).flat_map(|len| (0..=len).map(move |on_disk| (len, on_disk))) {
        let (mut sequence, expected) = (Sequence::new(&storage), records(len));
        sequence
            .extend_from_slice(&expected[..on_disk as usize])
            .unwrap();
        sequence.spill().unwrap();
        expected[on_disk as usize..]
            .iter()
            .for_each(|&record| sequence.push(record).unwrap());
        assert!(on_disk == 0 || sequence.is_spilled());
        check_readers(&sequence, &mut Retry::default(), expected.clone());

        let (mut reader, mut blocks) = (sequence.into_reader().unwrap(), Vec::new());
        while let block @ [_, ..] = reader.next_block().unwrap() {
            blocks.extend_from_slice(block);
        }
        assert_eq!(blocks, expected);
    }
    assert_all_returned(&storage);
}

fn roomy_with_block(block: u64) -> em_primitives::Storage {
    cramped(block).headroom(Bytes::ZERO).build().unwrap()
}

#[test]
fn errors_on_the_thread_come_back_and_lose_nothing() {
    with_each_fault(cramped(48), |storage, retry| {
        let mut writer = Writer::new(Sequence::new(storage)).unwrap();
        for record in records(50) {
            retry.call(|| writer.push(record));
        }
        match writer.finish() {
            Ok(sequence) => check_readers(&sequence, retry, records(50)),
            Err(_) => retry.failures += 1,
        }
    });
}

#[test]
fn blocks_move_on_another_thread_and_abandoned_streams_return_everything() {
    let (caller, elsewhere) = (thread::current().id(), Arc::new(Mutex::new(Vec::new())));
    let log = Arc::clone(&elsewhere);
    let builder = cramped(48).before_transfer(move |direction| {
        log.lock()
            .unwrap()
            .extend((thread::current().id() != caller).then_some(direction));
        Ok(())
    });
    let storage = builder.build().unwrap();
    let [kept, abandoned] = [(); 2].map(|()| {
        let mut writer = Writer::new(Sequence::new(&storage)).unwrap();
        writer.extend_from_slice(&records(50)).unwrap();
        writer
    });
    drop(abandoned);
    assert!(
        kept.finish()
            .unwrap()
            .into_reader()
            .unwrap()
            .next()
            .is_some()
    );
    assert_all_returned(&storage);
    let elsewhere = elsewhere.lock().unwrap();
    assert!(elsewhere.contains(&Transfer::Read) && elsewhere.contains(&Transfer::Write));
}

#[test]
fn a_writer_stays_in_memory_while_it_can() {
    let storage = roomy();
    let mut writer = Writer::new(Sequence::new(&storage)).unwrap();
    writer.extend_from_slice(&records(100_000)).unwrap();
    assert!(writer.finish().unwrap().as_slice() == Some(&records(100_000)));
    assert_eq!(storage.io_counters().files, 0);
}

#[test]
fn a_file_appears_when_finished_and_holds_the_bare_records() {
    let (storage, dir) = (cramped(100).build().unwrap(), tempfile::tempdir().unwrap());
    let path = dir.path().join("records");
    drop(UnfinishedFile::<u8>::create(&storage, &path).unwrap());
    assert_eq!(dir.path().read_dir().unwrap().count(), 0);
    for len in [500, 0, 1] {
        let (before, mut expected) = (fs::read(&path).ok(), records(len));
        let mut unfinished = UnfinishedFile::create(&storage, &path).unwrap();
        unfinished.extend_from_slice(&expected).unwrap();
        assert_eq!(fs::read(&path).ok(), before);
        let finished = unfinished.finish().unwrap();
        assert_eq!(
            fs::read(&path).unwrap(),
            bytemuck::cast_slice::<_, u8>(&expected)
        );
        assert_eq!(
            drain(finished.reader().unwrap(), &mut Retry::default()),
            expected
        );
        let opened = RecordFile::open(&storage, &path).unwrap();
        expected.reverse();
        assert_eq!(
            drain(opened.reader_backwards().unwrap(), &mut Retry::default()),
            expected
        );
        assert!(matches!(
            opened.read_at(len.into(), &mut [[0; 3]]),
            Err(Error::OutOfRange { .. })
        ));
    }
    assert_all_returned(&storage);
}

#[test]
fn bad_files_are_named_in_the_error() {
    let (storage, dir) = (cramped(16).build().unwrap(), tempfile::tempdir().unwrap());
    let path = dir.path().join("records");
    for unusable in [&path, dir.path()] {
        assert!(matches!(
            RecordFile::<u8>::open(&storage, unusable),
            Err(Error::File { .. })
        ));
    }
    let nested = UnfinishedFile::<u8>::create(&storage, path.join("nested"));
    assert!(matches!(nested, Err(Error::File { .. })));
    fs::write(&path, [0; 100]).unwrap();
    assert!(matches!(
        RecordFile::<u64>::open(&storage, &path),
        Err(Error::PartialRecord { .. })
    ));
    let file = RecordFile::<u32>::open(&storage, &path).unwrap();
    fs::write(&path, [0; 40]).unwrap();
    let error = file
        .reader()
        .unwrap()
        .collect::<Result<Vec<_>>>()
        .unwrap_err();
    assert!(error.to_string().contains("records"), "{error}");
}
