// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Attributes} from "../src/Attributes.sol";
import {Organizations} from "../src/Organizations.sol";
import {Policies} from "../src/Policies.sol";
import {Seals} from "../src/Seals.sol";
import {Target, Verdict} from "../src/Types.sol";
import {Versioned} from "../src/Versioned.sol";
import {Atoms} from "../src/lib/Atoms.sol";
import {Ops} from "../src/lib/Ops.sol";
import {Encode} from "./support/Encode.sol";
import {Program as P} from "./support/Program.sol";
import {Sealing} from "./support/Sealing.sol";
import {vm} from "./support/Vm.sol";

/// Sealed attributes. The library wants a grade of at least 5, and Ann has a grade.
contract SealsTest is Sealing {
    bytes4 private constant UNSIGNED = Seals.NotStatedByManager.selector;
    bytes4 private constant OUTDATED = Seals.StatementOutdated.selector;

    function setUp() public override {
        super.setUp();
        _sealGrades();
        _setPolicy(_gradeAtLeast(5));
        _update(ann, _graded("researcher", SEAL));
    }

    // Decisions

    function test_theLatestStatementDecides() public {
        _expect(_ask(ann), Verdict.StatementMissing);
        Seals.Statement memory statement = _statement(ann);
        vm.expectEmit(address(seals));
        emit Seals.StatementLodged(ann.person, _signerOf(NORTH), statement);
        _lodge(statement);
        _expect(_ask(ann), Verdict.Allowed);
        (statement.serial, statement.holds) = (2, false);
        _lodge(statement);
        _expect(_ask(ann), Verdict.NoRulePermits);
    }

    function test_withholdingAStatementGetsNobodyPastANegationOrAForbid() public {
        _setPolicy(P.not(_gradeAtLeast(5)));
        _expect(_ask(ann), Verdict.StatementMissing);
        bytes memory rules = bytes.concat(P.permit(P.boolean(true)), P.forbid(_gradeAtLeast(5)));
        _publish(WEST, _offer("library", P.of_(rules)));
        _expect(_ask(ann), Verdict.StatementMissing);
        _lodge(_statement(ann));
        _expect(_ask(ann), Verdict.RuleForbids);
    }

    function test_aStatementIsNeededOnlyWhereItsTestIsReached() public {
        _expect(_ask(cat), Verdict.EvaluationFailed);
        _setPolicy(P.all(bytes.concat(P.has(GRADE), _gradeAtLeast(5))));
        _expect(_ask(cat), Verdict.NoRulePermits);
        _setPolicy(P.any(bytes.concat(P.has(ROLE), _gradeAtLeast(5))));
        _expect(_ask(ann), Verdict.Allowed);
        _setPolicy(P.any(bytes.concat(P.value(TRAINED), _gradeAtLeast(5))));
        _expect(_ask(ann), Verdict.EvaluationFailed);
    }

    function test_guarantee1_aTokenWorksOnlyWhileItsStatementCounts() public {
        Seals.Statement memory statement = _statement(ann);
        _lodge(statement);
        uint40 token = _issue(ann);
        (, uint40 child) = _delegate(ann, token, bob, _evidence(ann));
        _expect(_use(ann, token), Verdict.NotRecognized);
        vm.warp(statement.deadline - 1);
        _expect(_use(bob, child, _reading(), _evidence(bob, ann)), Verdict.Allowed);
        vm.warp(statement.deadline);
        _expect(_use(ann, token, _reading(), _evidence(ann)), Verdict.StatementMissing);
        _expect(_use(bob, child, _reading(), _evidence(bob, ann)), Verdict.StatementMissing);
        (, bool holds) =
            seals.resultOf(ann.person, SEAL, WEST, statement.condition, statement.deadline);
        vm.assertFalse(holds);
    }

    function test_guarantee1_aStatementLastsAsLongAsItsSeal() public {
        _lodge(_statement(ann));
        _update(ann, _graded("student", SEAL));
        _expect(_ask(ann), Verdict.Allowed);
        _update(ann, _graded("student", ~SEAL));
        _expect(_ask(ann), Verdict.StatementMissing);
    }

    // Signatures

    function test_guarantee5_aStatementCountsForOnePersonTestAndProvider() public {
        _lodge(_statement(ann));
        _update(cat, _graded("student", SEAL));
        _expect(_ask(cat), Verdict.StatementMissing);
        uint32 lab = _publish(SOUTH, _offer("lab", P.when(_gradeAtLeast(5))));
        (Verdict verdict,) = _request(ann, Target(lab, READ, 0), "");
        _expect(verdict, Verdict.StatementMissing);
        _setPolicy(_gradeAtLeast(6));
        _expect(_ask(ann), Verdict.StatementMissing);
    }

    function test_guarantee5_noPartOfASignedStatementCanBeChanged() public {
        _update(cat, _graded("student", SEAL));
        for (uint256 part; part < 10; ++part) {
            // What is lodged is fit in every way, so only the signature can refuse it.
            Seals.Statement memory other = _statement(ann);
            if (part == 0) other.person = cat.person;
            if (part == 1) ++other.version;
            if (part == 2) other.seal = ~SEAL;
            if (part == 3) other.provider = SOUTH;
            if (part == 4) other.condition = 0;
            if (part == 5) other.holds = false;
            if (part == 6) ++other.serial;
            if (part == 7) ++other.deadline;
            if (part == 8) other.auditKey = 0;
            if (part == 9) other.envelope = "";
            Seals.Signed[] memory batch = _signed(other);
            batch[0].statement = _statement(ann);
            _expectUnlodged(batch, UNSIGNED);
        }
    }

    function test_guarantee5_aStatementIsLodgedOnceAndInOrder() public {
        Seals.Statement memory first = _statement(ann);
        Seals.Statement memory second = _statement(ann);
        (second.serial, second.holds) = (2, false);
        _expectUnlodged(_signed(second), OUTDATED);
        _lodge(first);
        _expectUnlodged(_signed(first), OUTDATED);
        _lodge(second);
        _expectUnlodged(_signed(first), OUTDATED);
    }

    function test_guarantee5_aStatementCountsOnOneChainAndOneContract() public {
        Seals.Signed[] memory batch = _signed(_statement(ann));
        vm.chainId(2);
        _expectUnlodged(batch, UNSIGNED);
        bytes32 elsewhere = _digestOf(batch[0].statement, address(directory));
        batch[0].signature = _signature(_secretOf(NORTH), elsewhere);
        _expectUnlodged(batch, UNSIGNED);
        _lodge(_statement(ann));
    }

    function test_guarantee5_aStatementIsLodgedBeforeItsDeadline() public {
        Seals.Signed[] memory batch = _signed(_statement(ann));
        uint40 deadline = _deadline();
        vm.warp(deadline);
        vm.expectRevert(_error(Seals.StatementExpired.selector, ann.person, deadline));
        seals.lodge(batch);
        vm.warp(deadline - 1);
        seals.lodge(batch);
    }

    function testFuzz_arbitraryBytesAreNoSignature(bytes memory signature) public {
        Seals.Signed[] memory batch = _signed(_statement(ann));
        batch[0].signature = signature;
        _expectUnlodged(batch, UNSIGNED);
    }

    function test_guarantee3_onlyACurrentManagerOfThePersonStates() public {
        _expectUnlodged(_signedBy(WEST, _statement(ann)), UNSIGNED);
        Seals.Signed[] memory batch = _signedBy(SOUTH, _statement(ann));
        batch[0].signer = _signerOf(NORTH);
        _expectUnlodged(batch, UNSIGNED);
        _orgDoes(NORTH, abi.encodeCall(Organizations.setManager, (NORTH, _signerOf(NORTH), false)));
        _expectUnlodged(_signed(_statement(ann)), UNSIGNED);
    }

    function test_aStatementNamesTheCurrentVersionOfSomeoneEnrolled() public {
        Seals.Signed[] memory before = _signed(_statement(ann));
        _suspend(ann);
        _expectUnlodged(before, OUTDATED);
        _lodge(_statement(ann));
        _revoke(cat);
        _expectUnlodged(_signed(_statement(cat)), OUTDATED);
        _expectUnlodged(_signed(_statement(_member(NORTH, "nobody", ""))), OUTDATED);
    }

    function test_eachStatementOfABatchIsChecked() public {
        Seals.Signed[] memory batch = new Seals.Signed[](2);
        (batch[0], batch[1]) = (_signed(_statement(ann))[0], _signedBy(NORTH, _statement(bob))[0]);
        _expectUnlodged(batch, UNSIGNED);
        batch[1] = _signed(_statement(bob))[0];
        seals.lodge(batch);
        (bool stated,) = seals.resultOf(bob.person, SEAL, WEST, batch[1].statement.condition, START);
        vm.assertTrue(stated);
    }

    // Audits

    function test_anEnvelopeIsForTheProvidersCurrentKey() public {
        Seals.Statement memory statement = _statement(ann);
        vm.expectEmit(address(seals));
        emit Seals.AuditKeySet(WEST, WEST_1, ~AUDIT_KEY);
        vm.prank(WEST_1);
        seals.setAuditKey(WEST, ~AUDIT_KEY);
        _expectRefused(statement, _error(Seals.WrongAuditKey.selector, WEST));
        (statement.provider, statement.auditKey) = (4, 0);
        _expectRefused(statement, _error(Seals.WrongAuditKey.selector, 4));
        statement.envelope = new bytes(17_001);
        _expectRefused(statement, _error(Versioned.BadLength.selector, 17_001, 17_000));

        vm.expectRevert(_error(Seals.NoAuditKey.selector));
        vm.prank(WEST_1);
        seals.setAuditKey(WEST, 0);
    }

    function test_aReportVoidsTheStatementAndCountsOnceAgainstItsOrganization() public {
        Seals.Statement memory statement = _statement(ann);
        _lodge(statement);
        uint40 token = _issue(ann);
        vm.expectEmit(address(seals));
        emit Seals.StatementReported(ann.person, WEST_1, SEAL, WEST, statement.condition, 1);
        _report(WEST_1, statement);
        _expect(_use(ann, token, _reading(), _evidence(ann)), Verdict.StatementMissing);
        _expectUnlodged(_signed(statement), OUTDATED);

        vm.expectRevert(_error(Seals.AlreadyReported.selector, ann.person, 1));
        _report(WEST_1, statement);
        vm.assertEq(seals.falseStatements(NORTH, WEST), 1);
        vm.assertEq(seals.falseStatements(WEST, NORTH), 0);
    }

    function test_replacingAFalseStatementDoesNotHideIt() public {
        Seals.Statement memory statement = _statement(ann);
        _lodge(statement);
        statement.serial = 2;
        _lodge(statement);
        statement.serial = 1;
        _report(WEST_1, statement);
        vm.assertEq(seals.falseStatements(NORTH, WEST), 1);
        _expect(_ask(ann), Verdict.Allowed);
    }

    function test_guarantee3_anOrganizationReportsOnlyWhatWasStatedToIt() public {
        Seals.Statement memory statement = _statement(ann);
        _lodge(statement);
        for (uint32 serial; serial <= 2; serial += 2) {
            statement.serial = serial;
            vm.expectRevert(_error(Seals.NoSuchStatement.selector, ann.person, serial));
            _report(WEST_1, statement);
        }
        (statement.serial, statement.provider) = (1, SOUTH);
        vm.expectRevert(_error(Seals.NoSuchStatement.selector, ann.person, 1));
        _report(SOUTH_1, statement);
        _expect(_ask(ann), Verdict.Allowed);
    }

    // Attributes and programs

    function test_aRecordHoldsASealAndNeverTheValue() public {
        bytes[3] memory values =
            [Encode.number(7), Encode.text(_letters(29)), abi.encodePacked(uint8(29), SEAL)];
        for (uint256 i; i < values.length; ++i) {
            Member memory dee = _member(NORTH, "dee", Encode.entry(GRADE, values[i]));
            vm.expectRevert(_error(Atoms.Malformed.selector));
            _enroll(dee, 0);
        }
    }

    function test_allowedValuesDoNotBindASealButAssertersDo() public {
        _lodge(_statement(ann));
        uint40 token = _issue(ann);
        Attributes.Definition memory grade = _definition("grade", Atoms.SEALED | Atoms.INTEGER);
        grade.values = Encode.number(7);
        _define(grade, 1);
        _update(cat, _graded("student", SEAL));
        _expect(_use(ann, token, _reading(), _evidence(ann)), Verdict.Allowed);

        grade.asserters = new uint16[](1);
        grade.asserters[0] = SOUTH;
        _define(grade, 2);
        _expect(_ask(ann), Verdict.RecordOutdated);
    }

    function test_onlyAPersonsAttributeIsSealedForEverAndWithoutAHierarchy() public {
        Attributes.Definition memory secret = _definition("secret", Atoms.SEALED | Atoms.TEXT);
        secret.implies = abi.encodePacked(Encode.span(Encode.text("a")), uint64(0));
        _expectUndefined(secret, 0, _error(Atoms.Malformed.selector));
        (secret.implies, secret.ofResource) = ("", true);
        bytes4 badType = Attributes.BadAttributeType.selector;
        _expectUndefined(secret, 0, _error(badType, secret.valueType));
        _expectUndefined(_definition("secret", Atoms.SEALED), 0, _error(badType, Atoms.SEALED));
        _expectUndefined(_definition("grade", Atoms.INTEGER), 1, _error(badType, Atoms.INTEGER));
    }

    function test_aProgramReadsASealOnlyThroughAStatement() public {
        bytes[4] memory conditions = [
            P.equal(P.value(GRADE), P.value(GRADE)),
            P.op(Ops.SEALED, P.op(AGE), Encode.span("")),
            P.op(Ops.SEALED, P.op(GRADE), hex"0001"),
            P.op(Ops.SEALED)
        ];
        for (uint256 i; i < conditions.length; ++i) {
            _expectUnfit(
                _offerCall(WEST, _offer("library", P.when(conditions[i]))),
                _error(Atoms.Malformed.selector)
            );
        }
    }

    function test_neitherTheRequirementNorAPlanTestsASeal() public {
        _expectUnfit(
            abi.encodeCall(Policies.setRequirement, (_rules(P.when(_gradeAtLeast(5))), 1)),
            _error(Policies.RequirementReadsTarget.selector)
        );
        vm.assertFalse(policies.isSteady(P.when(_gradeAtLeast(5))));
        vm.assertTrue(policies.isSteady(P.when(P.has(GRADE))));
    }

    function _expectRefused(Seals.Statement memory statement, bytes memory reason) private {
        Seals.Signed[] memory batch = _signed(statement);
        vm.expectRevert(reason);
        seals.lodge(batch);
    }

    function _expectUndefined(
        Attributes.Definition memory definition,
        uint32 replaces,
        bytes memory reason
    ) private {
        _expectUnfit(abi.encodeCall(Attributes.defineAttribute, (definition, replaces)), reason);
    }
}
