// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Approvals} from "../src/Approvals.sol";
import {Organizations} from "../src/Organizations.sol";
import {Tokens} from "../src/Tokens.sol";
import {Target, Verdict} from "../src/Types.sol";
import {Versioned} from "../src/Versioned.sol";
import {Approving} from "./support/Approving.sol";
import {Dice} from "./support/Dice.sol";
import {Encode} from "./support/Encode.sol";
import {Program as P} from "./support/Program.sol";
import {vm} from "./support/Vm.sol";

/// Requests for approval, from asking to spending.
contract ApprovalsTest is Approving {
    using Dice for Dice.Cup;

    function setUp() public override {
        super.setUp();
        _requireApprovals();
    }

    // Order

    function test_aTokenIsIssuedOnlyInAFinalStateAndEachStepIsPublished() public {
        _expect(_ask(ann), Verdict.ApprovalRequired);
        _expect(_spend(ann, 0), Verdict.ApprovalRequired);
        vm.expectEmit(address(approvals));
        emit Approvals.ApprovalAsked(
            1, ann.person, ann.key, _targets(_reading()), START + TIME_LIMIT, ""
        );
        uint40 id = _apply(ann);
        _expect(_spend(ann, id), Verdict.ApprovalPending);

        vm.expectEmit(address(approvals));
        emit Approvals.ApprovalAnswered(id, ian.person, ian.key, FIRST, true, hex"01", "");
        _agree(ian, id, FIRST);
        _expect(_spend(ann, id), Verdict.ApprovalPending);
        _agree(dora, id, SECOND);

        vm.expectEmit(address(approvals));
        emit Approvals.ApprovalSpent(id, ann.key, 0, 1, 0);
        vm.expectEmit(address(tokens));
        emit Tokens.TokenIssued(1, ann.person, ann.key, _reading(), START + LIFETIME);
        _expect(_spend(ann, id), Verdict.Allowed);
        _expect(_use(ann, 1), Verdict.Allowed);
    }

    function test_anApprovalCountsOnlyInItsTurn() public {
        uint40 id = _apply(ann);
        vm.expectEmit(address(approvals));
        emit Approvals.AnswerRefused(id, dora.person, dora.key, SECOND, Verdict.OutOfTurn);
        _answer(dora, id, SECOND, true);
        _expect(_answer(dora, id, SECOND, false), Verdict.OutOfTurn);
        _agree(ian, id, FIRST);
        Member memory ivy = _enroll(SOUTH, "ivy", _role("instructor"));
        _expect(_answer(ivy, id, FIRST, true), Verdict.OutOfTurn);
        _agree(dora, id, SECOND);
        _expect(_answer(ivy, id, SECOND, false), Verdict.OutOfTurn);
        _expect(_spend(ann, id), Verdict.Allowed);
    }

    /// The model is a counter: the next approval, by someone new who has its role.
    function testFuzz_answersInAnyOrderFollowTheProcedure(uint256 seed) public {
        Dice.Cup memory dice = Dice.Cup(seed);
        Member[4] memory people = [ian, dora, ann, bob];
        uint40 id = _apply(ann);
        uint256 given;
        bool rejected;
        for (uint256 i; i < 24; ++i) {
            (uint256 who, uint256 step) = (dice.roll(4), dice.roll(2));
            bool approve = !dice.oneIn(6);
            bool counts = !rejected && step == given && who == step;
            Verdict verdict = _answer(people[who], id, step == 0 ? FIRST : SECOND, approve);
            vm.assertTrue((verdict == Verdict.Allowed) == counts);
            if (counts && approve) ++given;
            if (counts && !approve) rejected = true;
        }
        vm.assertTrue((_spend(ann, id) == Verdict.Allowed) == (given == 2));
    }

    function test_eitherOfTwoRoutesIsEnough() public {
        bytes memory moves = bytes.concat(_move(0, 1, FIRST), _move(0, 2, SECOND));
        bytes memory rules =
            bytes.concat(P.permit(P.holds(ROLE, "instructor")), P.permit(P.holds(ROLE, "dean")));
        _publish(WEST, _guarded("library", _procedure(TIME_LIMIT, moves, rules)));
        uint40 id = _apply(ann);
        _expect(_answer(ian, id, SECOND, true), Verdict.NotApprover);
        _agree(dora, id, SECOND);
        _expect(_answer(ian, id, FIRST, true), Verdict.OutOfTurn);
        _expect(_spend(ann, id), Verdict.Allowed);
    }

    function test_aRejectionEndsTheRequest() public {
        uint40 id = _apply(ann);
        _agree(ian, id, FIRST);
        vm.expectEmit(address(approvals));
        emit Approvals.ApprovalAnswered(id, dora.person, dora.key, SECOND, false, hex"ff", "");
        _answer(dora, id, SECOND, false);
        _expect(_answer(dora, id, SECOND, true), Verdict.ApprovalRejected);
        _expect(_spend(ann, id), Verdict.ApprovalRejected);
    }

    // Who may

    function test_anApproverMeetsTheConditionAndTheRequirement() public {
        uint40 id = _apply(ann);
        _expect(_answer(bob, id, FIRST, true), Verdict.NotApprover);
        _expect(_answer(bob, id, FIRST, false), Verdict.NotApprover);
        _setRequirement(P.not(P.holds(ROLE, "instructor")));
        _expect(_answer(ian, id, FIRST, true), Verdict.NotApprover);
    }

    function test_aConditionThatCannotBeEvaluatedAdmitsNoApprover() public {
        _publish(WEST, _guarded("library", _inARow(1, P.not(P.value(TRAINED)))));
        _expect(_answer(ian, _apply(ann), FIRST, true), Verdict.NotApprover);
    }

    function test_anApproversEndedAttributeDoesNotCount() public {
        _setRequirement(P.boolean(true));
        Member memory ivy = _member(SOUTH, "ivy", _role("instructor"));
        ivy.record = Encode.dated(Encode.ending(ROLE, uint24(START / 1 days)), ivy.record);
        _enroll(ivy, 0);
        _agree(ivy, _apply(ann), FIRST);
        vm.warp(START + 1 days);
        _expect(_answer(ivy, _apply(ann), FIRST, true), Verdict.NotApprover);
    }

    function test_whoeverAsksOrAnswersProvesWhoTheyAreAndMayAct() public {
        uint40 id = _apply(ann);
        Member memory forged = bob;
        forged.record = Encode.person("south", "bob", _role("instructor"));
        vm.expectEmit(address(approvals));
        emit Approvals.AnswerRefused(id, 0, bob.key, FIRST, Verdict.NotRecognized);
        _answer(forged, id, FIRST, true);
        vm.expectEmit(address(approvals));
        emit Approvals.AskRefused(0, bob.key, _reading(), Verdict.NotRecognized);
        _tryApply(forged, _targets(_reading()));
        // Bytes that nobody has checked must not reach the code that reads records.
        forged.record = hex"feff";
        _expect(_answer(forged, id, FIRST, true), Verdict.NotRecognized);

        _suspend(ian);
        _expect(_answer(ian, id, FIRST, true), Verdict.PersonSuspended);
        vm.expectEmit(address(approvals));
        emit Approvals.AskRefused(ian.person, ian.key, _reading(), Verdict.PersonSuspended);
        _tryApply(ian, _targets(_reading()));
        vm.assertEq(approvals.nextRequest(), id + 1);
    }

    function test_nobodyApprovesTheirOwnRequestAsThatPersonOrWithThatKey() public {
        uint40 id = _apply(ian);
        _expect(_answer(ian, id, FIRST, true), Verdict.OwnRequest);
        _expect(_answer(_twinOf(ian, "instructor"), id, FIRST, true), Verdict.OwnRequest);
        _setKey(ian, NEW_KEY);
        ian.key = NEW_KEY;
        _expect(_answer(ian, id, FIRST, true), Verdict.OwnRequest);
    }

    function test_nobodyGivesTwoApprovalsAsThatPersonOrWithThatKey() public {
        _publish(WEST, _guarded("library", _inARow(3, P.boolean(true))));
        uint40 id = _apply(ann);
        _agree(dora, id, FIRST);
        _agree(ian, id, FIRST);
        _expect(_answer(dora, id, FIRST, true), Verdict.SecondApproval);
        _expect(_answer(_twinOf(ian, "dean"), id, FIRST, true), Verdict.SecondApproval);
        _setKey(ian, NEW_KEY);
        ian.key = NEW_KEY;
        _expect(_answer(ian, id, FIRST, true), Verdict.SecondApproval);
    }

    // Lapses

    function test_aRequestIsAnsweredAndSpentOnlyUntilItExpires() public {
        (uint40 early, uint40 late, uint40 open) = (_approved(ann), _approved(ann), _apply(ann));
        vm.warp(START + TIME_LIMIT - 1);
        _expect(_spend(ann, early), Verdict.Allowed);
        _agree(ian, open, FIRST);
        vm.warp(START + TIME_LIMIT);
        _expect(_spend(ann, late), Verdict.ApprovalExpired);
        _expect(_answer(dora, open, SECOND, true), Verdict.ApprovalExpired);
    }

    function test_aWithdrawnRequestIsOverButItsTokenIsNot() public {
        (uint40 spent, uint40 unspent, uint40 open) = (_approved(ann), _approved(ann), _apply(ann));
        _spend(ann, spent);
        for (uint40 id = spent; id <= open; ++id) {
            vm.expectEmit(address(approvals));
            emit Approvals.ApprovalWithdrawn(id, ann.key);
            vm.prank(ann.key);
            approvals.withdraw(id);
        }
        _expect(_use(ann, 1), Verdict.Allowed);
        _expect(_spend(ann, unspent), Verdict.ApprovalWithdrawn);
        _expect(_answer(ian, open, FIRST, true), Verdict.ApprovalWithdrawn);
        vm.expectRevert(_error(Approvals.AlreadyWithdrawn.selector, open));
        vm.prank(ann.key);
        approvals.withdraw(open);
    }

    function test_guarantee4_anApprovalLapsesWithAnyChangeToItsGiver() public {
        uint40 id = _approved(ann);
        for (uint256 how; how < 5; ++how) {
            uint256 start = vm.snapshotState();
            if (how == 0) _update(ian, _role("instructor"));
            if (how == 1) _setKey(dora, NEW_KEY);
            if (how == 2) _revoke(dora);
            if (how == 3) _federationDoes(abi.encodeCall(Organizations.expel, (SOUTH)));
            if (how == 4) {
                _suspend(ian);
                _reinstate(ian);
            }
            _expect(_spend(ann, id), Verdict.ApproverChanged);
            vm.revertToState(start);
        }
        _expect(_spend(ann, id), Verdict.Allowed);
    }

    function test_guarantee4_anApprovalLapsesWhenItsGiversMembershipEnds() public {
        directory.update(_asManagerOf(dora), _change(dora, uint24(START / 1 days), dora.record));
        uint40 id = _approved(ann);
        vm.warp(START + 1 days);
        _expect(_spend(ann, id), Verdict.ApproverChanged);
    }

    /// The contract does not keep approvers' records, so it cannot judge them again.
    function test_anApprovalOutlastsTheEndOfItsGiversAttribute() public {
        Member memory ivy = _member(SOUTH, "ivy", _role("instructor"));
        ivy.record = Encode.dated(Encode.ending(ROLE, uint24(START / 1 days)), ivy.record);
        _enroll(ivy, 0);
        uint40 id = _apply(ann);
        _agree(ivy, id, FIRST);
        vm.warp(START + 1 days);
        _agree(dora, id, SECOND);
        _expect(_spend(ann, id), Verdict.Allowed);
    }

    function test_aRequestIsVoidUnderAnotherProcedureButNotUnderAnotherPolicy() public {
        (uint40 first, uint40 second, uint40 open) = (_approved(ann), _approved(ann), _apply(ann));
        _publish(WEST, _guarded("library", _twoSteps(TIME_LIMIT)));
        _expect(_spend(ann, first), Verdict.Allowed);
        _publish(WEST, _guarded("library", _twoSteps(TIME_LIMIT + 1)));
        _expect(_spend(ann, second), Verdict.ApprovalOutdated);
        _expect(_answer(ian, open, FIRST, true), Verdict.ApprovalOutdated);
        _publish(WEST, _library());
        _expect(_answer(ian, open, FIRST, true), Verdict.ApprovalOutdated);
    }

    // Spending

    function test_aRequestIsSpentOnceByItsOwnerOnItsTarget() public {
        uint40 id = _approved(ann);
        _expect(_spend(_twinOf(ann, "researcher"), id), Verdict.UnknownApproval);
        _expect(_spend(ann, id, Target(LIBRARY, WRITE, 0)), Verdict.UnknownApproval);
        uint32 lab = _publish(WEST, _guarded("lab", _twoSteps(TIME_LIMIT)));
        _expect(_spend(ann, id, Target(lab, READ, 0)), Verdict.UnknownApproval);
        (Verdict verdict,) = approvals.standing(id, ann.person, ann.key, Target(LIBRARY, READ, 1));
        _expect(verdict, Verdict.UnknownApproval);
        _expect(_spend(ann, id + 1), Verdict.UnknownApproval);
        _expect(_answer(ian, id + 1, FIRST, true), Verdict.UnknownApproval);

        _expect(_spend(ann, id), Verdict.Allowed);
        _expect(_spend(ann, id), Verdict.ApprovalSpent);
        vm.assertEq(tokens.nextToken(), 2);
    }

    function test_guarantee1_approvalsDoNotStandInForThePolicy() public {
        uint40 id = _approved(cat);
        _expect(_spend(cat, id), Verdict.NoRulePermits);
        _update(cat, _role("researcher"));
        _expect(_spend(cat, id), Verdict.Allowed);
    }

    function test_guarantee1_aTokenIsRefreshedOnlyUnderTheProcedureThatApprovedIt() public {
        uint40 token = _approvedToken(ann);
        uint40 child = _give(ann, token, bob);
        _publish(WEST, _guarded("library", _twoSteps(TIME_LIMIT)));
        _expect(_refresh(bob, child, _evidence(bob, ann)), Verdict.Allowed);

        _publish(WEST, _guarded("library", _inARow(3, P.boolean(true))));
        vm.expectEmit(address(tokens));
        emit Tokens.RefreshRefused(child, bob.key, Verdict.ApprovalRequired, token);
        _refresh(bob, child, _evidence(bob, ann));
        _expect(_use(ann, token), Verdict.TokenStale);

        _publish(WEST, _library());
        _expect(_refresh(ann, token, _evidence(ann)), Verdict.Allowed);
    }

    function test_guarantee1_aTokenFromBeforeAProcedureCannotBeRefreshedPastIt() public {
        uint40 id = _apply(ann);
        _expect(_spend(ann, id), Verdict.ApprovalPending);
        _publish(WEST, _library());
        // An approval that the service does not ask for is not looked at.
        _expect(_spend(ann, id), Verdict.Allowed);
        _publish(WEST, _guarded("library", _twoSteps(TIME_LIMIT)));
        _expect(_use(ann, 1), Verdict.TokenStale);
        _expect(_refresh(ann, 1, _evidence(ann)), Verdict.ApprovalRequired);
    }

    function test_guarantee2_anApprovalBringsBackNoRevokedTokenOrKey() public {
        (uint40 spent, uint40 unspent) = (_approved(ann), _approved(ann));
        _spend(ann, spent);
        vm.prank(WEST_1);
        tokens.revoke(1);
        _expect(_spend(ann, spent), Verdict.ApprovalSpent);
        _revoke(ann);
        _expect(_spend(ann, unspent), Verdict.PersonRevoked);
        ann.key = NEW_KEY;
        _enroll(ann, 0);
        _expect(_spend(ann, unspent), Verdict.UnknownApproval);
    }

    // Several targets

    function test_guarantee3_eachTrackMovesOnlyByItsOwnServicesCondition() public {
        Target[] memory targets = _libraryAnd(_inARow(1, P.holds(ROLE, "student")));
        uint40 id = _apply(ann, targets);
        _expect(_answer(dora, id, FIRST, true), Verdict.NotApprover);
        _agree(bob, id, FIRST);
        _expect(_spend(ann, id), Verdict.ApprovalPending);
        _expect(_spend(ann, id, targets[1]), Verdict.Allowed);
        // Of the two refusals, that of the track which still waits
        _expect(_answer(dora, id, FIRST, true), Verdict.NotApprover);

        _expect(_answer(ian, id, FIRST, false), Verdict.Allowed);
        Approvals.Track[] memory tracks = approvals.tracksOf(id);
        vm.assertEq(abi.encodePacked(tracks[0].state, tracks[1].state), hex"ff01");
        vm.assertTrue(!tracks[0].spentOnToken && tracks[1].spentOnToken);
    }

    function test_oneApprovalMovesEveryTrackThatWaitsAndTheShortestLimitHolds() public {
        Target[] memory targets = _libraryAnd(_twoSteps(1 hours));
        uint40 id = _apply(ann, targets);
        _agree(ian, id, FIRST);
        _agree(dora, id, SECOND);
        _expect(_spend(ann, id, targets[1]), Verdict.Allowed);
        vm.warp(START + 1 hours);
        _expect(_spend(ann, id), Verdict.ApprovalExpired);
    }

    function test_aRequestNotesEightApproversOverAllItsTracks() public {
        _publish(WEST, _guarded("library", _inARow(8, P.holds(ROLE, "student"))));
        uint40 id = _apply(ann, _libraryAnd(_inARow(1, P.holds(ROLE, "dean"))));
        for (uint16 i; i < 8; ++i) {
            _agree(_enroll(1 + i % 3, vm.toString(i), _role("student")), id, FIRST);
        }
        vm.expectRevert(_error(Approvals.TooManyApprovers.selector, 8));
        _answer(dora, id, FIRST, true);
        _expect(_spend(ann, id), Verdict.Allowed);
    }

    function test_aRequestNamesOneToEightDifferentTargetsThatNeedApproval() public {
        vm.expectRevert(_error(Versioned.BadLength.selector, 0, 8));
        _tryApply(ann, new Target[](0));
        vm.expectRevert(_error(Versioned.BadLength.selector, 9, 8));
        _tryApply(ann, new Target[](9));

        Target[] memory targets = _libraryAnd("");
        vm.expectRevert(_error(Approvals.NeedsNoApproval.selector, targets[1].service));
        _tryApply(ann, targets);
        targets[1] = _reading();
        vm.expectRevert(_error(Approvals.RepeatedTarget.selector, LIBRARY));
        _tryApply(ann, targets);
    }

    function test_aReasonIsShort() public {
        bytes memory tooLong = _error(Versioned.BadLength.selector, 501, 500);
        vm.expectRevert(tooLong);
        approvals.ask(ann.person, ann.record, _targets(_reading()), _letters(501));
        vm.expectRevert(tooLong);
        approvals.answer(1, FIRST, true, ian.person, ian.record, _letters(501));
    }

    /// Someone of West who has the member's key.
    function _twinOf(Member memory member, string memory role)
        private
        returns (Member memory twin)
    {
        twin = _member(WEST, "twin", _role(role));
        twin.key = member.key;
        _enroll(twin, 0);
    }

    /// Reading in the library, and in a laboratory of South's that follows `procedure`.
    function _libraryAnd(bytes memory procedure) private returns (Target[] memory targets) {
        targets = new Target[](2);
        targets[0] = _reading();
        targets[1] = Target(_publish(SOUTH, _guarded("lab", procedure)), READ, 0);
    }
}
