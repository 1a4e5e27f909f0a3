//! Where native code keeps the frames of functions while they call each other (`native/calls.rs`).

use entail_heap::Term;

/// In words. A deeper recursion goes on as processes.
const CAPACITY: usize = 2048;
pub const LARGEST_FRAME: usize = 48;
/// What it costs to make a goal of a frame, and to leave native code for that, counted in steps.
const COST_OF_A_GOAL: i64 = 8;
const COST_OF_LEAVING: i64 = 32;
/// The end of a slice may come at any depth, and is not held against the functions if it makes fewer goals.
const GOALS_OF_A_SLICE: i64 = 256;
/// After unwinding that did not pay, a slice goes without functions for each so many steps that it cost.
const COST_PER_IDLE_SLICE: i64 = 64;

pub struct CallStack {
    /// Always empty between two visits of native code, which writes to its spare room.
    words: Vec<u64>,
    idle_slices: i64,
}

#[repr(C)]
pub struct CallWindow {
    pub base: *mut Term,
    /// Any frame fits at or below this. It is null while no function may be called.
    pub roomy: *mut Term,
    /// These are written by code that leaves with frames: where they end, the number of the innermost call, and what
    /// describes both.
    pub top: *mut Term,
    pub call: usize,
    pub shapes: *const (),
}

impl Default for CallStack {
    fn default() -> CallStack {
        CallStack { words: Vec::with_capacity(CAPACITY), idle_slices: 0 }
    }
}

impl CallStack {
    #[inline(always)]
    pub fn window(&mut self) -> CallWindow {
        let base = self.words.as_mut_ptr().cast::<Term>();
        let roomy = match self.idle_slices {
            0 => base.wrapping_add(CAPACITY - LARGEST_FRAME),
            _ => std::ptr::null_mut(),
        };
        CallWindow { base, roomy, top: base, call: 0, shapes: std::ptr::null() }
    }

    pub fn end_slice(&mut self) {
        self.idle_slices -= i64::from(self.idle_slices > 0);
    }

    /// Functions that keep having to wait, or that only go deeper, are faster as processes.
    pub fn note_unwinding(&mut self, steps: i64, goals: usize, is_end_of_slice: bool) {
        let cost = COST_OF_LEAVING + COST_OF_A_GOAL * goals as i64;
        if steps < cost && !(is_end_of_slice && (goals as i64) < GOALS_OF_A_SLICE) {
            self.idle_slices = 1 + cost / COST_PER_IDLE_SLICE;
        }
    }
}
