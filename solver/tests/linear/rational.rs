//! Machine-word arithmetic against big arithmetic, around the edges of a word.

use dashu::rational::RBig;
use entail_solver::linear::Rational;

#[test]
fn arithmetic_agrees_with_big_rationals() {
    let edges = [0, 1, -1, 2, -6, 1 << 32, i64::MAX, i64::MIN, i64::MIN + 1].map(RBig::from);
    let numbers: Vec<_> =
        edges.iter().flat_map(|top| edges[1..].iter().map(move |bottom| top / bottom)).collect();
    for big_left in &numbers {
        let left = Rational::from(big_left.clone());
        assert_eq!(left.to_big(), *big_left);
        assert_eq!(-&left, (-big_left).into());
        assert_eq!(left.is_negative(), *big_left < RBig::ZERO);
        for big_right in &numbers {
            let right = Rational::from(big_right.clone());
            assert_eq!(left.cmp(&right), big_left.cmp(big_right));
            assert_eq!(&left + &right, (big_left + big_right).into());
            assert_eq!(&left - &right, (big_left - big_right).into());
            assert_eq!(&left * &right, (big_left * big_right).into());
            assert!(right.is_zero() || &left / &right == (big_left / big_right).into());
        }
    }
}
