// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Target, Verdict} from "../src/Types.sol";
import {Atoms} from "../src/lib/Atoms.sol";
import {Ops} from "../src/lib/Ops.sol";
import {Encode} from "./support/Encode.sol";
import {Federation} from "./support/Federation.sol";
import {Program as P} from "./support/Program.sol";

/// The meaning of rules and of each operation, by example.
contract EvaluatorTest is Federation {
    bytes private yes = P.boolean(true);
    bytes private no = P.boolean(false);
    // Dee has no campus.
    bytes private failing = P.equal(P.value(CAMPUS), P.text("a"));
    Member private dee;
    bytes private atlas;

    function setUp() public override {
        super.setUp();
        bytes memory entries = bytes.concat(
            _role("researcher"),
            Encode.textEntry(UNIT, _letters(40)),
            Encode.entry(AGE, Encode.number(-3)),
            Encode.entry(SCORE, Encode.number(25_000)),
            Encode.entry(TRAINED, Encode.boolean(true)),
            Encode.entry(JOINED, Encode.number(-Atoms.DAY_MS))
        );
        dee = _enroll(
            NORTH,
            "dee",
            bytes.concat(entries, Encode.entry(GROUPS, Encode.texts("choir", "rowing")))
        );
        atlas = Encode.resource(
            "atlas", bytes.concat(Encode.textEntry(KIND, "researcher"), Encode.entry(READERS, ""))
        );
        _setResource(LIBRARY, atlas);
    }

    function test_theDefaultIsToDeny() public {
        _decides("", Verdict.NoRulePermits);
        _decides(P.forbid(no), Verdict.NoRulePermits);
        _decides(bytes.concat(P.permit(no), P.permit(yes), P.permit(no)), Verdict.Allowed);
    }

    function test_aForbidBeatsAPermitOnEitherSide() public {
        _decides(bytes.concat(P.permit(yes), P.forbid(yes)), Verdict.RuleForbids);
        _decides(bytes.concat(P.forbid(yes), P.permit(yes)), Verdict.RuleForbids);
    }

    function test_anErrorDeniesEvenAfterAPermit() public {
        _decides(bytes.concat(P.permit(yes), P.forbid(failing)), Verdict.EvaluationFailed);
        _decides(bytes.concat(P.permit(failing), P.permit(yes)), Verdict.EvaluationFailed);
        _fails(P.not(failing));
        _fails(P.any(bytes.concat(failing, yes)));
    }

    function test_aRuleAppliesOnlyToItsActions() public {
        _decides(P.rule(Ops.PERMIT, bytes.concat(WRITE), yes), Verdict.NoRulePermits);
        _decides(P.rule(Ops.PERMIT, bytes.concat(WRITE, READ), yes), Verdict.Allowed);
        _decides(
            bytes.concat(P.rule(Ops.FORBID, bytes.concat(WRITE), failing), P.permit(yes)),
            Verdict.Allowed
        );
    }

    function test_has() public {
        _holds(P.has(ROLE), true);
        _holds(P.has(READERS), true);
        _holds(P.has(CAMPUS), false);
        _holds(P.not(P.has(CAMPUS)), true);
    }

    function test_valueAndEqual() public {
        _holds(P.value(TRAINED), true);
        _holds(P.equal(P.value(ROLE), P.value(KIND)), true);
        _holds(P.equal(P.text("researcher"), P.value(ROLE)), true);
        _holds(P.equal(P.value(ROLE), P.text("researche")), false);
        _holds(P.equal(P.value(ROLE), P.text("researches")), false);
        _holds(P.equal(P.value(ROLE), P.text("researcher\x01")), false);
        _holds(P.equal(P.value(ROLE), P.text("")), false);
        _holds(P.equal(P.value(SCORE), P.number(Atoms.DECIMAL, 25_000)), true);
        _holds(P.equal(P.has(ROLE), P.not(no)), true);
    }

    function test_longTextsCompareInFull() public {
        _holds(P.holds(UNIT, _letters(40)), true);
        _holds(P.holds(UNIT, _letters(30)), false);
        _holds(P.holds(UNIT, string.concat(_letters(39), "b")), false);
    }

    function test_theVariables() public {
        _holds(P.equal(P.op(Ops.ORG), P.text("north")), true);
        _holds(
            P.equal(P.op(Ops.PRINCIPAL), P.literal(Atoms.PERSON, Encode.principal("north", "dee"))),
            true
        );
        _holds(
            P.equal(P.op(Ops.PRINCIPAL), P.literal(Atoms.PERSON, Encode.principal("south", "dee"))),
            false
        );
        _holds(P.equal(P.op(Ops.RESOURCE), P.literal(Atoms.RESOURCE, Encode.text("atlas"))), true);
        _holds(
            P.equal(P.op(Ops.ACTION), P.literal(Atoms.ACTION, bytes.concat(hex"04", READ))), true
        );
        _holds(P.equal(P.op(Ops.NOW), _date(int256(uint256(START)) * 1000)), true);
    }

    function test_allAndAnyStopOnceSettled() public {
        _holds(P.all(""), true);
        _holds(P.any(""), false);
        _holds(P.all(bytes.concat(yes, no, failing)), false);
        _holds(P.any(bytes.concat(no, yes, failing)), true);
        _holds(P.all(bytes.concat(P.has(CAMPUS), failing)), false);
        _holds(P.any(bytes.concat(P.has(ROLE), failing)), true);
        _fails(P.all(bytes.concat(yes, failing)));
    }

    function test_chainsWithinChainsKeepTheirMeaning() public {
        _holds(P.all(bytes.concat(P.all(""), P.all(P.all(yes)), no)), false);
        _holds(P.all(bytes.concat(P.any(bytes.concat(yes, no)), yes)), true);
        _holds(P.any(bytes.concat(P.all(bytes.concat(no, yes)), P.any(""))), false);
        // A chain must not run on into the node that follows it.
        _holds(P.equal(P.all(P.has(ROLE)), P.equal(P.value(ROLE), P.text("dean"))), false);
        _holds(P.equal(P.any(P.any("")), P.has(ROLE)), false);
    }

    function test_ifEvaluatesOneBranch() public {
        _holds(P.branch(yes, yes, failing), true);
        _holds(P.branch(no, failing, no), false);
        _holds(P.equal(P.branch(no, P.text("a"), P.text("b")), P.text("b")), true);
        _fails(P.branch(failing, yes, yes));
    }

    function test_numbersOrderAcrossTheirWholeRange() public {
        _holds(P.op(Ops.LESS, P.value(AGE), _integer(0)), true);
        _holds(P.op(Ops.LESS, P.value(AGE), _integer(-3)), false);
        _holds(P.op(Ops.LESS_OR_EQUAL, P.value(AGE), _integer(-3)), true);
        _holds(P.op(Ops.LESS_OR_EQUAL, P.value(AGE), _integer(-4)), false);
        _holds(P.op(Ops.LESS, _integer(type(int64).min), _integer(type(int64).max)), true);
    }

    function test_sets() public {
        bytes memory groups = P.members(GROUPS);
        bytes memory overlap = P.literals(Atoms.TEXT, Encode.texts("choir", "chess"));
        _holds(P.op(Ops.CONTAINS, groups, P.text("rowing")), true);
        _holds(P.op(Ops.CONTAINS, groups, P.text("row")), false);
        _holds(P.op(Ops.CONTAINS_ANY, groups, overlap), true);
        _holds(P.op(Ops.CONTAINS_ANY, groups, P.members(READERS)), false);
        _holds(P.op(Ops.CONTAINS_ALL, groups, overlap), false);
        _holds(P.op(Ops.CONTAINS_ALL, groups, P.members(READERS)), true);
        _holds(P.op(Ops.SAME_SET, groups, P.members(READERS)), false);
        _holds(
            P.op(
                Ops.SAME_SET,
                groups,
                P.set(3, bytes.concat(P.text("rowing"), P.text("choir"), P.text("rowing")))
            ),
            true
        );
        _holds(P.op(Ops.IS_EMPTY, P.members(READERS)), true);
        _holds(P.op(Ops.IS_EMPTY, groups), false);
        _fails(P.op(Ops.IS_EMPTY, P.set(1, P.value(CAMPUS))));
    }

    function test_aMissingSetIsAnErrorAndNotAnEmptySet() public {
        dee = ann;
        _fails(P.op(Ops.IS_EMPTY, P.members(GROUPS)));
    }

    function test_offsetFailsOnOverflow() public {
        _holds(P.equal(P.op(Ops.OFFSET, P.value(JOINED), _duration(Atoms.DAY_MS)), _date(0)), true);
        _holds(
            P.op(Ops.LESS, _date(0), P.op(Ops.OFFSET, _date(0), _duration(type(int64).max))), true
        );
        _fails(P.op(Ops.LESS, _date(0), P.op(Ops.OFFSET, _date(1), _duration(type(int64).max))));
        _fails(P.op(Ops.LESS, _date(0), P.op(Ops.OFFSET, _date(-1), _duration(type(int64).min))));
    }

    function test_timeOfDayCountsFromMidnightAlsoBefore1970() public {
        _holds(P.equal(P.op(Ops.TIME_OF_DAY, _date(Atoms.DAY_MS + 5)), _duration(5)), true);
        _holds(P.equal(P.op(Ops.TIME_OF_DAY, _date(-1)), _duration(Atoms.DAY_MS - 1)), true);
        _holds(P.equal(P.op(Ops.TIME_OF_DAY, P.value(JOINED)), _duration(0)), true);
    }

    function _integer(int256 value) private pure returns (bytes memory) {
        return P.number(Atoms.INTEGER, value);
    }

    function _date(int256 value) private pure returns (bytes memory) {
        return P.number(Atoms.DATETIME, value);
    }

    function _duration(int256 value) private pure returns (bytes memory) {
        return P.number(Atoms.DURATION, value);
    }

    function _holds(bytes memory condition, bool expected) private {
        _decides(P.permit(condition), expected ? Verdict.Allowed : Verdict.NoRulePermits);
    }

    function _fails(bytes memory condition) private {
        _decides(P.permit(condition), Verdict.EvaluationFailed);
    }

    function _decides(bytes memory rules, Verdict expected) private {
        _publish(WEST, _offer("library", P.of_(rules)));
        (Verdict verdict,) = _request(dee, Target(LIBRARY, READ, 1), atlas);
        _expect(verdict, expected);
    }
}
