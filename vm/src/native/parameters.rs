//! Removes the parameters of blocks that always get the same value.
//!
//! Cranelift keeps those that a loop with branches only passes round. Each would take a register of its own, or a place on the stack.

use cranelift_codegen::dominator_tree::DominatorTree;
use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::flowgraph::ControlFlowGraph;
use cranelift_codegen::ir::{Block, BlockArg, Function, Inst, Value};

/// The value that each parameter stands for, which may be itself. One that no branch has reached yet has none.
type Origins = SecondaryMap<Value, Option<Value>>;

pub fn remove_needless(function: &mut Function) {
    function.dfg.resolve_all_aliases();
    let graph = ControlFlowGraph::with_function(function);
    let order = DominatorTree::with_function(function, &graph);
    let blocks = Vec::from_iter(
        order.cfg_rpo().copied().skip(1).filter(|&it| function.dfg.num_block_params(it) > 0),
    );
    let branches_to = |block| graph.pred_iter(block).map(|it| it.inst);
    let mut origins = Origins::new();
    function.dfg.values().for_each(|value| origins[value] = Some(value));
    for block in function.layout.blocks().skip(1) {
        function.dfg.block_params(block).iter().for_each(|&it| origins[it] = None);
    }
    let mut doubtful = Vec::new();
    for &block in &blocks {
        for (index, &parameter) in function.dfg.block_params(block).iter().enumerate() {
            let given = branches_to(block).flat_map(|it| passed(function, it, block, index));
            doubtful.push((parameter, Vec::from_iter(given)));
        }
    }
    find_origins(doubtful, &mut origins);
    for block in blocks {
        let parameters = function.dfg.block_params(block).to_vec();
        for (index, parameter) in parameters.into_iter().enumerate().rev() {
            if let Some(origin) = origins[parameter].filter(|&it| it != parameter) {
                branches_to(block).for_each(|it| remove_argument(function, it, block, index));
                function.dfg.remove_block_param(parameter);
                function.dfg.change_to_alias(parameter, origin);
            }
        }
    }
}

/// Takes each parameter to be the first value that it is given, until that is refuted. They come in the order of control.
fn find_origins(mut doubtful: Vec<(Value, Vec<Value>)>, origins: &mut Origins) {
    loop {
        doubtful.iter().for_each(|it| origins[it.0] = None);
        for (parameter, given) in &doubtful {
            let known = given.iter().filter_map(|&it| origins[it]);
            origins[*parameter] =
                known.reduce(|first, other| if first == other { first } else { *parameter });
        }
        let needed = Vec::from_iter(doubtful.extract_if(.., |(parameter, given)| {
            given.iter().any(|&it| origins[it].is_some_and(|it| Some(it) != origins[*parameter]))
        }));
        if needed.is_empty() {
            return;
        }
        needed.iter().for_each(|it| origins[it.0] = Some(it.0));
    }
}

fn passed(
    function: &Function,
    branch: Inst,
    block: Block,
    index: usize,
) -> impl Iterator<Item = Value> {
    let flow = &function.dfg;
    let ways = flow.insts[branch].branch_destination(&flow.jump_tables, &flow.exception_tables);
    let ways = ways.iter().filter(move |way| way.block(&flow.value_lists) == block);
    ways.filter_map(move |way| {
        way.args(&flow.value_lists).nth(index).as_ref().and_then(BlockArg::as_value)
    })
}

fn remove_argument(function: &mut Function, branch: Inst, block: Block, index: usize) {
    let flow = &mut function.dfg;
    let (tables, exceptions) = (&mut flow.jump_tables, &mut flow.exception_tables);
    for way in flow.insts[branch].branch_destination_mut(tables, exceptions) {
        if way.block(&flow.value_lists) == block {
            way.remove(index, &mut flow.value_lists);
        }
    }
}
