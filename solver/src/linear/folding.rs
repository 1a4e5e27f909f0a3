//! The quick part of forgetting. A forgotten variable that only one row mentions adds just an interval to that
//! row. The past of a window or of a running total is a tree of those, and folds up in one pass.

use super::Var;
use super::point::{Bound, Range, Side};
use super::tableau::{Index, Role, Tableau};

#[derive(Clone)]
enum Fate {
    Stays,
    /// It says nothing of the others.
    Dropped,
    /// To its one user, it is any number in this range.
    Folded(Range),
}

pub struct Folding(Vec<Fate>);

impl Folding {
    pub fn new(tableau: &Tableau, kept: &[Var]) -> Folding {
        let all = 0..tableau.size() as Index;
        let mut may_go = Vec::from_iter(
            all.clone().map(|index| !tableau[index].fixed && tableau[index].role != Role::NonZero),
        );
        kept.iter().for_each(|var| may_go[tableau.index_of(*var) as usize] = false);
        let operands = |index: Index| {
            tableau[index].row.iter().map(|(used, _)| *used).filter(|used| !tableau[*used].fixed)
        };
        let mut user_counts = vec![0u32; tableau.size()];
        for used in all.clone().filter(|index| !tableau[*index].fixed).flat_map(operands) {
            user_counts[used as usize] += 1;
        }
        let mut folding = Folding(vec![Fate::Stays; tableau.size()]);

        let is_free = |index: Index| may_go[index as usize] && !tableau[index].is_bounded();
        let mut unused = Vec::from_iter(
            all.clone().filter(|index| user_counts[*index as usize] == 0 && is_free(*index)),
        );
        while let Some(index) = unused.pop() {
            folding.0[index as usize] = Fate::Dropped;
            for used in operands(index) {
                user_counts[used as usize] -= 1;
                unused.extend((user_counts[used as usize] == 0 && is_free(used)).then_some(used));
            }
        }

        let mut unfolded_counts = Vec::from_iter(all.clone().map(|index| operands(index).count()));
        for leaf in all.filter(|index| !tableau[*index].is_basic()) {
            let mut index = leaf;
            while may_go[index as usize]
                && user_counts[index as usize] == 1
                && unfolded_counts[index as usize] == 0
            {
                let Some(user) = folding.users(tableau, index).next() else { break };
                folding.0[index as usize] = Fate::Folded(folding.range_of(tableau, index));
                unfolded_counts[user as usize] -= 1;
                index = user;
            }
        }
        folding
    }

    /// The variables that stay, and whose rows mention this one.
    fn users<'a>(
        &self,
        tableau: &'a Tableau,
        index: Index,
    ) -> impl Iterator<Item = Index> + use<'a, '_> {
        tableau[index]
            .users
            .iter()
            .copied()
            .filter(|user| !tableau[*user].fixed && self.stays(*user))
    }

    pub fn stays(&self, index: Index) -> bool {
        matches!(self.0[index as usize], Fate::Stays)
    }

    /// Where the folded part of its row can take a basic variable, while the rest stands still.
    pub fn reach_of_folded(&self, tableau: &Tableau, index: Index, side: Side) -> Option<Bound> {
        let mut total = Bound::new(tableau[index].value().real.clone(), false);
        for (used, coefficient) in &tableau[index].row {
            if let Fate::Folded(range) = &self.0[*used as usize] {
                let bound = range[side.times(coefficient) as usize].as_ref()?;
                total.add_move(coefficient, &tableau[*used].value().real, bound);
            }
        }
        Some(total)
    }

    /// The range of a variable that is independent, or all of whose row is folded.
    fn range_of(&self, tableau: &Tableau, index: Index) -> Range {
        Side::BOTH.map(|side| {
            let variable = &tableau[index];
            let by_row = variable.is_basic().then(|| self.reach_of_folded(tableau, index, side));
            Bound::tighter(variable.bound(side), by_row.flatten().as_ref(), side).cloned()
        })
    }
}
