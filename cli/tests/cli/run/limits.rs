//! Runs that cannot end are refused at once, and one that fails keeps what it made.

use std::io::{BufRead, BufReader, Read};
use std::process::{Output, Stdio};

use super::levels::LEVELS;
use super::{RUN, numbers, on_levels, prepare, rotation, steady_rotation};
use crate::folder::Folder;

/// Runs the command under a shell's `ulimit`.
fn limited(folder: &Folder, limit: &str, arguments: &str) -> Output {
    let line = format!("ulimit {limit} && exec \"$0\" {arguments}");
    folder.command("sh -c").args([&line, env!("CARGO_BIN_EXE_cslr")]).output().unwrap()
}

#[test]
fn the_plan_gives_the_size_of_the_output() {
    for winds in [rotation(), on_levels(rotation(), LEVELS)] {
        let (folder, winds) = prepare(&[winds]);
        let plan = folder.run(&format!("{RUN} {winds}"));
        let [records, kilobytes] = numbers(&plan, "output")[..] else { panic!("{plan}") };
        let bytes = folder.path("out.nc").metadata().unwrap().len() as f64;
        assert!(records == 5.0 && (0.0..4000.0).contains(&(bytes - 1000.0 * kilobytes)), "{bytes}: {plan}");
    }
}

#[test]
fn too_many_steps_records_or_bytes_are_refused_and_an_earlier_partial_file_stays() {
    let (folder, winds) = prepare(&[steady_rotation()]);
    std::fs::write(folder.path("out.nc.partial"), "earlier").unwrap();
    for (flags, phrases) in [
        ("--courant 1e-300", ["e301 steps", "the limit is 10000000", "--courant"]),
        ("--days 1e12", ["steps", "the limit is 10000000", "--days"]),
        ("--every 1e-4", ["2400001 records", "the limit is 100000", "--every"]),
    ] {
        folder.refuses(&format!("cslr run {winds} -n 8 --out out.nc {flags}"), &phrases);
    }
    let message = limited(&folder, "-f 100", &format!("run {winds} -n 8 --out out.nc")).stderr;
    assert!(String::from_utf8_lossy(&message).contains("would take 325 kB, and `ulimit -f` allows only"));
    assert_eq!(std::fs::read(folder.path("out.nc.partial")).unwrap(), b"earlier");
}

#[test]
fn too_little_memory_ends_with_a_message_at_any_stage() {
    let (folder, winds) = prepare(&[steady_rotation()]);
    let outcome = |n: usize, megabytes: usize| {
        let arguments = format!("run {winds} -n {n} --days 0.001 --field 1.nc:u --out out.nc");
        let output = limited(&folder, &format!("-v {}", 1000 * megabytes), &arguments);
        let message = String::from_utf8_lossy(&output.stderr);
        let is_explained = output.status.code() == Some(1) && message.contains("needs more memory");
        assert!(output.status.success() || is_explained, "{megabytes} MB: {}, {message}", output.status);
        output.status.success()
    };
    assert!(!outcome(600, 600));
    let enough = (30..200).step_by(3).find(|&megabytes| outcome(80, megabytes));
    assert!(enough.is_some_and(|megabytes| megabytes > 40), "{enough:?}");
}

#[test]
fn a_long_run_needs_no_more_memory_than_a_short_one() {
    let (folder, winds) = prepare(&[on_levels(steady_rotation(), LEVELS)]);
    let fits = |days: usize, megabytes: usize| {
        let arguments = format!("run {winds} -n 12 --days {days} --shape uniform,twin-bells --out out.nc --every 6");
        limited(&folder, &format!("-v {}", 1000 * megabytes), &arguments).status.success()
    };
    let enough = (10..200).step_by(2).find(|&megabytes| fits(1, megabytes)).unwrap();
    // This writes 25 MB.
    assert!(fits(60, enough + 2), "{enough} MB");
}

#[test]
fn a_run_that_fails_midway_keeps_its_records_and_the_log_shows_its_steps() {
    let during = |days: &[f64]| rotation().with(|file| file.points("time", days.to_vec()));
    let (folder, winds) = prepare(&[during(&[0.0, 1.0]), during(&[2.0, 3.0])]);
    let mut command = folder.command(&format!("cslr run {winds} -n 4 --every 12 --courant 1e-4 --out out.nc"));
    let mut child = command.env("CSLR_LOG", "debug").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // Until its log is read, the run cannot get through its first day.
    assert!(BufReader::new(child.stdout.take().unwrap()).lines().any(|line| line.unwrap().is_empty()));
    std::fs::remove_file(folder.path("2.nc")).unwrap();
    let mut log = String::new();
    child.stderr.take().unwrap().read_to_string(&mut log).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
    let error = log.lines().last().unwrap();
    assert!(error.contains("out.nc.partial") && error.contains("cannot open 2.nc"), "{error}");
    assert!(log.matches("DEBUG").count() > 1000);
    assert_eq!(folder.read("out.nc.partial", "time").as_slice().unwrap(), [0.0, 12.0, 24.0]);
    assert!(!folder.path("out.nc").exists());
}
