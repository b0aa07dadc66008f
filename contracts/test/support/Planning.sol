// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Plans} from "../../src/Plans.sol";
import {Target, Verdict} from "../../src/Types.sol";
import {Workflows} from "../../src/Workflows.sol";
import {Inviting} from "./Inviting.sol";
import {Program as P} from "./Program.sol";
import {Vm, vm} from "./Vm.sol";

/// Workflows, their plans and their runs.
abstract contract Planning is Inviting {
    /// `has role && role == name`, as the nodes that a rule of {P.holds} is made of.
    function _isA(string memory name) internal pure returns (bytes memory) {
        return bytes.concat(P.has(ROLE), P.equal(P.value(ROLE), P.text(name)));
    }

    function _step(uint8 from, Target memory target, uint32 groups, bytes memory spelling)
        internal
        pure
        returns (Plans.Step memory)
    {
        return Plans.Step(from, from + 1, target, true, groups, spelling);
    }

    /// Reading in the library `times` over, with its one condition as the one group.
    function _readingPlan(uint8 times) internal pure returns (Plans.Plan memory plan) {
        plan = Plans.Plan(_one(_isA("researcher")), new uint64[](1), new Plans.Step[](times));
        plan.groups[0] = 1;
        for (uint8 i; i < times; ++i) {
            plan.steps[i] = _step(i, _reading(), 1, hex"00");
        }
    }

    function _setPlan(Plans.Plan memory plan) internal returns (uint32) {
        uint32 replaces = workflows.planOf(SOUTH, "study");
        vm.prank(SOUTH_1);
        return workflows.setWorkflow(SOUTH, "study", "A process", plan, replaces);
    }

    function _noMoves() internal pure returns (Workflows.Move[] memory moves) {}

    function _moves(uint8 step, uint40 approval, bytes memory resource)
        internal
        pure
        returns (Workflows.Move[] memory moves)
    {
        moves = new Workflows.Move[](1);
        moves[0] = Workflows.Move(step, approval, resource);
    }

    function _start(Member memory member, uint32 plan) internal returns (uint40) {
        vm.prank(member.key);
        (Verdict verdict, uint40 run) =
            workflows.start(plan, member.person, member.record, _noMoves());
        _expect(verdict, Verdict.Allowed);
        return run;
    }

    /// The verdict on the last move made, and whether remembered results gave it.
    function _advance(Member memory member, uint40 run, Workflows.Move[] memory moves)
        internal
        returns (Verdict verdict, bool remembered)
    {
        vm.recordLogs();
        vm.prank(member.key);
        verdict = workflows.advance(run, member.person, member.record, moves);
        Vm.Log[] memory logs = vm.getRecordedLogs();
        Verdict recorded;
        (,,, recorded, remembered) =
            abi.decode(logs[logs.length - 1].data, (address, uint8, Target, Verdict, bool));
        _expect(recorded, verdict);
    }

    function _take(Member memory member, uint40 run, uint8 step) internal returns (Verdict, bool) {
        return _advance(member, run, _moves(step, 0, ""));
    }

    function _expectRecalled(Member memory member, uint40 run, uint8 step, Verdict expected)
        internal
    {
        (Verdict verdict, bool remembered) = _take(member, run, step);
        _expect(verdict, expected);
        vm.assertTrue(remembered, "decided by the plan");
    }

    function _expectJudged(Member memory member, uint40 run, uint8 step, Verdict expected)
        internal
    {
        (Verdict verdict, bool remembered) = _take(member, run, step);
        _expect(verdict, expected);
        vm.assertTrue(!remembered, "not decided by the plan");
    }

    function _runOf(Member memory member, uint40 run) internal view returns (Workflows.Run memory) {
        return workflows.runOf(run, member.person, member.key);
    }
}
