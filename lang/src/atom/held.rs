//! Holds on atoms that are made from data.

use std::cell::RefCell;

use super::Atom;
use super::table::TABLE;

/// Keeps an atom from being freed. One of a lasting atom costs nothing.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct HeldAtom(Atom);

impl HeldAtom {
    /// The atom with this name, which is a fleeting one if it is new.
    pub fn named(name: &str) -> HeldAtom {
        HeldAtom(TABLE.hold_named(name))
    }

    /// Another hold on an atom that is alive.
    #[inline]
    pub fn of(atom: Atom) -> HeldAtom {
        TABLE.hold(atom);
        HeldAtom(atom)
    }

    #[inline]
    pub fn atom(&self) -> Atom {
        self.0
    }
}

impl Clone for HeldAtom {
    fn clone(&self) -> HeldAtom {
        HeldAtom::of(self.0)
    }
}

impl Drop for HeldAtom {
    #[inline]
    fn drop(&mut self) {
        if self.0.may_be_fleeting() {
            TABLE.release(self.0);
        }
    }
}

thread_local! {
    static HOLDS: RefCell<Option<Vec<HeldAtom>>> = const { RefCell::new(None) };
}

/// Runs some code, such as the reader, whose new atoms are to be fleeting. They live while the holds do.
pub fn holding<R>(action: impl FnOnce() -> R) -> (R, Vec<HeldAtom>) {
    let outer = HOLDS.replace(Some(Vec::new()));
    let result = action();
    (result, HOLDS.replace(outer).unwrap_or_default())
}

pub(super) fn held_by_thread(name: &str) -> Option<Atom> {
    HOLDS.with_borrow_mut(|holds| {
        let holds = holds.as_mut()?;
        holds.push(HeldAtom::named(name));
        holds.last().map(HeldAtom::atom)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_atom_lives_until_its_last_hold_goes() {
        let first = HeldAtom::named("held twice");
        let (atom, second) = (first.atom(), HeldAtom::named("held twice"));
        assert!(atom.may_be_fleeting() && second.atom() == atom);
        drop(first);
        assert_eq!(atom.as_str(), "held twice");
        drop(second);
        assert!(!Atom::new("held twice").may_be_fleeting());
    }

    #[test]
    fn a_program_that_names_a_fleeting_atom_keeps_it() {
        let held = HeldAtom::named("first data, then code");
        let named = Atom::new("first data, then code");
        assert_eq!(named, held.atom());
        drop(held);
        assert_eq!(Atom::new("first data, then code"), named);
        assert_eq!(named.as_str(), "first data, then code");
    }

    #[test]
    fn only_the_atoms_made_while_holding_are_fleeting() {
        let ((read, fixed), holds) =
            holding(|| (Atom::new("just read"), crate::atom!("fixed name")));
        assert!(read.may_be_fleeting() && !fixed.may_be_fleeting());
        assert_eq!(holds, [HeldAtom::of(read)]);
        assert!(!Atom::new("made afterwards").may_be_fleeting());
    }

    #[test]
    fn threads_that_make_and_free_the_same_names_agree() {
        let churn = || {
            for round in 0..20_000 {
                let name = format!("churned {}", round % 7);
                let (one, other) = (HeldAtom::named(&name), HeldAtom::named(&name));
                assert_eq!((one.atom(), one.atom().as_str()), (other.atom(), &name[..]));
            }
        };
        std::thread::scope(|scope| (0..3).for_each(|_| drop(scope.spawn(churn))));
    }
}
