//! Sorts the processes that are left at rest: which are only idle, and which hold up the others.

use entail_base::store::SharedStore;
use entail_heap::{Port, Process, Unbounds, Variable};
use entail_run::network::idle_processes;
use entail_run::reach::outputs;
use entail_vm::machine::Machine;
use entail_vm::state::Vm;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// How many subterms, over all goals, are searched for the variables that others wait for.
const SEARCH_BUDGET: usize = 20_000_000;
const LEAST_BUDGET_PER_GOAL: usize = 64;

pub struct Waiting {
    pub process: Process,
    pub awaited: SmallVec<[Variable; 2]>,
    pub standing: Standing,
    /// Another waiting process that has one of `awaited`, and so might bind it.
    pub holder: Option<Process>,
}

/// In the order in which a report lists them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Standing {
    /// No other process that is stuck could bind what it waits for.
    Abandoned,
    /// It is one of a set of processes that wait only for each other.
    InCycle,
    /// It waits for a process that is stuck.
    Downstream,
    /// It waits for requests, and so is not stuck.
    Idle,
}

/// The waiting processes, each after those that it waits for.
pub fn classify(
    vm: &Vm,
    machine: &mut Machine<'_>,
    store: &mut SharedStore,
    processes: &[Process],
    ports: &[Port],
) -> Vec<Waiting> {
    let idle = idle_processes(vm, processes, ports);
    let waiting = |&process| Waiting {
        process,
        awaited: machine.awaited(store, process),
        standing: if idle.contains(&process) { Standing::Idle } else { Standing::Downstream },
        holder: None,
    };
    let mut goals: Vec<_> = processes.iter().map(waiting).collect();
    if goals.iter().all(|goal| goal.standing == Standing::Idle) {
        return goals;
    }
    let order = find_root_causes(&wait_graph(vm, &goals), &mut goals);
    let mut goals: Vec<_> = goals.into_iter().map(Some).collect();
    order.into_iter().filter_map(|index| goals[index].take()).collect()
}

/// Goals are the first nodes. Edges lead from a stuck goal to each variable that it waits for, and
/// from a variable to each goal that has it and is not waiting for it.
fn wait_graph(vm: &Vm, goals: &[Waiting]) -> DiGraph<(), ()> {
    let mut graph = DiGraph::new();
    let nodes: Vec<_> = goals.iter().map(|_| graph.add_node(())).collect();
    let mut variables: FxHashMap<Variable, NodeIndex> = FxHashMap::default();
    for (goal, &node) in
        goals.iter().zip(&nodes).filter(|(goal, _)| goal.standing != Standing::Idle)
    {
        for &variable in &goal.awaited {
            let variable = *variables.entry(variable).or_insert_with(|| graph.add_node(()));
            graph.add_edge(node, variable, ());
        }
    }
    let budget = LEAST_BUDGET_PER_GOAL.max(SEARCH_BUDGET / goals.len());
    for (goal, &node) in goals.iter().zip(&nodes) {
        let mut unbounds = Unbounds::default();
        unbounds.pending = outputs(vm, goal.process);
        for held in std::iter::from_fn(|| unbounds.next_within(budget))
            .filter(|held| !goal.awaited.contains(held))
        {
            variables.get(&held).map(|&variable| graph.add_edge(variable, node, ()));
        }
    }
    graph
}

/// One that has it only within a term is more likely just to pass it on.
fn has_as_argument(process: Process, variables: &[Variable]) -> bool {
    process
        .arguments()
        .iter()
        .any(|it| it.resolved().as_variable().is_some_and(|it| variables.contains(&it)))
}

/// Sets each stuck goal's standing and holder, and returns the goals' indices, causes first.
fn find_root_causes(graph: &DiGraph<(), ()>, goals: &mut [Waiting]) -> Vec<usize> {
    // Each component comes after those that it has edges to.
    let components = petgraph::algo::kosaraju_scc(graph);
    let mut leads_to_stuck = vec![false; graph.node_count()];
    let mut order = Vec::new();
    for mut component in components {
        component.sort();
        let is_downstream = component
            .iter()
            .flat_map(|&node| graph.neighbors(node))
            .any(|next| leads_to_stuck[next.index()]);
        let members: SmallVec<[usize; 4]> = component
            .iter()
            .map(|node| node.index())
            .filter(|&index| index < goals.len())
            .collect();
        let is_stuck = members.iter().any(|&index| goals[index].standing != Standing::Idle);
        component.iter().for_each(|node| leads_to_stuck[node.index()] = is_stuck || is_downstream);
        for &index in members.iter().filter(|_| is_stuck) {
            let holders = graph
                .neighbors(NodeIndex::new(index))
                .flat_map(|variable| graph.neighbors(variable))
                .take(LEAST_BUDGET_PER_GOAL);
            let holder = holders.map(|holder| &goals[holder.index()]).min_by_key(|holder| {
                (
                    holder.standing == Standing::Idle,
                    !has_as_argument(holder.process, &goals[index].awaited),
                )
            });
            goals[index].holder = holder.map(|holder| holder.process);
            goals[index].standing = match members.len() {
                _ if is_downstream => Standing::Downstream,
                1 => Standing::Abandoned,
                _ => Standing::InCycle,
            };
        }
        order.extend(members);
    }
    order
}
