// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Seals} from "../src/Seals.sol";
import {Verdict} from "../src/Types.sol";
import {Approving} from "./support/Approving.sol";
import {Planning} from "./support/Planning.sol";
import {Sealing} from "./support/Sealing.sol";
import {vm} from "./support/Vm.sol";

/// The sixth guarantee, for approvals, statements and workflows.
/// forge-config: default.isolate = true
contract CostsTest is Approving, Planning, Sealing {
    function test_guarantee6_approvalsStatementsAndStepsCostTheSameInACrowdedFederation() public {
        _requireApprovals();
        _sealGrades();
        uint32 plan = _setPlan(_readingPlan(1));
        uint256 start = vm.snapshotState();
        _report(WEST_1, _bustle(0, plan));
        uint256[7] memory quiet = _costs(plan);
        vm.revertToState(start);
        for (uint256 i; i < 25; ++i) {
            _report(WEST_1, _bustle(i, plan));
        }
        vm.assertEq(abi.encode(_costs(plan)), abi.encode(quiet));
    }

    function _bustle(uint256 number, uint32 plan) private returns (Seals.Statement memory made) {
        Member memory one = _enroll(NORTH, vm.toString(number), _graded("researcher", SEAL));
        _approvedToken(one);
        _advance(ann, _start(ann, plan), _moves(0, _approved(ann), ""));
        _lodge(made = _statement(one));
    }

    function _costs(uint32 plan) private returns (uint256[7] memory costs) {
        (, uint40 id) = _tryApply(ann, _targets(_reading()));
        costs[0] = vm.lastCallGas().used;
        _answer(ian, id, FIRST, true);
        costs[1] = vm.lastCallGas().used;
        _agree(dora, id, SECOND);
        Verdict verdict = _spend(ann, id);
        costs[2] = vm.lastCallGas().used;
        _expect(verdict, Verdict.Allowed);

        vm.prank(ann.key);
        (verdict,) = workflows.start(plan, ann.person, ann.record, _moves(0, id, ""));
        costs[3] = vm.lastCallGas().used;
        _expect(verdict, Verdict.Allowed);
        _setPlan(_readingPlan(1));
        costs[4] = vm.lastCallGas().used;

        Seals.Statement memory statement = _statement(ann);
        _lodge(statement);
        costs[5] = vm.lastCallGas().used;
        _report(WEST_1, statement);
        costs[6] = vm.lastCallGas().used;
    }
}
