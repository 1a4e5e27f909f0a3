//! The claims that a space's log says are held.

use std::collections::BTreeMap;

use entail_base::serial::Key;
use entail_base::value::Value;

use crate::cluster::log::entries::{self, Content, Note};
use crate::cluster::messages::is_ground;
use crate::cluster::wire::Flaw;

/// Its holder, and that one's number for it.
type Label = (String, i64);

pub enum Change {
    Hold(Label, Value),
    Withdraw(String, Vec<i64>),
    /// The holder's lease has run out.
    Expire(String),
    Leave(String),
}

pub fn holding(holder: &str, key: Key, claim: Value) -> Value {
    Value::compound("hold", [holder.into(), Value::Integer(key.0), claim])
}

pub fn withdrawal(holder: &str, keys: &[Key]) -> Value {
    let numbers = keys.iter().map(|key| Value::Integer(key.0));
    Value::compound("withdraw", [holder.into(), Value::List(numbers.collect())])
}

pub fn expiry(holder: &str) -> Value {
    Value::compound("expire", [holder.into()])
}

impl Change {
    fn read(change: Value) -> Result<Change, Flaw> {
        let number = |it: &Value| if let Value::Integer(it) = it { Some(*it) } else { None };
        let read = match &change {
            Value::Compound(name, parts) => match (&**name, &parts[..]) {
                ("hold", [Value::String(holder), Value::Integer(number), claim])
                    if is_ground(claim) =>
                {
                    Some(Change::Hold((holder.clone(), *number), claim.clone()))
                }
                ("withdraw", [Value::String(holder), Value::List(numbers)]) => {
                    let numbers = numbers.iter().map(number).collect::<Option<_>>();
                    numbers.map(|numbers| Change::Withdraw(holder.clone(), numbers))
                }
                ("expire", [Value::String(holder)]) => Some(Change::Expire(holder.clone())),
                _ => None,
            },
            _ => None,
        };
        read.ok_or_else(|| "a change is not `hold`, `withdraw` or `expire`".into())
    }

    pub fn all_of(changes: Vec<Value>) -> Result<Vec<Change>, Flaw> {
        changes.into_iter().map(Change::read).collect()
    }

    pub fn in_entry(by: &str, content: Content) -> Result<Vec<Change>, Flaw> {
        match content {
            Content::Changes(entry) => Change::all_of(entries::changes_in(&entry)?),
            Content::Note(Note::Left) => Ok(vec![Change::Leave(by.into())]),
            Content::Flawed(flaw) => Err(flaw),
            _ => Ok(Vec::new()),
        }
    }
}

struct Held {
    /// What the mirror knows it by.
    key: Key,
    /// Later claims have greater ones.
    age: u64,
    claim: Value,
}

/// What the mirror must do to follow a change, in one step.
pub enum Effect {
    Hold(Key, Value),
    Withdraw(Vec<Key>),
}

#[derive(Default)]
pub struct Ledger {
    holders: BTreeMap<String, BTreeMap<i64, Held>>,
    count: u64,
}

impl Ledger {
    pub fn holders(&self) -> impl Iterator<Item = &String> {
        self.holders.keys()
    }

    pub fn has_holder(&self, holder: &str) -> bool {
        self.holders.contains_key(holder)
    }

    /// What the mirror knows a claim by, if it is held.
    pub fn key_of(&self, holder: &str, number: i64) -> Option<Key> {
        Some(self.holders.get(holder)?.get(&number)?.key)
    }

    pub fn apply(&mut self, change: Change) -> Effect {
        match change {
            Change::Hold((holder, number), claim) => {
                let key = self.key_of(&holder, number).unwrap_or_else(Key::new);
                self.count += 1;
                let held = Held { key, age: self.count, claim: claim.clone() };
                self.holders.entry(holder).or_default().insert(number, held);
                Effect::Hold(key, claim)
            }
            Change::Withdraw(holder, numbers) => {
                let mut claims = self.holders.remove(&holder).unwrap_or_default();
                let keys =
                    Vec::from_iter(numbers.iter().filter_map(|it| Some(claims.remove(it)?.key)));
                self.holders.extend((!claims.is_empty()).then_some((holder, claims)));
                Effect::Withdraw(keys)
            }
            Change::Expire(holder) | Change::Leave(holder) => {
                let claims = self.holders.remove(&holder).unwrap_or_default();
                Effect::Withdraw(claims.into_values().map(|held| held.key).collect())
            }
        }
    }

    /// Comes to hold just what a snapshot does. What it holds already is left alone.
    pub fn restore(&mut self, mut snapshot: Vec<Change>) -> Vec<Effect> {
        let mut old = std::mem::take(&mut self.holders);
        snapshot.retain(|change| {
            let Change::Hold((holder, number), claim) = change else { return false };
            let Some(claims) = old.get_mut(holder) else { return true };
            let is_held = claims.get(number).is_some_and(|held| held.claim == *claim);
            if is_held {
                self.holders.entry(holder.clone()).or_default().extend(claims.remove_entry(number));
            }
            !is_held
        });
        let gone = old.into_values().flat_map(BTreeMap::into_values).map(|held| held.key);
        let mut effects = vec![Effect::Withdraw(gone.collect())];
        effects.extend(snapshot.into_iter().map(|change| self.apply(change)));
        effects
    }

    /// The changes that would make an empty one hold the same, the oldest first.
    pub fn into_snapshot(self) -> Vec<Value> {
        let mut all = Vec::new();
        for (holder, claims) in self.holders {
            all.extend(
                claims
                    .into_iter()
                    .map(|(number, it)| (it.age, holding(&holder, Key(number), it.claim))),
            );
        }
        all.sort_unstable_by_key(|it| it.0);
        all.into_iter().map(|it| it.1).collect()
    }
}
