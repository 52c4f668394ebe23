//! Finding outside tools, and running any command under a time limit.

use std::io::{Read, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;
use std::{env, thread};

use crate::in_repository;

/// Only a hang should reach this, however busy the machine.
const DEFAULT_LIMIT: Duration = Duration::from_secs(600);

/// A command for an outside tool. `python3` is the one that has the packages of tools/requirements.txt.
#[track_caller]
pub fn tool(name: &str) -> Command {
    let path = env::var_os("PATH").unwrap_or_default();
    let folders = [in_repository("target/venv/bin")].into_iter().chain(env::split_paths(&path));
    let found: Option<PathBuf> = folders.map(|folder| folder.join(name)).find(|file| file.is_file());
    Command::new(found.unwrap_or_else(|| panic!("this test needs `{name}`; install it with `tools/install`")))
}

/// The address space that the translator reserves for the guest, which a cap must allow for. It takes no memory.
pub const TRANSLATOR_MIB: u64 = 4096;

/// `command`, with so many `mebibytes` of address space and a minute of CPU time.
pub fn capped(command: &Command, mebibytes: u64) -> Command {
    let mut shell = tool("sh");
    let script = format!("ulimit -v {} && ulimit -t 60 && exec \"$@\"", mebibytes << 10);
    shell.args(["-c", &script, "sh"]).arg(command.get_program()).args(command.get_args());
    shell
}

/// How a command ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    /// `None` if a signal ended it.
    pub status: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Outcome {
    /// Standard output as text.
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.stdout).into_owned()
    }

    /// The count that `opposable run --stats` printed.
    #[track_caller]
    pub fn instructions(&self) -> u64 {
        let count =
            self.stderr.lines().rev().find_map(|line| line.strip_prefix("instructions: ")?.parse().ok());
        count.unwrap_or_else(|| panic!("no instruction count in:\n{}", self.stderr))
    }
}

/// Runs a [`Command`] to its end and collects its output.
pub trait Run {
    /// Gives it `input`. Returns `None` if it had to be killed at the `limit`.
    fn try_outcome(&mut self, input: &[u8], limit: Duration) -> Option<Outcome>;

    fn outcome_with_input(&mut self, input: &[u8]) -> Outcome;

    #[track_caller]
    fn outcome(&mut self) -> Outcome {
        self.outcome_with_input(&[])
    }

    /// Asserts that it exits with 0.
    fn succeeds(&mut self) -> Outcome;
}

impl Run for Command {
    #[track_caller]
    fn try_outcome(&mut self, input: &[u8], limit: Duration) -> Option<Outcome> {
        let spawned = self.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        let mut child = spawned.unwrap_or_else(|error| panic!("cannot start {self:?}: {error}"));
        let mut stdin = child.stdin.take().expect("it is piped");
        let stdout = child.stdout.take().expect("it is piped");
        let stderr = child.stderr.take().expect("it is piped");

        let input = input.to_vec();
        thread::spawn(move || stdin.write_all(&input));
        let (reading, all_read) = mpsc::channel();
        let (stdout, stderr) = (drain(stdout, reading.clone()), drain(stderr, reading));
        let timed_out = all_read.recv_timeout(limit) == Err(RecvTimeoutError::Timeout);
        if timed_out {
            child.kill().expect("a child can be killed");
        }
        let status = child.wait().expect("a child can be awaited").code();
        (!timed_out).then(|| Outcome {
            status,
            stdout: stdout.join().expect("a pipe can be read"),
            stderr: String::from_utf8_lossy(&stderr.join().expect("a pipe can be read")).into_owned(),
        })
    }

    #[track_caller]
    fn outcome_with_input(&mut self, input: &[u8]) -> Outcome {
        let Some(outcome) = self.try_outcome(input, DEFAULT_LIMIT) else { panic!("{self:?} did not end") };
        outcome
    }

    #[track_caller]
    fn succeeds(&mut self) -> Outcome {
        let outcome = self.outcome();
        let Outcome { status, stderr, .. } = &outcome;
        assert!(*status == Some(0), "{self:?} ended with {status:?}:\n{}{stderr}", outcome.text());
        outcome
    }
}

/// Reads `pipe` on a thread of its own, which drops `reading` at the end.
fn drain(mut pipe: impl Read + Send + 'static, reading: Sender<()>) -> thread::JoinHandle<Vec<u8>> {
    thread::spawn(move || {
        let mut bytes = Vec::new();
        pipe.read_to_end(&mut bytes).expect("a pipe can be read");
        drop(reading);
        bytes
    })
}
