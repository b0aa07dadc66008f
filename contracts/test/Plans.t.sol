// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Plans} from "../src/Plans.sol";
import {Policies} from "../src/Policies.sol";
import {GENERAL, Target, Verdict} from "../src/Types.sol";
import {Versioned} from "../src/Versioned.sol";
import {Atoms} from "../src/lib/Atoms.sol";
import {Ops} from "../src/lib/Ops.sol";
import {Planning} from "./support/Planning.sol";
import {Program as P} from "./support/Program.sol";
import {vm} from "./support/Vm.sol";

/// Setting workflows, and each way in which a plan might lie about a provider's policy.
contract PlansTest is Planning {
    bytes private differs = _error(Plans.PolicyDiffers.selector, uint256(0));
    bytes private badStep = _error(Plans.BadStep.selector, uint256(0));

    function test_aNewPlanTakesNewRunsAndTheOldKeepsThoseItHas() public {
        vm.expectEmit(address(workflows));
        emit Plans.WorkflowSet(1, SOUTH, SOUTH_1, "study", "A process", _readingPlan(1));
        uint40 run = _start(ann, _setPlan(_readingPlan(1)));
        vm.assertEq(_setPlan(_readingPlan(2)), 2);
        vm.assertEq(_runOf(ann, _start(ann, 2)).plan, 2);
        _expectNoPlan(1);

        vm.expectEmit(address(workflows));
        emit Plans.WorkflowWithdrawn(2, SOUTH, SOUTH_1);
        vm.prank(SOUTH_1);
        workflows.withdrawWorkflow(SOUTH, "study");
        _expectNoPlan(2);
        vm.expectRevert(_error(Plans.NoSuchPlan.selector, 2));
        vm.prank(SOUTH_1);
        workflows.withdrawWorkflow(SOUTH, "study");
        _expectRecalled(ann, run, 0, Verdict.Allowed);
    }

    function test_guarantee3_noOrganizationReplacesOrBlocksAnothersWorkflow() public {
        uint32 plan = _setPlan(_readingPlan(1));
        vm.expectRevert(_error(Plans.Superseded.selector, plan, uint256(0)));
        vm.prank(WEST_1);
        workflows.setWorkflow(WEST, "study", "Theirs", _readingPlan(1), plan);
        vm.prank(WEST_1);
        workflows.setWorkflow(WEST, "study", "Theirs", _readingPlan(1), 0);
        vm.prank(WEST_1);
        workflows.withdrawWorkflow(WEST, "study");
        _expectRecalled(ann, _start(ann, plan), 0, Verdict.Allowed);
    }

    function test_aWorkflowHasAnIdentifierAndAText() public {
        vm.expectRevert(abi.encodeWithSelector(Plans.BadIdentifier.selector, "a b"));
        vm.prank(SOUTH_1);
        workflows.setWorkflow(SOUTH, "a b", "A process", _readingPlan(1), 0);
        vm.expectRevert(_error(Versioned.BadLength.selector, 0, 32_000));
        vm.prank(SOUTH_1);
        workflows.setWorkflow(SOUTH, "study", "", _readingPlan(1), 0);
    }

    // Lies

    function test_guarantee1_aPlanCannotSwapAConditionForAnother() public {
        Plans.Plan memory plan = _readingPlan(1);
        plan.conditions[0] = _isA("researched");
        _expectRefused(plan, differs);
        plan.conditions[0] = P.boolean(true);
        _expectRefused(plan, differs);
    }

    function test_guarantee1_aPlanCannotDropAddOrReorderConditions() public {
        Plans.Plan memory plan = _readingPlan(1);
        plan.conditions = _two(P.has(ROLE), P.equal(P.value(ROLE), P.text("researcher")));
        plan.groups[0] = 3;
        bytes[5] memory spellings = [bytes(""), hex"00", hex"01", hex"0100", hex"000100"];
        for (uint256 i; i < spellings.length; ++i) {
            plan.steps[0].spelling = spellings[i];
            _expectRefused(plan, differs);
        }
        plan.steps[0].spelling = hex"0001";
        _expectRecalled(cat, _start(cat, _setPlan(plan)), 0, Verdict.NoRulePermits);
    }

    function test_guarantee1_aPlanCannotLeaveOutAForbid() public {
        bytes memory rules =
            bytes.concat(P.permit(P.holds(ROLE, "researcher")), P.forbid(P.has(ROLE)));
        _publish(WEST, _offer("library", P.of_(rules)));
        Plans.Plan memory plan = _readingPlan(1);
        _expectRefused(plan, differs);

        // Nor by spelling it and then never having it evaluated
        plan.conditions = _two(_isA("researcher"), P.has(ROLE));
        plan.steps[0].spelling = hex"0001";
        _expectJudged(ann, _start(ann, _setPlan(plan)), 0, Verdict.RuleForbids);
        plan.groups[0] = 3;
        _expectRecalled(ann, _start(ann, _setPlan(plan)), 0, Verdict.RuleForbids);
    }

    function test_guarantee1_aPlanCannotBorrowAnotherActionsRule() public {
        bytes memory rules = bytes.concat(
            P.rule(Ops.PERMIT, bytes.concat(WRITE), P.holds(ROLE, "researcher")),
            P.rule(Ops.PERMIT, bytes.concat(READ), P.holds(ROLE, "student"))
        );
        _publish(WEST, _offer("library", P.of_(rules)));
        Plans.Plan memory plan = _readingPlan(1);
        _expectRefused(plan, differs);
        plan.conditions[0] = _isA("student");
        _expectRecalled(ann, _start(ann, _setPlan(plan)), 0, Verdict.NoRulePermits);
    }

    function test_guarantee1_aConditionCannotRunOnIntoTheNextRule() public {
        // The head of the second rule, 01 00 00 02, starts like the node `has role`.
        _publish(WEST, _offer("library", P.of_(P.repeat(P.permit(P.has(UNIT)), 2))));
        Plans.Plan memory plan = _readingPlan(1);
        plan.conditions = _two(bytes.concat(P.has(UNIT), P.has(ROLE)), P.has(UNIT));
        plan.steps[0].spelling = hex"0001";
        _expectRefused(plan, differs);
    }

    function test_guarantee1_aPlanCannotCutANodeInTwo() public {
        bytes memory first = P.has(UNIT);
        _setPolicy(P.any(bytes.concat(first, P.has(ROLE))));
        Plans.Plan memory plan = _readingPlan(1);
        plan.conditions = _two(bytes.concat(P.op(Ops.ANY), hex"0004", first), P.has(ROLE));
        plan.steps[0].spelling = hex"0001";
        _expectRefused(plan, _error(Atoms.Malformed.selector));
    }

    function test_guarantee1_aPlanCannotRememberWhatChangesByItself() public {
        bytes[4] memory conditions = [
            P.before(START + 1),
            P.endorsedBy(1),
            P.has(KIND),
            P.equal(P.op(Ops.ACTION), P.op(Ops.ACTION))
        ];
        Plans.Plan memory plan = _readingPlan(1);
        for (uint256 i; i < conditions.length; ++i) {
            _setPolicy(conditions[i]);
            plan.conditions[0] = conditions[i];
            _expectRefused(plan, _error(Plans.UnsteadyCondition.selector));
        }
    }

    // Shapes

    function test_aStepLeadsForwardToAnActionOfAServiceOnOffer() public {
        uint32 closed = _publish(WEST, _offer("closed", P.of_("")));
        _orgDoes(WEST, abi.encodeCall(Policies.withdrawService, (WEST, closed)));
        for (uint256 fault; fault < 7; ++fault) {
            Plans.Plan memory plan = _readingPlan(1);
            Plans.Step memory step = plan.steps[0];
            step.planned = fault >= 5;
            if (fault == 0) step.to = 0;
            if (fault == 1) step.target = Target(GENERAL, 0, 0);
            if (fault == 2) step.target.service = closed;
            if (fault == 3) step.target.service = closed + 1;
            if (fault == 4) step.groups = 2;
            if (fault == 5) step.target.resource = 1;
            if (fault == 6) step.target.action = "none";
            _expectRefused(plan, badStep);
        }
    }

    function test_aGroupHoldsSomeOfThePlansConditions() public {
        Plans.Plan memory plan = _readingPlan(1);
        for (uint64 members; members <= 2; members += 2) {
            plan.groups[0] = members;
            _expectRefused(plan, _error(Plans.BadGroup.selector, uint256(0)));
        }
    }

    function test_guarantee6_aPlanHasFixedLimits() public {
        bytes4 length = Versioned.BadLength.selector;
        _expectRefused(_readingPlan(0), _error(length, 0, 64));
        _expectRefused(_readingPlan(65), _error(length, 65, 64));
        Plans.Plan memory plan = _readingPlan(1);
        plan.groups = new uint64[](33);
        _expectRefused(plan, _error(length, 33, 32));
        plan = _readingPlan(1);
        plan.conditions = new bytes[](65);
        _expectRefused(plan, _error(length, 65, 64));
        plan.conditions = _one(_isA(_letters(23_983)));
        _expectRefused(plan, _error(length, 24_001, 24_000));

        _publish(
            WEST, _offer("library", P.of_(P.repeat(P.permit(P.holds(ROLE, "researcher")), 40)))
        );
        plan = _readingPlan(64);
        for (uint256 i; i < 64; ++i) {
            plan.steps[i].spelling = new bytes(40);
        }
        _expectRefused(plan, _error(length, 24_608, 24_000));
    }

    function test_theLastStepConditionAndGroupOfAFullPlanWork() public {
        Plans.Plan memory plan = _readingPlan(64);
        (plan.conditions, plan.groups) = (new bytes[](64), new uint64[](32));
        for (uint256 i; i < 64; ++i) {
            plan.conditions[i] = _isA(i == 63 ? "researcher" : "student");
            plan.groups[i / 2] |= uint64(1 << i);
            plan.steps[i] = _step(0, _reading(), 1 << 31, hex"3f");
        }
        uint32 full = _setPlan(plan);
        _expectRecalled(ann, _start(ann, full), 63, Verdict.Allowed);
        _expectRecalled(cat, _start(cat, full), 63, Verdict.NoRulePermits);
    }

    function _expectRefused(Plans.Plan memory plan, bytes memory reason) private {
        vm.expectRevert(reason);
        vm.prank(SOUTH_1);
        workflows.setWorkflow(SOUTH, "lie", "A process", plan, 0);
    }

    function _expectNoPlan(uint32 plan) private {
        vm.expectRevert(_error(Plans.NoSuchPlan.selector, plan));
        workflows.start(plan, ann.person, ann.record, _noMoves());
    }
}
