//! Runs the `entail` binary in a folder of its own.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;

/// Only a guard against hangs: no test asserts a speed.
const PATIENCE: Duration = Duration::from_secs(300);

pub struct Folder(TempDir);

pub struct Finished {
    /// `None` if a signal ended it.
    pub exit: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Folder {
    pub fn with_files<'a>(files: impl IntoIterator<Item = (&'a str, &'a str)>) -> Folder {
        let folder = TempDir::new().unwrap();
        for (name, text) in files {
            fs::write(folder.path().join(name), text).unwrap();
        }
        Folder(folder)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn command(&self, arguments: &[impl AsRef<str>]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_entail"));
        command.env_remove("ENTAIL_NATS_URL");
        command.current_dir(&self.0).args(arguments.iter().map(AsRef::as_ref)).stdin(Stdio::null());
        command
    }

    /// The streams are files, so that no amount of output can block the child.
    pub fn run(&self, arguments: &[impl AsRef<str>], stdin: &str) -> Finished {
        self.run_measured(arguments, stdin).0
    }

    /// The same, and the most megabytes that it had in memory.
    pub fn run_measured(&self, arguments: &[impl AsRef<str>], stdin: &str) -> (Finished, u64) {
        let [input, out, err] = [".in", ".out", ".err"].map(|name| self.path(name));
        fs::write(&input, stdin).unwrap();
        let mut command = self.command(arguments);
        command.stdin(fs::File::open(input).unwrap());
        command.stdout(fs::File::create(&out).unwrap()).stderr(fs::File::create(&err).unwrap());
        let (exit, peak_mb) = wait_and_measure(command.spawn().unwrap());
        let read = |path| String::from_utf8_lossy(&fs::read(path).unwrap()).into_owned();
        (Finished { exit, out: read(out), err: read(err) }, peak_mb)
    }
}

pub fn wait_for(child: Child) -> Option<i32> {
    wait_and_measure(child).0
}

/// In megabytes, where the system says.
fn peak_so_far(process: &str) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kilobytes = status.lines().find_map(|it| it.strip_prefix("VmHWM:"))?;
    Some(kilobytes.split_whitespace().next()?.parse::<u64>().ok()? >> 10)
}

#[allow(unsafe_code)]
fn wait_and_measure(mut child: Child) -> (Option<i32>, u64) {
    const UNITS_PER_MB: u64 = if cfg!(target_os = "macos") { 1 << 20 } else { 1 << 10 };
    let (started, mut sampled) = (Instant::now(), 0);
    while started.elapsed() < PATIENCE {
        sampled = sampled.max(peak_so_far(&child.id().to_string()).unwrap_or(0));
        let mut status = 0;
        // SAFETY: all zeros are a valid `rusage`, and both pointers are to locals.
        let (found, usage) = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            (libc::wait4(child.id() as i32, &mut status, libc::WNOHANG, &mut usage), usage)
        };
        match found {
            0 => {}
            // A test has already seen it end.
            -1 => return (child.wait().unwrap().code(), 0),
            _ => {
                // Linux starts a child's peak at its parent's, which hides a lower one.
                let peak = usage.ru_maxrss as u64 / UNITS_PER_MB;
                let is_its_own = peak_so_far("self").is_none_or(|own| peak > own + 1);
                return (
                    ExitStatus::from_raw(status).code(),
                    if is_its_own { peak } else { sampled },
                );
            }
        }
        std::thread::sleep(Duration::from_millis(1) + started.elapsed() / 50);
    }
    child.kill().unwrap();
    child.wait().unwrap();
    panic!("entail was still running after {PATIENCE:?}");
}

/// The first of these programs that is installed. `.ci/run` requires each that a test wants.
#[allow(dead_code, reason = "not every test binary needs one")]
pub fn find_tool(names: &[&str]) -> Option<PathBuf> {
    let folders = Vec::from_iter(
        std::env::split_paths(&std::env::var_os("PATH")?).chain(["/usr/sbin".into()]),
    );
    let found = names
        .iter()
        .flat_map(|name| folders.iter().map(move |it| it.join(name)))
        .find(|it| it.is_file());
    assert!(
        found.is_some() || std::env::var_os("ENTAIL_REQUIRE_TOOLS").is_none(),
        "{} is not installed",
        names[0]
    );
    found
}

/// The stem and the text of each file with this extension in a folder of the project, by name.
pub fn project_files(folder: &str, extension: &str) -> Vec<(String, String)> {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|found| found == extension));
    paths.sort();
    let stem = |path: &Path| path.file_stem().unwrap().to_string_lossy().into_owned();
    paths.iter().map(|path| (stem(path), fs::read_to_string(path).unwrap())).collect()
}

/// The flags of each schedule that a small program is tried under.
pub fn every_schedule() -> Vec<String> {
    let seeds = std::env::var("ENTAIL_TEST_SEEDS")
        .map_or(5, |count| count.parse::<u64>().expect("ENTAIL_TEST_SEEDS is a number"));
    let fixed =
        ["--workers=1", "--workers=2", "--check-heap", "--force-jit", "--force-jit --check-heap"]
            .map(String::from);
    let seeded = (1..=seeds).map(|seed| format!("--seed={seed}"));
    fixed.into_iter().chain(seeded).collect()
}
