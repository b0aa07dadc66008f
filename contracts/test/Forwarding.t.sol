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
import {Inviting} from "./support/Inviting.sol";
import {vm} from "./support/Vm.sol";

/// Requests that a user signs and a relay pays for.
contract ForwardingTest is Inviting {
    uint256 private constant USER = 0xd0e;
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

    function _relay(address to, bytes memory call) private {
        forwarder.execute(_signed(to, call));
    }

    function _signed(address to, bytes memory call)
        private
        view
        returns (ERC2771Forwarder.ForwardRequestData memory request)
    {
        request = ERC2771Forwarder.ForwardRequestData(
            vm.addr(USER), to, 0, 500_000, _deadline(), call, ""
        );
        bytes32 kind = keccak256(
            "ForwardRequest(address from,address to,uint256 value,uint256 gas,uint256 nonce,uint48 deadline,bytes data)"
        );
        uint256 nonce = forwarder.nonces(request.from);
        bytes32 content = keccak256(
            abi.encode(
                kind, request.from, to, 0, request.gas, nonce, request.deadline, keccak256(call)
            )
        );
        bytes32 domain = _domain("Foedus Forwarder", address(forwarder));
        (uint8 v, bytes32 r, bytes32 s) =
            vm.sign(USER, keccak256(abi.encodePacked(hex"1901", domain, content)));
        request.signature = abi.encodePacked(r, s, v);
    }
}
