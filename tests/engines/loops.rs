//! Loops that native code writes out, and arrays whose elements it remembers.

use crate::sound;

/// What the statements leave in S on the third sample, where X is 3, of two notes whose P3 are 4 and 5.
fn results(statements: &str) -> [f64; 2] {
    [4, 5].map(|limit| {
        let source = format!(
            "INSTRUMENT SUM; VARIABLE /J, /K, /S, /X; ARRAY A(9); X←1+ELAPSED(); S←0; {statements}; OUTA←OUTA+1024*S END;
             PLAY; SUM 0, 3/SRATE, {limit}; SUM; FINISH;"
        );
        sound(&source).samples[2]
    })
}

#[test]
fn a_loop_takes_exactly_its_turns() {
    assert_eq!(results("FOR J←1 STEP 1 UNTIL P3 DO S←S+J*X"), [30.0, 45.0]);
    assert_eq!(results("FOR J←9 STEP -2 UNTIL P3 DO S←S+J"), [21.0, 21.0]);
    assert_eq!(results("FOR J←5 STEP 1 UNTIL P3 DO S←S+X"), [0.0, 3.0]);
    assert_eq!(results("FOR J←1 STEP 1 UNTIL P3 DO FOR K←1 STEP 1 UNTIL J DO S←S+K"), [20.0, 35.0]);
    assert_eq!(results("J←1; WHILE J<P3 DO BEGIN J←2*J; S←S+X END"), [6.0, 9.0]);
}

#[test]
fn a_loop_that_its_body_steers_still_does() {
    assert_eq!(results("FOR J←1 STEP 1 UNTIL P3 DO BEGIN S←S+J; J←J+1 END"), [4.0, 9.0]);
    assert_eq!(results("FOR J←1 STEP 1 UNTIL P3 DO BEGIN S←S+J; IF J=X THEN J←J+1 END"), [6.0, 11.0]);
    assert_eq!(results("FOR J←1 STEP 1 UNTIL P3 DO BEGIN IF J>X THEN DONE; S←S+J END"), [6.0, 6.0]);
}

#[test]
fn an_element_is_read_again_after_a_write_that_may_reach_it() {
    assert_eq!(results("A[3]←X; A[X]←7; S←A[3]"), [7.0; 2]);
    assert_eq!(results("A[3]←X; IF X>2 THEN A[3]←P3; S←A[3]"), [4.0, 5.0]);
    assert_eq!(results("FOR J←1 STEP 1 UNTIL P3 DO BEGIN A[J]←A[J]+J; S←S+A[J] END"), [30.0, 45.0]);
}

#[test]
fn both_sides_of_a_long_if_give_their_own_values() {
    assert_eq!(results("IF X>P3-2 THEN S←(X+1)↑1.5 ELSE S←(X*X+7)↑.25"), [8.0, 2.0]);
}
