//! The flags that bound a run.

use std::time::Duration;

use entail::Builder;

use super::backstop;

/// A run has this long to notice its time limit by itself.
const GRACE: Duration = Duration::from_secs(1);

#[derive(Clone, clap::Args)]
pub struct Limits {
    /// Stop with status 4 after this long
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,

    /// Stop with status 4 rather than let memory pass this, such as 500M or 2G [default: half of what the system allows]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_memory: Option<usize>,

    /// Collect after every reduction and verify the heap, to test the runtime
    #[arg(long, hide = true)]
    check_heap: bool,
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected seconds, such as 10 or 0.5")
}

fn parse_size(text: &str) -> Result<usize, &'static str> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = text[number.len()..].to_uppercase();
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|&known| known == unit.trim_end_matches('B').trim_end_matches('I'));
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => {
            Ok((number * 1024f64.powi(power as i32)) as usize)
        }
        _ => Err("expected a size, such as 500M or 2G"),
    }
}

impl Limits {
    /// For a command that is one run: they hold for the whole process too, from now on.
    pub fn enforce(&self) {
        self.enforce_after(GRACE);
    }

    /// For a command that runs its goal many times: they hold for all of those together.
    pub fn enforce_in_total(&self) {
        self.enforce_after(Duration::ZERO);
    }

    /// For a command that outlives its runs: the process may take what one of them may.
    pub fn make_room(&self) {
        let default = entail::process::default_max_memory();
        backstop::limit_memory(default.max(self.max_memory.unwrap_or_default()));
    }

    fn enforce_after(&self, grace: Duration) {
        self.max_memory.into_iter().for_each(backstop::limit_memory);
        self.timeout.into_iter().for_each(|limit| backstop::limit_time(limit, grace));
    }

    pub fn timeout(&self) -> Option<Duration> {
        self.timeout
    }

    pub fn apply(&self, builder: Builder) -> Builder {
        self.timeout.into_iter().fold(self.apply_to_memory(builder), Builder::timeout)
    }

    pub fn apply_to_memory(&self, builder: Builder) -> Builder {
        self.max_memory.into_iter().fold(builder.check_heap(self.check_heap), Builder::max_memory)
    }
}

/// Many systems start a process with room for only 1,024 files and sockets, and let it ask for more.
pub fn raise_descriptor_limit() {
    #[cfg(unix)]
    {
        use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

        let maximum = getrlimit(Resource::Nofile).maximum;
        _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
    }
}
