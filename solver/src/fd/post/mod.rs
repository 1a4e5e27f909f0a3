//! A formula, to propagators. Each part stays unposted for as long as it can, so that it gets no
//! variable of its own where its context has one to give.

mod arithmetic;
mod linear;

use arithmetic::Value;

use super::constraint::Poster;
use super::propagators::{Disjunction, Membership, Parity};
use super::store::{Literal, Outcome};
use super::sum::Sum;
use super::threshold::as_bounds;
use super::{Connective, Domain, Formula, Int, Node, Rows, Solver, Var};

enum Statement {
    True,
    Member(Var, Domain),
    /// The sum is zero or, if it is not an equation, at most zero.
    Linear {
        sum: Sum,
        is_equation: bool,
    },
    Either(Literal, Literal),
    Differ(Literal, Literal),
    Row(Vec<Var>, Rows),
}

/// A statement, or its negation.
struct Claim {
    statement: Statement,
    holds: bool,
}

impl From<Statement> for Claim {
    fn from(statement: Statement) -> Claim {
        Claim { statement, holds: true }
    }
}

impl From<bool> for Claim {
    fn from(holds: bool) -> Claim {
        Claim { statement: Statement::True, holds }
    }
}

impl From<Literal> for Claim {
    fn from(literal: Literal) -> Claim {
        Claim::from(Statement::Member(literal.var, Domain::only(Int::ONE))).is(literal.is_positive)
    }
}

impl Claim {
    /// Itself, or its negation.
    fn is(self, wanted: bool) -> Claim {
        Claim { holds: self.holds == wanted, ..self }
    }
}

struct Compiler<'c> {
    solver: &'c mut Solver,
    /// Whether the formula is one comparison that must hold, so its functions must have values.
    is_plain: bool,
    /// Otherwise, what the comparison that is being compiled needs for that.
    conditions: Vec<Claim>,
}

fn pop<T>(stack: &mut smallvec::SmallVec<[T; 4]>) -> T {
    stack.pop().expect("a node's operands come before it")
}

impl Solver {
    pub(super) fn new_literal(&mut self) -> Literal {
        Literal::of(self.variable_in(&Domain::between(0, 1)))
    }

    /// Posts a formula, or its negation.
    pub(super) fn post_formula(
        &mut self,
        formula: &Formula,
        variables: &[Var],
        wanted: bool,
    ) -> Outcome {
        if let Some((var, min, max)) = as_bounds(formula, variables).filter(|_| wanted) {
            self.store.raise(var, min)?;
            return self.store.lower(var, max);
        }
        let nodes = formula.nodes();
        let is_plain = wanted && matches!(nodes.last(), Some(Node::Compare(_)));
        let mut compiler = Compiler { solver: self, is_plain, conditions: Vec::new() };
        let (mut values, mut claims) = (smallvec::SmallVec::new(), smallvec::SmallVec::new());
        let (mut kept_sums, mut kept_literals) = (Vec::new(), Vec::new());
        for (place, node) in nodes.iter().enumerate() {
            let claim: Claim = match node {
                Node::Operand(operand) => {
                    values.push(Value::Sum(
                        Poster { solver: compiler.solver, variables }.sum(operand),
                    ));
                    continue;
                }
                Node::Apply(function) => {
                    let right = if function.is_unary() {
                        Value::Sum(Sum::default())
                    } else {
                        pop(&mut values)
                    };
                    let value = compiler.apply(*function, pop(&mut values), right)?;
                    values.push(value);
                    continue;
                }
                Node::KeepExpression => {
                    let sum = compiler.sum(pop(&mut values))?.collected();
                    kept_sums.push(sum.clone());
                    values.push(Value::Sum(sum));
                    continue;
                }
                Node::KeptExpression(number) => {
                    values.push(Value::Sum(kept_sums[*number].clone()));
                    continue;
                }
                Node::KeepStatement => {
                    let literal = compiler.literal(pop(&mut claims))?;
                    kept_literals.push(literal);
                    literal.into()
                }
                Node::KeptStatement(number) => kept_literals[*number].into(),
                Node::Compare(comparison) => {
                    let right = pop(&mut values);
                    compiler.compare(*comparison, pop(&mut values), right)?
                }
                Node::In(domain) => {
                    Statement::Member(compiler.variable(pop(&mut values))?, domain.clone()).into()
                }
                Node::IsTrue => {
                    let var = compiler.variable(pop(&mut values))?;
                    compiler.solver.store.restrict(var, &Domain::between(0, 1))?;
                    Literal::of(var).into()
                }
                Node::Row(length, rows) => {
                    let tuple =
                        values.drain(values.len() - length..).map(|value| compiler.variable(value));
                    Statement::Row(tuple.collect::<Outcome<_>>()?, rows.clone()).into()
                }
                Node::Not => Claim::is(pop(&mut claims), false),
                Node::Connect(connective) => {
                    let (right, left) = (pop(&mut claims), pop(&mut claims));
                    if place + 1 == nodes.len() {
                        return compiler.enforce_connected(*connective, left, right, wanted);
                    }
                    compiler.connect(*connective, left, right)?
                }
            };
            claims.push(claim);
        }
        compiler.enforce(pop(&mut claims), Literal::TRUE.is(wanted))
    }
}

impl Compiler<'_> {
    /// Posts that a claim holds just if a literal does.
    fn enforce(&mut self, claim: Claim, truth: Literal) -> Outcome {
        let (solver, truth) = (&mut *self.solver, truth.is(claim.holds));
        match claim.statement {
            Statement::True => solver.store.decide(truth, true),
            Statement::Member(var, domain) => solver.add(Membership { var, domain, truth }),
            Statement::Linear { sum, is_equation } => solver.post_linear(sum, is_equation, truth),
            Statement::Either(left, right) => solver.add(Disjunction { left, right, truth }),
            Statement::Differ(left, right) => solver.add(Parity([left, right, truth])),
            Statement::Row(tuple, rows) => solver.post_table(tuple, rows, truth),
        }
    }

    /// The literal that a claim already is, if any.
    fn as_literal(&self, claim: &Claim) -> Option<Literal> {
        let store = &self.solver.store;
        let literal = match &claim.statement {
            Statement::True => Literal::TRUE,
            Statement::Member(var, domain) => match store.lies_in(*var, domain) {
                Some(holds) => Literal::TRUE.is(holds),
                None if (store.low(*var), store.high(*var)) == (0, 1) => {
                    Literal::of(*var).is(domain.contains(&Int::ONE))
                }
                None => return None,
            },
            _ => return None,
        };
        Some(literal.is(claim.holds))
    }

    fn literal(&mut self, claim: Claim) -> Outcome<Literal> {
        if let Some(literal) = self.as_literal(&claim) {
            return Ok(literal);
        }
        let literal = self.solver.new_literal();
        self.enforce(claim, literal).map(|()| literal)
    }

    fn known(&self, claim: &Claim) -> Option<bool> {
        self.as_literal(claim).and_then(|literal| self.solver.store.truth(literal))
    }

    fn enforce_connected(
        &mut self,
        connective: Connective,
        left: Claim,
        right: Claim,
        wanted: bool,
    ) -> Outcome {
        match connective {
            Connective::And if wanted => {
                self.enforce(left, Literal::TRUE)?;
                self.enforce(right, Literal::TRUE)
            }
            Connective::Equivalent | Connective::Xor => {
                let (named, other) =
                    if self.as_literal(&right).is_some() { (right, left) } else { (left, right) };
                let truth =
                    self.literal(named)?.is(wanted == (connective == Connective::Equivalent));
                self.enforce(other, truth)
            }
            _ => {
                let claim = self.connect(connective, left, right)?;
                self.enforce(claim, Literal::TRUE.is(wanted))
            }
        }
    }

    fn connect(&mut self, connective: Connective, left: Claim, right: Claim) -> Outcome<Claim> {
        match connective {
            Connective::Or => self.either(left, right),
            Connective::And => Ok(self.either(left.is(false), right.is(false))?.is(false)),
            Connective::Implies => self.either(left.is(false), right),
            Connective::ImpliedBy => self.either(left, right.is(false)),
            Connective::Xor | Connective::Equivalent => {
                let differ = Statement::Differ(self.literal(left)?, self.literal(right)?);
                Ok(Claim::from(differ).is(connective == Connective::Xor))
            }
        }
    }

    fn either(&mut self, left: Claim, right: Claim) -> Outcome<Claim> {
        Ok(match (self.known(&left), self.known(&right), &left.statement, &right.statement) {
            (Some(true), ..) | (_, Some(false), ..) => left,
            (Some(false), ..) | (_, Some(true), ..) => right,
            (.., Statement::Member(var, one), Statement::Member(same, other)) if var == same => {
                let members = |domain: &Domain, holds| {
                    if holds { domain.clone() } else { domain.complement() }
                };
                Statement::Member(
                    *var,
                    Domain::union_of([members(one, left.holds), members(other, right.holds)]),
                )
                .into()
            }
            _ => Statement::Either(self.literal(left)?, self.literal(right)?).into(),
        })
    }
}
