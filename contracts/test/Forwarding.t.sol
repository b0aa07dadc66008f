// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC2771Forwarder} from "@openzeppelin/contracts/metatx/ERC2771Forwarder.sol";
import {Errors} from "@openzeppelin/contracts/utils/Errors.sol";

import {Access} from "../src/Access.sol";
import {Directory} from "../src/Directory.sol";
import {Notary} from "../src/Notary.sol";
import {Organizations} from "../src/Organizations.sol";
import {Tokens} from "../src/Tokens.sol";
import {Verdict} from "../src/Types.sol";
import {Approving} from "./support/Approving.sol";
import {Forwarding} from "./support/Forwarding.sol";
import {Planning} from "./support/Planning.sol";
import {Program as P} from "./support/Program.sol";
import {Sealing} from "./support/Sealing.sol";
import {vm} from "./support/Vm.sol";

/// Requests that a user signs and a relay pays for.
contract ForwardingTest is Approving, Forwarding, Planning, Sealing {
    Member private dee;

    function setUp() public override {
        super.setUp();
        dee = _invited(NORTH, "dee");
        bytes memory signature = _signClaim(SECRET, dee.person, vm.addr(USER));
        _relay(
            address(directory),
            abi.encodeCall(Directory.claim, (dee.person, keccak256(dee.record), signature))
        );
        dee.key = vm.addr(USER);
    }

    function test_aUserActsAsThemselvesAndNotAsTheRelay() public {
        uint40 token = tokens.nextToken();
        _relay(
            address(tokens),
            abi.encodeCall(Tokens.request, (dee.person, _reading(), dee.record, ""))
        );
        vm.assertEq(tokens.tokenOf(token).holder, dee.key);

        (, uint40 link) = tokens.grants(token, dee.key, _reading(), _none(), START);
        ERC2771Forwarder.ForwardRequestData memory use =
            _signed(address(access), abi.encodeCall(Access.use, (token, _reading(), _none())));
        vm.expectEmit(address(access));
        emit Access.AccessDecided(token, dee.key, _reading(), Verdict.Allowed, link);
        forwarder.execute(use);

        _relay(
            address(tokens),
            abi.encodeCall(Tokens.delegate, (token, _recipient(bob), FOREVER, false, _none()))
        );
        vm.assertEq(tokens.tokenOf(token + 1).holder, bob.key);
        _relay(address(tokens), abi.encodeCall(Tokens.revoke, (token)));
        vm.assertTrue(tokens.tokenOf(token).revoked);
        _relay(address(notary), abi.encodeCall(Notary.stamp, (bytes32("hash"), "")));
        vm.assertEq(notary.stampedAt("hash", dee.key), block.timestamp);
        _relay(
            address(directory),
            abi.encodeCall(Directory.lockKey, (dee.person, keccak256(dee.record)))
        );
        vm.assertTrue(directory.isBarred(NORTH, dee.key));
    }

    function test_aUserAsksAnswersLodgesAndRunsAsThemselves() public {
        _sealGrades();
        _relay(address(seals), abi.encodeCall(seals.lodge, (_signed(_statement(dee)))));
        (bool stated,) = seals.resultOf(dee.person, SEAL, WEST, _statement(dee).condition, START);
        vm.assertTrue(stated);

        _publish(WEST, _guarded("library", _inARow(1, P.boolean(true))));
        uint40 anns = _apply(ann);
        address to = address(approvals);
        _relay(
            to, abi.encodeCall(approvals.answer, (anns, FIRST, true, dee.person, dee.record, ""))
        );
        _expect(_spend(ann, anns), Verdict.Allowed);
        _relay(
            to, abi.encodeCall(approvals.ask, (dee.person, dee.record, _targets(_reading()), ""))
        );
        _agree(ann, anns + 1, FIRST);

        uint32 plan = _setPlan(_readingPlan(1));
        to = address(workflows);
        _relay(to, abi.encodeCall(workflows.start, (plan, dee.person, dee.record, _noMoves())));
        _relay(
            to,
            abi.encodeCall(workflows.advance, (1, dee.person, dee.record, _moves(0, anns + 1, "")))
        );
        vm.assertEq(_runOf(dee, 1).state, 1);
        _relay(to, abi.encodeCall(workflows.abandon, (1, dee.person)));
        vm.assertEq(_runOf(dee, 1).plan, 0);
        _relay(address(approvals), abi.encodeCall(approvals.withdraw, (anns + 1)));
        _expect(_spend(dee, anns + 1), Verdict.ApprovalWithdrawn);
    }

    function test_guarantee5_aRequestCountsOnceOnOneChainUntilItsDeadline() public {
        ERC2771Forwarder.ForwardRequestData memory request =
            _signed(address(access), abi.encodeCall(Access.use, (1, _reading(), _none())));
        vm.assertTrue(forwarder.verify(request));

        uint256 start = vm.snapshotState();
        vm.warp(request.deadline + 1);
        vm.assertFalse(forwarder.verify(request));
        vm.revertToState(start);

        vm.chainId(2);
        vm.assertFalse(forwarder.verify(request));
        vm.chainId(31_337);

        forwarder.execute(request);
        vm.assertFalse(forwarder.verify(request));
    }

    function test_onlyTheForwarderCanNameAnotherSender() public {
        bytes memory call = abi.encodeCall(Tokens.request, (dee.person, _reading(), dee.record, ""));
        vm.prank(OUTSIDER);
        (, bytes memory result) = address(tokens).call(abi.encodePacked(call, dee.key));
        _expect(abi.decode(result, (Verdict)), Verdict.NotRecognized);
    }

    function test_aManagersWorkCannotBeForwarded() public {
        _orgDoes(NORTH, abi.encodeCall(Organizations.setManager, (NORTH, dee.key, true)));
        ERC2771Forwarder.ForwardRequestData memory request =
            _signed(address(directory), abi.encodeCall(Directory.suspend, (ann.person)));
        vm.expectRevert(_error(Errors.FailedCall.selector));
        forwarder.execute(request);
    }
}
