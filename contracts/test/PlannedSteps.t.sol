// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Plans} from "../src/Plans.sol";
import {Target, Verdict} from "../src/Types.sol";
import {Ops} from "../src/lib/Ops.sol";
import {Dice} from "./support/Dice.sol";
import {Encode} from "./support/Encode.sol";
import {Generator} from "./support/Generator.sol";
import {Planning} from "./support/Planning.sol";
import {Program as P} from "./support/Program.sol";
import {vm} from "./support/Vm.sol";

/// Each step of a random run against {Tokens.request}, while the person and the rules change.
contract PlannedStepsTest is Planning {
    using Dice for Dice.Cup;

    uint8 private constant CONDITIONS = 5;
    uint8 private constant STAGES = 4;
    // Reading and writing at each of two services, and a way on that is open to all
    uint8 private constant CHOICES = 5;

    Target[CHOICES] private targets;
    mapping(bool remembered => mapping(Verdict => uint256)) private reached;

    function setUp() public override {
        super.setUp();
        _setRequirement(P.boolean(true));
        uint32 lab = _publish(WEST, _offer("lab", P.of_("")));
        targets[0] = Target(LIBRARY, READ, 0);
        targets[1] = Target(LIBRARY, WRITE, 0);
        targets[2] = Target(lab, READ, 0);
        targets[3] = Target(lab, WRITE, 0);
        targets[4] = Target(_publish(WEST, _offer("door", P.when(P.all("")))), READ, 0);
    }

    function testFuzz_guarantee1_aPlannedStepIsDecidedAsItsRequestIs(uint256 seed) public {
        vm.assertTrue(this.trial(seed, false));
    }

    function testFuzz_guarantee1_aDamagedPlanIsRefusedOrChangesNoDecision(uint256 seed) public {
        this.trial(seed, true);
    }

    function test_theTrialsReachEveryOutcomeOften() public {
        uint256 accepted;
        for (uint256 seed; seed < 60; ++seed) {
            if (this.trial(seed, true)) ++accepted;
            this.trial(seed, false);
        }
        vm.assertGe(accepted, 10, "damaged and run");
        vm.assertGe(60 - accepted, 10, "damaged and refused");
        for (uint256 i; i < 2; ++i) {
            vm.assertGe(reached[i == 0][Verdict.Allowed], 20, "allowed");
            vm.assertGe(reached[i == 0][Verdict.NoRulePermits], 20, "not permitted");
            vm.assertGe(reached[i == 0][Verdict.RuleForbids], 5, "forbidden");
            vm.assertGe(reached[i == 0][Verdict.RequirementUnmet], 5, "requirement unmet");
        }
        vm.assertGe(reached[false][Verdict.EvaluationFailed], 5, "failed");
    }

    /// False if the plan was refused. External, so that each trial has fresh memory.
    function trial(uint256 seed, bool damage) external returns (bool) {
        Dice.Cup memory dice = Dice.Cup(seed);
        _setRequirement(P.boolean(true));
        _redraw(dice);
        Plans.Plan memory outline = _drawPlan(dice);
        if (damage) _damage(outline, dice);
        uint32 replaces = workflows.planOf(SOUTH, "study");
        vm.prank(SOUTH_1);
        try workflows.setWorkflow(SOUTH, "study", "A process", outline, replaces) returns (
            uint32 plan
        ) {
            _walk(_start(ann, plan), outline, dice);
            return true;
        } catch {
            return false;
        }
    }

    function _walk(uint40 run, Plans.Plan memory outline, Dice.Cup memory dice) private {
        uint256 stage;
        for (uint256 i; i < 10 && stage < STAGES; ++i) {
            uint8 step = uint8(stage * CHOICES + dice.roll(CHOICES));
            (Verdict expected,) = _request(ann, outline.steps[step].target, "");
            (Verdict verdict, bool remembered) = _take(ann, run, step);
            _expect(verdict, expected);
            ++reached[remembered][verdict];
            if (verdict == Verdict.Allowed) ++stage;

            uint256 change = dice.roll(16);
            if (change < 2) _redraw(dice);
            else if (change < 5) vm.warp(block.timestamp + 1 days);
            else if (change == 5) _setRequirement(_drawCondition(dice));
            else if (change == 6) _drawPolicy("library", outline.conditions, dice);
        }
    }

    /// Gives Ann new attributes, one of which may soon end.
    function _redraw(Dice.Cup memory dice) private {
        bytes memory record = Encode.person("north", "ann", Generator.person(dice));
        if (dice.oneIn(2)) {
            uint24 lastDay = uint24(block.timestamp / 1 days + dice.roll(2));
            record = Encode.dated(Encode.ending(uint8(dice.roll(2)), lastDay), record);
        }
        directory.update(_asManagerOf(ann), _change(ann, 0, record));
        ann.record = record;
    }

    function _drawPlan(Dice.Cup memory dice) private returns (Plans.Plan memory plan) {
        plan = Plans.Plan(
            new bytes[](CONDITIONS), new uint64[](3), new Plans.Step[](STAGES * CHOICES)
        );
        for (uint256 i; i < CONDITIONS; ++i) {
            plan.conditions[i] = _drawCondition(dice);
            plan.groups[i % 3] |= uint64(1 << i | dice.roll(1 << CONDITIONS));
        }
        bytes[CHOICES] memory spellings;
        (spellings[0], spellings[1]) = _drawPolicy("library", plan.conditions, dice);
        (spellings[2], spellings[3]) = _drawPolicy("lab", plan.conditions, dice);
        for (uint8 i; i < plan.steps.length; ++i) {
            uint32 groups = uint32(dice.roll(8));
            plan.steps[i] = _step(i / CHOICES, targets[i % CHOICES], groups, spellings[i % CHOICES]);
            plan.steps[i].planned = !dice.oneIn(8);
        }
    }

    /// Publishes rules made of the `conditions`, and returns how each action's are spelled.
    function _drawPolicy(string memory id, bytes[] memory conditions, Dice.Cup memory dice)
        private
        returns (bytes memory reading, bytes memory writing)
    {
        bytes memory rules;
        for (uint256 count = 1 + dice.roll(3); count != 0; --count) {
            (bytes memory nodes, bytes memory spelling) = _drawBody(conditions, dice);
            uint256 scope = dice.roll(4);
            if (scope != 0) reading = bytes.concat(reading, spelling);
            if (scope != 1) writing = bytes.concat(writing, spelling);
            bytes memory actions = scope < 2 ? bytes.concat(scope == 0 ? WRITE : READ) : bytes("");
            rules = bytes.concat(
                rules, P.rule(dice.oneIn(4) ? Ops.FORBID : Ops.PERMIT, actions, P.all(nodes))
            );
        }
        _publish(WEST, _offer(id, P.of_(rules)));
    }

    function _drawBody(bytes[] memory conditions, Dice.Cup memory dice)
        private
        pure
        returns (bytes memory nodes, bytes memory spelling)
    {
        for (uint256 count = 1 + dice.roll(2); count != 0; --count) {
            uint8 chosen = uint8(dice.roll(CONDITIONS));
            nodes = bytes.concat(nodes, conditions[chosen]);
            spelling = abi.encodePacked(spelling, chosen);
        }
    }

    function _drawCondition(Dice.Cup memory dice) private view returns (bytes memory node) {
        do {
            node = Generator.condition(dice, dice.roll(3));
        } while (!policies.isSteady(P.when(node)));
    }

    function _damage(Plans.Plan memory plan, Dice.Cup memory dice) private view {
        Plans.Step memory step = plan.steps[dice.roll(CHOICES)];
        uint256 which = dice.roll(CONDITIONS);
        uint256 how = dice.roll(6);
        if (how == 0) {
            plan.conditions[which] = _drawCondition(dice);
        } else if (how == 1) {
            bytes memory nodes = plan.conditions[which];
            nodes[dice.roll(nodes.length)] ^= bytes1(uint8(1 << dice.roll(8)));
        } else if (how == 2) {
            step.spelling = plan.steps[dice.roll(CHOICES)].spelling;
        } else if (how == 3) {
            (, step.spelling) = _drawBody(plan.conditions, dice);
        } else if (how == 4) {
            step.target = targets[dice.roll(CHOICES)];
        } else {
            plan.groups[dice.roll(3)] = uint64(dice.roll(2 << CONDITIONS));
        }
    }
}
