//! Directed graphs that are built anew for each run, in buffers that are kept.

const UNSEEN: u32 = u32::MAX;

/// Its nodes are numbered in the order in which they are finished.
#[derive(Clone, Default)]
pub struct Graph {
    /// Where each node's edges end in `targets`.
    ends: Vec<u32>,
    targets: Vec<u32>,
    /// For each node, a number that just the nodes of its strongly connected component have.
    pub components: Vec<u32>,
    order: Vec<u32>,
    lowest: Vec<u32>,
    open: Vec<u32>,
    path: Vec<(u32, u32)>,
}

impl Graph {
    pub fn clear(&mut self) {
        self.ends.clear();
        self.targets.clear();
    }

    /// Adds the next node, with edges to `targets`.
    #[inline]
    pub fn add_node(&mut self, targets: impl IntoIterator<Item = u32>) {
        self.targets.extend(targets);
        self.ends.push(self.targets.len() as u32);
    }

    pub fn size(&self) -> usize {
        self.ends.len() + self.targets.len()
    }

    /// Tarjan's algorithm, with a stack of its own.
    pub fn find_components(&mut self) {
        let Graph { ends, targets, components, order, lowest, open, path } = self;
        for numbers in [&mut *components, order, lowest] {
            numbers.clear();
            numbers.resize(ends.len(), UNSEEN);
        }
        let first_edge = |node: usize| if node == 0 { 0 } else { ends[node - 1] };
        let mut count = 0;
        for root in 0..ends.len() {
            if order[root] == UNSEEN {
                path.push((root as u32, first_edge(root)));
            }
            while let Some((node, edge)) = path.last_mut() {
                let node = *node as usize;
                if order[node] == UNSEEN {
                    (order[node], lowest[node]) = (count, count);
                    count += 1;
                    open.push(node as u32);
                }
                if *edge < ends[node] {
                    let target = targets[*edge as usize] as usize;
                    if order[target] == UNSEEN {
                        // The edge is looked at again when the target is finished.
                        path.push((target as u32, first_edge(target)));
                        continue;
                    }
                    *edge += 1;
                    if components[target] == UNSEEN {
                        lowest[node] = lowest[node].min(lowest[target]);
                    }
                    continue;
                }
                path.pop();
                while lowest[node] == order[node] && components[node] == UNSEEN {
                    components[open.pop().unwrap_or_default() as usize] = node as u32;
                }
            }
        }
    }
}
