"""Proofs of `unsat`."""

import pytest

from potens import *

x, y = Ints("x y")


def test_a_proof_is_for_its_own_script_only() -> None:
    node = Const("p", DeclareSort("Node"))
    vote, solver = Array("vote", node.sort(), IntSort()), Solver()
    solver.add(*(2 * Count(node, vote[node] == value) > Count(node) for value in (17, 19)))
    assert solver.check() == unsat
    proof = solver.proof()
    accepted = check_proof(proof.script, proof.text)
    assert accepted
    assert accepted.steps > 1
    with pytest.raises(PotensException, match="does not follow by assume"):
        check_proof(proof.script.replace("19", "17"), proof.text)
    with pytest.raises(PotensException, match="cut short"):
        check_proof(proof.script, proof.text[:-10])


def test_a_proof_has_the_scopes_trackers_and_assumptions_of_its_check() -> None:
    a, b = Consts("a b", SetSort(IntSort()))
    solver = Solver()
    solver.add(IsSubset(a, b), IsFinite(b))
    assert solver.check() == sat
    solver.push()
    solver.assert_and_track(Card(a) > x, "large")
    assert solver.check(Card(b) <= x) == unsat
    proof = solver.proof()
    assert check_proof(proof.script, proof.text)
    solver.pop()
    with pytest.raises(PotensException, match="only an unsat answer"):
        solver.proof()


def test_there_is_no_proof_without_unsat() -> None:
    solver = Solver()
    solver.add(x < y)
    assert solver.check() == sat
    with pytest.raises(PotensException, match="there is no proof"):
        solver.proof()


def test_a_proof_with_a_hole_is_not_accepted() -> None:
    with pytest.raises(PotensException, match=r"incomplete.*search 1"):
        check_proof("(check-sat)", "potens-proof 2 check 1\nc0 hole search () ()\nend\n")
