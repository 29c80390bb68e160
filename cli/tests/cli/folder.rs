//! A scratch folder to run the command in.

use std::path::PathBuf;
use std::process::Command;

use ndarray::ArrayD;
use netcdf_reader::NcFile;
use tempfile::TempDir;

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Copies a file in, given its path from the command's crate.
    pub fn copy(&self, from: &str, name: &str) -> &Self {
        std::fs::copy(PathBuf::from(env!("CARGO_MANIFEST_DIR")).join(from), self.path(name)).unwrap();
        self
    }

    /// The names of the files here, sorted.
    pub fn names(&self) -> Vec<String> {
        let entries = self.0.path().read_dir().unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// A command line of words without spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut words = line.split_whitespace();
        let program = words.next().unwrap();
        let mut command = Command::new(if program == "cslr" { env!("CARGO_BIN_EXE_cslr") } else { program });
        command.args(words).current_dir(self.0.path());
        command
    }

    /// What a command that must succeed prints.
    #[track_caller]
    pub fn run(&self, line: &str) -> String {
        let output = self.command(line).output().expect("ncgen and ncdump are installed (Debian: netcdf-bin)");
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// Asserts that the command fails in good order, says each of `phrases`, and leaves no file behind.
    #[track_caller]
    pub fn refuses(&self, line: &str, phrases: &[&str]) {
        let before = self.names();
        let output = self.command(line).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(matches!(output.status.code(), Some(1 | 2)), "{line}: {}, {message}", output.status);
        for phrase in phrases {
            assert!(message.contains(phrase), "{line}: no \"{phrase}\" in: {message}");
        }
        assert_eq!(self.names(), before, "{line}");
    }

    pub fn read(&self, file: &str, variable: &str) -> ArrayD<f64> {
        NcFile::open(self.path(file)).unwrap().read_variable_as_f64(variable).unwrap()
    }
}
