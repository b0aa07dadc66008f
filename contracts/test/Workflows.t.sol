// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Approvals} from "../src/Approvals.sol";
import {Attributes} from "../src/Attributes.sol";
import {Organizations} from "../src/Organizations.sol";
import {Plans} from "../src/Plans.sol";
import {Target, Verdict} from "../src/Types.sol";
import {Workflows} from "../src/Workflows.sol";
import {Atoms} from "../src/lib/Atoms.sol";
import {Approving} from "./support/Approving.sol";
import {Encode} from "./support/Encode.sol";
import {Planning} from "./support/Planning.sol";
import {Program as P} from "./support/Program.sol";
import {vm} from "./support/Vm.sol";

/// Runs. Ann has taken the first of three steps, so her run remembers that she is a researcher.
contract WorkflowsTest is Approving, Planning {
    uint32 private plan;
    uint40 private run;

    function setUp() public override {
        super.setUp();
        plan = _setPlan(_readingPlan(3));
        run = _start(ann, plan);
        _expectRecalled(ann, run, 0, Verdict.Allowed);
    }

    function test_stepsAreTakenInOrderAndIssueNoToken() public {
        _expectJudged(ann, run, 0, Verdict.OutOfTurn);
        _expectJudged(ann, run, 2, Verdict.OutOfTurn);
        vm.expectEmit(address(workflows));
        emit Workflows.StepDecided(run, ann.person, ann.key, 1, _reading(), Verdict.Allowed, true);
        _take(ann, run, 1);
        _take(ann, run, 2);
        vm.assertEq(_runOf(ann, run).state, 3);
        vm.assertEq(tokens.nextToken(), 1);
        vm.expectRevert(_error(Plans.BadStep.selector, 3));
        vm.prank(ann.key);
        workflows.advance(run, ann.person, ann.record, _moves(3, 0, ""));
    }

    function test_movesOfOneTransactionStopAtTheFirstRefusal() public {
        Workflows.Move[] memory moves = new Workflows.Move[](4);
        (moves[1].step, moves[2].step, moves[3].step) = (1, 1, 2);
        vm.expectEmit(address(workflows));
        emit Workflows.RunStarted(run + 1, plan, ann.person, ann.key);
        vm.prank(ann.key);
        (Verdict verdict, uint40 second) = workflows.start(plan, ann.person, ann.record, moves);
        _expect(verdict, Verdict.OutOfTurn);
        vm.assertEq(_runOf(ann, second).state, 2);
    }

    function test_whoeverStartsProvesWhoTheyAreAndMayAct() public {
        vm.expectEmit(address(workflows));
        emit Workflows.RunRefused(plan, 0, cat.key, Verdict.NotRecognized);
        vm.prank(cat.key);
        workflows.start(plan, cat.person, hex"feff", _noMoves());
        _suspend(cat);
        vm.expectEmit(address(workflows));
        emit Workflows.RunRefused(plan, cat.person, cat.key, Verdict.PersonSuspended);
        vm.prank(cat.key);
        workflows.start(plan, cat.person, cat.record, _noMoves());
        vm.assertEq(workflows.nextRun(), run + 1);
    }

    function test_aRunIsOnePersonsUntilTheyAbandonIt() public {
        bytes memory notRunner = _error(Workflows.NotRunner.selector, run, ann.key);
        vm.expectRevert(notRunner);
        vm.prank(ann.key);
        workflows.advance(run, cat.person, ann.record, _moves(1, 0, ""));
        vm.expectEmit(address(workflows));
        emit Workflows.RunAbandoned(run, ann.person, ann.key);
        vm.prank(ann.key);
        workflows.abandon(run, ann.person);
        vm.expectRevert(notRunner);
        vm.prank(ann.key);
        workflows.advance(run, ann.person, ann.record, _moves(1, 0, ""));
    }

    // Remembering

    function test_aRememberedStepNeedsNoRecord() public {
        ann.record = "";
        _expectRecalled(ann, run, 1, Verdict.Allowed);
    }

    function test_whatIsRememberedIsNotEvaluatedAgain() public {
        vm.expectCall(address(policies), abi.encodePacked(policies.assess.selector), 0);
        _expectRecalled(ann, run, 1, Verdict.Allowed);
    }

    function test_aStepEvaluatesOnlyItsOwnGroupsOnARecordCheckedOnce() public {
        Plans.Plan memory outline = _readingPlan(1);
        outline.conditions = _two(P.has(ROLE), _isA("researcher"));
        outline.groups = new uint64[](2);
        (outline.groups[0], outline.groups[1]) = (1, 2);
        outline.steps[0] = _step(0, _reading(), 2, hex"01");
        uint32 second = _setPlan(outline);
        vm.expectCall(address(directory), abi.encodePacked(directory.screen.selector), 1);
        vm.prank(ann.key);
        (, uint40 id) = workflows.start(second, ann.person, ann.record, _moves(0, 0, ""));
        vm.assertEq(_runOf(ann, id).evaluated, 2);
    }

    function test_aForgedRecordPutsNothingInARunsMemory() public {
        uint40 theirs = _start(cat, plan);
        cat.record = Encode.person("north", "cat", _role("researcher"));
        _expectJudged(cat, theirs, 0, Verdict.NotRecognized);
        vm.assertEq(_runOf(cat, theirs).evaluated, 0);
    }

    function test_guarantee1_resultsAreDroppedWhenThePersonChanges() public {
        Member memory before = ann;
        _update(ann, _role("student"));
        _expectJudged(before, run, 1, Verdict.NotRecognized);
        _expectRecalled(ann, run, 1, Verdict.NoRulePermits);
        _update(ann, _role("researcher"));
        _expectRecalled(ann, run, 1, Verdict.Allowed);
    }

    function test_guarantee1_resultsAreNotUsedOnceThePolicyChanges() public {
        _setPolicy(P.holds(ROLE, "student"));
        _expectJudged(ann, run, 1, Verdict.NoRulePermits);
        _expectJudged(cat, _start(cat, plan), 0, Verdict.Allowed);
        _requireApprovals();
        _expectJudged(ann, run, 1, Verdict.ApprovalRequired);
    }

    function test_guarantee1_resultsAreDroppedWhenTheRequirementChanges() public {
        _setRequirement(P.has(TRAINED));
        _expectRecalled(ann, run, 1, Verdict.RequirementUnmet);
    }

    function test_guarantee1_aRequirementThatReadsTheClockIsNeverRemembered() public {
        _setRequirement(P.before(START + 1));
        _expectJudged(ann, run, 1, Verdict.Allowed);
        vm.warp(START + 1);
        _expectJudged(ann, run, 2, Verdict.RequirementUnmet);
    }

    function test_guarantee1_resultsAreDroppedWhenAnAttributeEnds() public {
        _setRequirement(P.boolean(true));
        uint24 today = uint24(START / 1 days);
        Member memory dee = _member(NORTH, "dee", _role("researcher"));
        dee.record = Encode.dated(Encode.ending(ROLE, today), dee.record);
        _enroll(dee, 0);
        uint40 theirs = _start(dee, plan);
        _expectRecalled(dee, theirs, 0, Verdict.Allowed);
        vm.warp(uint256(today + 1) * 1 days - 1);
        Member memory bare = Member(dee.person, dee.key, "", "");
        _expectRecalled(bare, theirs, 1, Verdict.Allowed);
        vm.warp(block.timestamp + 1);
        _expectRecalled(dee, theirs, 2, Verdict.NoRulePermits);
    }

    function test_guarantee1_resultsAreDroppedWhenAnAttributeIsRankedOrNarrowed() public {
        uint40 theirs = _start(cat, plan);
        _expectRecalled(cat, theirs, 0, Verdict.NoRulePermits);
        Attributes.Definition memory role = _definition("role", Atoms.TEXT);
        role.implies = abi.encodePacked(
            Encode.span(Encode.texts("student", "researcher")), uint64(2), uint64(0)
        );
        _define(role, 1);
        _expectRecalled(cat, theirs, 0, Verdict.Allowed);

        role.values = Encode.text("student");
        _define(role, 2);
        _expectJudged(ann, run, 1, Verdict.RecordOutdated);
    }

    function test_guarantee1_aStepSeesHowItsServiceStandsNow() public {
        uint256 start = vm.snapshotState();
        vm.prank(WEST_1);
        policies.suspendService(LIBRARY);
        _expectJudged(ann, run, 1, Verdict.ServiceSuspended);
        vm.revertToState(start);
        _setResource(LIBRARY, _book("atlas", "open"));
        _expectJudged(ann, run, 1, Verdict.ResourceRequired);
        _federationDoes(abi.encodeCall(Organizations.suspendOrganization, (WEST)));
        _expectJudged(ann, run, 1, Verdict.ProviderInactive);
    }

    function test_guarantee2_revokingAPersonOrTheirOrganizationEndsTheirRuns() public {
        uint256 start = vm.snapshotState();
        _federationDoes(abi.encodeCall(Organizations.expel, (NORTH)));
        _expectJudged(ann, run, 1, Verdict.OrganizationInactive);
        vm.revertToState(start);
        _revoke(ann);
        _expectJudged(ann, run, 1, Verdict.PersonRevoked);

        Member memory returned = ann;
        returned.key = NEW_KEY;
        _enroll(returned, 0);
        _expectJudged(ann, run, 1, Verdict.NotRecognized);
        vm.assertEq(_runOf(returned, run).plan, 0);
    }

    function test_aConditionThatIsFalseEarlyRefusesOnlyItsStep() public {
        uint40 forked = _start(ann, _forkOn(P.has(UNIT)));
        _expectRecalled(ann, forked, 0, Verdict.Allowed);
        vm.assertEq(_runOf(ann, forked).evaluated, 3);
        _expectRecalled(ann, forked, 1, Verdict.NoRulePermits);
        _expectRecalled(ann, forked, 2, Verdict.Allowed);
    }

    function test_aConditionThatCannotBeEvaluatedEarlyRefusesOnlyItsStep() public {
        uint40 forked = _start(ann, _forkOn(P.not(P.value(TRAINED))));
        _expectRecalled(ann, forked, 0, Verdict.Allowed);
        _expectJudged(ann, forked, 1, Verdict.EvaluationFailed);
        _expectRecalled(ann, forked, 2, Verdict.Allowed);
    }

    function test_guarantee1_aStepWithNoConditionsStillMeetsTheRequirement() public {
        _setPolicy(P.all(""));
        Plans.Plan memory outline = _readingPlan(1);
        outline.steps[0] = _step(0, _reading(), 0, "");
        Member memory visitor = _enroll(NORTH, "dee", _role("visitor"));
        _expectJudged(visitor, _start(visitor, _setPlan(outline)), 0, Verdict.RequirementUnmet);
    }

    // The direct way

    function test_anUnplannedStepIsJudgedOnItsResourcesRecord() public {
        (Verdict verdict,) = _advance(ann, run, _moves(1, 0, _book("atlas", "open")));
        _expect(verdict, Verdict.UnknownResource);

        _setPolicy(P.holds(KIND, "open"));
        _setResource(LIBRARY, _book("atlas", "open"));
        Plans.Plan memory outline = _readingPlan(1);
        outline.steps[0] = Plans.Step(0, 1, Target(LIBRARY, READ, 1), false, 1, "");
        uint40 direct = _start(cat, _setPlan(outline));
        _expectJudged(cat, direct, 0, Verdict.UnknownResource);
        (verdict,) = _advance(cat, direct, _moves(0, 0, _book("atlas", "open")));
        _expect(verdict, Verdict.Allowed);
    }

    // Approvals

    function test_guarantee4_aStepSpendsItsApprovalsOnce() public {
        _requireApprovals();
        uint40 guarded = _start(ann, _setPlan(_readingPlan(2)));
        _expectRecalled(ann, guarded, 0, Verdict.ApprovalRequired);
        uint40 id = _apply(ann);
        _agree(ian, id, FIRST);
        _expect(_spendOnStep(ann, guarded, 0, id), Verdict.ApprovalPending);
        _agree(dora, id, SECOND);
        _expect(_spendOnStep(ann, guarded, 1, id), Verdict.OutOfTurn);

        vm.expectEmit(address(approvals));
        emit Approvals.ApprovalSpent(id, ann.key, 0, 0, guarded);
        _expect(_spendOnStep(ann, guarded, 0, id), Verdict.Allowed);
        _expect(_spendOnStep(ann, guarded, 1, id), Verdict.ApprovalSpent);
        _expect(_spendOnStep(ann, run, 1, id), Verdict.ApprovalSpent);
        // The step issued no token, so the request is still good for one.
        _expect(_spend(ann, id), Verdict.Allowed);
    }

    function test_guarantee1_approvalsDoNotStandInForAStepsPolicy() public {
        _requireApprovals();
        uint40 guarded = _start(cat, _setPlan(_readingPlan(1)));
        _expect(_spendOnStep(cat, guarded, 0, _approved(cat)), Verdict.NoRulePermits);
    }

    function _spendOnStep(Member memory member, uint40 id, uint8 step, uint40 approval)
        private
        returns (Verdict verdict)
    {
        (verdict,) = _advance(member, id, _moves(step, approval, ""));
    }

    /// The library, then either a laboratory that asks for `condition` or the library again. The
    /// first step has both conditions evaluated.
    function _forkOn(bytes memory condition) private returns (uint32) {
        uint32 lab = _publish(SOUTH, _offer("lab", P.when(condition)));
        Plans.Plan memory outline = _readingPlan(3);
        outline.conditions = _two(_isA("researcher"), condition);
        outline.groups[0] = 3;
        outline.steps[1] = _step(1, Target(lab, READ, 0), 0, hex"01");
        outline.steps[2] = _step(1, _reading(), 0, hex"00");
        return _setPlan(outline);
    }
}
