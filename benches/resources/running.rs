//! A run of `entail`, as Linux sees it.

use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::Result;

/// A file of `benches/`.
pub fn workload(file: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("benches").join(file)
}

pub struct Running(pub Child);

impl Running {
    pub fn start(program: &Path, flags: &[&str]) -> Result<Running> {
        Running::on_workers(2, program, flags)
    }

    pub fn on_workers(count: usize, program: &Path, flags: &[&str]) -> Result<Running> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_entail"));
        command.arg(program);
        Ok(Running(
            command.arg(format!("--workers={count}")).args(flags).stdout(Stdio::piped()).spawn()?,
        ))
    }

    pub fn output(&mut self) -> Result<BufReader<impl Read + use<>>> {
        Ok(BufReader::new(self.0.stdout.take().ok_or("the output has been taken")?))
    }

    pub fn peak_megabytes(&self) -> Option<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.0.id())).ok()?;
        let kilobytes = status.split_once("VmHWM:")?.1.split_whitespace().next()?;
        Some(kilobytes.parse::<f64>().ok()? / 1024.0)
    }

    /// The time that all its threads have run for.
    pub fn processor_time(&self) -> Result<Duration> {
        let mut nanoseconds = 0;
        for thread in std::fs::read_dir(format!("/proc/{}/task", self.0.id()))? {
            let figures = std::fs::read_to_string(thread?.path().join("schedstat"))?;
            nanoseconds += figures.split(' ').next().unwrap_or_default().parse::<u64>()?;
        }
        Ok(Duration::from_nanos(nanoseconds))
    }

    pub fn peak_by_the_end(mut self) -> Result<f64> {
        let mut peak = 0.0;
        while let Some(so_far) = self.peak_megabytes() {
            peak = so_far;
            std::thread::sleep(Duration::from_millis(1));
        }
        if self.0.wait()?.success() { Ok(peak) } else { Err("a workload failed".into()) }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

pub fn raise_descriptor_limit() {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

    let maximum = getrlimit(Resource::Nofile).maximum;
    _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
}
