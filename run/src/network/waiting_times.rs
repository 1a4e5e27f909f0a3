//! How long processes have waited, at no cost to a suspension. A worker's list of them is in the order of time,
//! so it is enough to note now and then how long that is.

use std::ops::Range;
use std::time::{Duration, Instant};

const PRECISION: Duration = Duration::from_millis(50);

/// Each mark says that the entries from a place on were made at a time, or soon after.
#[derive(Default)]
pub struct WaitingTimes(Vec<(usize, Instant)>);

impl WaitingTimes {
    pub fn mark(&mut self, length: usize) {
        let now = Instant::now();
        if self.0.last().is_none_or(|last| now - last.1 > PRECISION) {
            self.0.pop_if(|last| last.0 == length);
            self.0.push((length, now));
        }
    }

    /// The list in pieces, each with its time.
    pub fn spans<'l, T>(&self, list: &'l [T]) -> impl Iterator<Item = (Option<Instant>, &'l [T])> {
        let starts = std::iter::once((0, None)).chain(self.0.iter().map(|it| (it.0, Some(it.1))));
        let ends = self.0.iter().map(|it| it.0).chain([list.len()]);
        starts.zip(ends).map(|((start, time), end)| (time, &list[start..end]))
    }

    /// Comes before the entries of a part of the list that stay are moved down to `to`.
    pub fn close_up(&mut self, part: Range<usize>, to: usize, stays: impl Fn(usize) -> bool) {
        let (mut old, mut new) = (part.start, to);
        for mark in self.0.iter_mut().filter(|mark| mark.0 > part.start && mark.0 <= part.end) {
            new += (old..mark.0).filter(|&index| stays(index)).count();
            old = std::mem::replace(&mut mark.0, new);
        }
        self.0
            .dedup_by(|later, earlier| (later.0 == earlier.0).then(|| *earlier = *later).is_some());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_keep_their_times_when_others_are_taken_out() {
        let times = [0, 1, 2].map(|seconds| Instant::now() + Duration::from_secs(seconds));
        let mut marks = WaitingTimes(vec![(0, times[0]), (2, times[1]), (4, times[2])]);
        marks.close_up(1..6, 1, |index| index == 1 || index == 5);
        let spans = Vec::from_iter(marks.spans(&[0, 1, 5]).filter(|span| !span.1.is_empty()));
        assert_eq!(spans, [(Some(times[0]), &[0, 1][..]), (Some(times[2]), &[5][..])]);
    }
}
