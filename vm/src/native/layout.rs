//! Cranelift moves only the blocks that are marked cold out of the way, not those that they lead to.

use cranelift_codegen::ir::Function;
use rustc_hash::FxHashSet;

/// Marks every block that can be reached only through a cold one.
pub fn spread_coldness(function: &mut Function) {
    let mut warm = FxHashSet::default();
    let mut pending = Vec::from_iter(function.layout.entry_block());
    while let Some(block) = pending.pop() {
        if !function.layout.is_cold(block) && warm.insert(block) {
            pending.extend(function.block_successors(block));
        }
    }
    for block in Vec::from_iter(function.layout.blocks().filter(|block| !warm.contains(block))) {
        function.layout.set_cold(block);
    }
}
